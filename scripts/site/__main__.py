"""Build the site with Sphinx. Any warning fails the build."""

import shutil

from sphinx.cmd.build import build_main

from scripts.docs import DOCS
from scripts.site.pages import ROOT, stage

SOURCE, SITE = ROOT / "build" / "site-source", ROOT / "build" / "site"

if __name__ == "__main__":
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    stage(SOURCE)
    options = ["--quiet", "--fail-on-warning", "-c", DOCS, "-d", SOURCE / ".doctrees"]
    if status := build_main([str(word) for word in (*options, SOURCE, SITE)]):
        raise SystemExit(status)
    print(f"Site: {SITE / 'index.html'}")
