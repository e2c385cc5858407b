"""The report as one self-contained page, and the summary that a notebook shows."""

import base64
import hashlib
from collections.abc import Mapping
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from sapidus._report.alt_text import alt_text
from sapidus._report.checks import FAILED, tally, verdicts
from sapidus._report.document import figures
from sapidus._report.outline import outline
from sapidus._report.page import Explorer, Page, page_for
from sapidus._result import Result


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("sapidus._report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"kind": lambda block: type(block).__name__, "alt": alt_text}
    environment.globals["FAILED"] = FAILED
    return environment


def report_html(result: Result, page: Page, svgs: Mapping[str, bytes]) -> str:
    images = {name: base64.b64encode(svg).decode() for name, svg in svgs.items()}
    template = _templates().get_template("report.html")
    blocks, script = (block for section in page.sections for block in section.blocks), ""
    if any(isinstance(block, Explorer) for block in blocks):
        script = _templates().get_template("explorer.js").render()
    return template.render(
        version=result.version,
        report=outline(result, page),
        images=images,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def summary_html(result: Result) -> str:
    """What a terminal shows, and the first figure."""
    from sapidus._report.charts import render

    page = page_for(result)
    main = next(iter(figures(page)), None)
    return (
        _templates()
        .get_template("summary.html")
        .render(
            page=page,
            checks=verdicts(result),
            tally=tally(result, page),
            notes=result.notes,
            main=main,
            image=main and base64.b64encode(render(main, "sapidus")["svg"]).decode(),
        )
    )
