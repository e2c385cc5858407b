"""Run pages of the manual, and store what they print and draw.

    python -m scripts.manual [PAGE ...]

With no page, it does all that have output or figures. CONTRIBUTING.md describes the marks.
"""

import contextlib
import io
import re
import shlex
import sys
import tempfile
import textwrap
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any
from unittest import mock

from sapidus._cli import main
from sapidus._report import charts
from sapidus._report.document import compose, figures
from sapidus._result import load_result
from scripts.docs import DOCS

PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]

_WIDTH = 88
_STEP = re.compile(
    r"^```(?P<language>sh|python)\n(?P<code>.*?)^```$"
    r"|^<!-- output: (?P<most>\d+) -->\s*^```text\n(?P<stored>.*?)^```$"
    r"|^<!-- figure: (?P<folder>\S+) (?P<figure>\S+) -->\s*!\[[^]]+\]\((?P<image>[^)]+\.svg)\)"
    r"|^<!-- file: (?P<file>\S+) -->\s*^```\w+\n(?P<content>.*?)^```$"
    r"|^(?P<stray><!-- (?:output|figure|file)\b[^\n]*)",
    re.DOTALL | re.MULTILINE,
)
_NUMBER = re.compile(r"((?:(?<!\d)-)?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?%?)")


class PageError(Exception):
    """A page cannot be run as it is written."""


@dataclass(frozen=True)
class Output:
    span: tuple[int, int]
    stored: str
    printed: str


@dataclass
class Shown:
    """What a page shows, as it comes out today."""

    outputs: list[Output] = field(default_factory=list)
    figures: dict[Path, Any] = field(default_factory=dict)


def has_code(page: Path) -> bool:
    return bool(_STEP.search(page.read_text(encoding="utf-8")))


def shows_results(page: Path) -> bool:
    steps = _STEP.finditer(page.read_text(encoding="utf-8"))
    return any(step["most"] or step["figure"] for step in steps)


def run_page(page: Path) -> Shown:
    """Run a page's blocks in order, in the current folder."""
    shown, printed = Shown(), ""
    namespace: dict[str, Any] = {}
    # Drawing is most of a command's time, and a page shows few of the figures.
    with mock.patch.object(charts, "render", lambda _, mark: {"svg": mark.encode()}):
        for step in _STEP.finditer(page.read_text(encoding="utf-8")):
            if step["language"]:
                printed = _run(step["language"], step["code"], page, namespace)
            elif step["most"]:
                excerpt = _excerpt(printed, int(step["most"]))
                shown.outputs.append(Output(step.span("stored"), step["stored"], excerpt))
            elif step["figure"]:
                shown.figures[page.parent / step["image"]] = _figure(step["folder"], step["figure"])
            elif step["file"]:
                Path(step["file"]).write_text(step["content"], encoding="utf-8")
            else:
                raise PageError(f"{step['stray']} is misspelled, or lacks its block or its image.")
    return shown


def _run(language: str, code: str, page: Path, namespace: dict[str, Any]) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as out:
        if language == "python":
            exec(compile(code, str(page), "exec"), namespace)
            return out.getvalue()
        for line in code.replace("\\\n", " ").splitlines():
            if line.startswith("sapidus "):
                with contextlib.redirect_stderr(io.StringIO()) as err:
                    if main(shlex.split(line, comments=True)[1:]):
                        raise PageError(f"{line}\n{err.getvalue()}")
    return out.getvalue()


def _excerpt(printed: str, most: int) -> str:
    """The first lines, with sentences folded to fit the page. Tables are left as they are."""
    lines = [line.rstrip() for line in printed.strip("\n").splitlines()]
    if not lines:
        raise PageError("An output mark follows a block that prints nothing.")
    kept = "\n".join(
        line if "  " in line else textwrap.fill(line, _WIDTH, break_on_hyphens=False)
        for line in lines[:most]
    ).rstrip()
    for place in (Path.cwd(), DOCS.parent, Path(sys.prefix)):
        if str(place) in "\n".join(lines[:most]):
            raise PageError(f"The output names {place}, which readers do not have.")
    return kept + ("\n...\n" if len(lines) > most else "\n")


def _figure(folder: str, name: str) -> Any:
    drawn = {figure.name: figure for figure in figures(compose(load_result(folder)))}
    if name not in drawn:
        raise PageError(f'The report in {folder} has no figure "{name}". It has {list(drawn)}.')
    return drawn[name]


def agree(stored: str, printed: str) -> bool:
    """Whether two outputs differ by no more than they may between platforms."""
    ours, theirs = (_NUMBER.split(text.replace("\\", "/")) for text in (stored, printed))
    return len(ours) == len(theirs) and all(
        _close(a, b) if place % 2 else a.split() == b.split()
        for place, (a, b) in enumerate(zip(ours, theirs, strict=True))
    )


def _close(*texts: str) -> bool:
    """Equal to one in the last digit, or to one part in a thousand. Years, and counts under 100,
    are exact."""
    if all(re.fullmatch(r"\d{1,2}|(19|20)\d\d", text) for text in texts):
        return texts[0] == texts[1]
    a, b = (Decimal(text.replace(",", "").rstrip("%")) for text in texts)
    allowed = max(min(_last_digit(a), _last_digit(b)), abs(a) / 1000, Decimal("1e-6"))
    return abs(a - b) <= allowed


def _last_digit(number: Decimal) -> Decimal:
    """The zeros that follow three figures, as in 12,300, are not digits that were printed."""
    written, needed = (int(form.as_tuple().exponent) for form in (number, number.normalize()))
    if written == 0:
        written = max(0, min(needed, number.adjusted() - 2))
    return Decimal(10) ** written


def update(page: Path) -> None:
    """Output that still agrees is left alone, so that a page does not change with the platform."""
    text = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shown = run_page(page)
    if page.read_text(encoding="utf-8") != text:
        raise PageError("It was edited while it ran. Run it again.")
    for output in reversed(shown.outputs):
        if not agree(output.stored, output.printed):
            text = text[: output.span[0]] + output.printed + text[output.span[1] :]
    page.write_text(text, encoding="utf-8", newline="\n")
    for path, figure in shown.figures.items():
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(charts.render(figure, "sapidus")["svg"])


def _page(name: str) -> Path:
    """A page is named by its path, or as ``growth`` or ``growth.md``."""
    for path in (Path(name), DOCS / name, DOCS / f"{name}.md"):
        if path.is_file():
            return path.resolve()
    raise SystemExit(f"There is no page {name}.")


if __name__ == "__main__":
    for chosen in [_page(name) for name in sys.argv[1:]] or filter(shows_results, PAGES):
        try:
            update(chosen)
        except PageError as error:
            raise SystemExit(f"{chosen.name}: {error}") from None
