"""What the site adds to Sphinx: equations as MathML, and the form of our docstrings."""

import re
from typing import Any

from docutils import nodes
from math_core import LatexError, LatexToMathML
from sphinx.util import logging

_CONVERTER = LatexToMathML(allow_unreliable_rendering=True, fancy_error=False)
_BORROWED = re.compile(r"\n(?=The other parameters are those of)")


def _typeset(writer: Any, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, so the site needs no script and no network for it."""
    alone = isinstance(node, nodes.math_block)
    try:
        markup = _CONVERTER.convert_with_local_state(node.astext(), displaystyle=alone)
    except LatexError as error:
        logging.getLogger(__name__).warning("%s in %s", error, node.astext(), location=node)
        markup = writer.encode(node.astext())
    # The word joiner keeps a comma on the line of the symbol before it.
    form = '<div class="equation" tabindex="0">{}</div>\n' if alone else "{}&NoBreak;"
    writer.body.append(form.format(markup))
    raise nodes.SkipNode


def _end_parameters(
    _app: Any, _what: str, _name: str, _obj: Any, _options: Any, lines: Any
) -> None:
    """Keep the sentence that borrows descriptions from being read as one more parameter."""
    lines[:] = _BORROWED.sub("\n\n\n", "\n".join(lines)).split("\n")


def setup(app: Any) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", (_typeset, None), (_typeset, None))
    app.connect("autodoc-process-docstring", _end_parameters, priority=400)
    return {"parallel_read_safe": True}
