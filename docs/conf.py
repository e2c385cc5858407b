"""Sphinx's settings. Build the site with ``python -m scripts.site``."""

from sapidus import __version__

project = "sapidus"
release = __version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "scripts.site.extension",
]
exclude_patterns = ["files"]
# Flags keep their two hyphens, and TOML its straight quotation marks.
smartquotes = False

myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 4

autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"
napoleon_google_docstring = False
# These give no types, so they are shown as they are written.
napoleon_custom_sections = ["Parameters", "Returns"]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"sapidus {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_copy_source = False
html_show_copyright = False
# A browser may not fetch the summaries when the site is opened from a disk.
html_show_search_summary = False
