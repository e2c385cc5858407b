"""The short summary that a terminal shows."""

import io
from typing import Any

from sapidus._report.checks import tally, verdicts
from sapidus._report.page import Listing, page_for
from sapidus._result import Result
from sapidus._words import printable


def print_summary(result: Result, console: Any) -> None:
    from rich.text import Text

    def say(text: str, lead: str = "", style: str = "") -> None:
        console.print(Text.assemble((printable(lead), style), printable(text)))

    page, checks = page_for(result), verdicts(result)
    say("", page.title, "bold")
    for finding in page.said:
        say(finding)
    for listing in page.summary:
        console.print()
        say("", listing.caption, "italic")
        console.print(_table(listing, console.width))
    if checks or result.notes:
        console.print()
    for check in checks:
        if check["passed"] is False:
            say(check["message"], f"FAILED {check['title']}: ", "bold red")
        elif check["passed"] is None:
            say(check["message"], f"Not checked, {check['title']}: ", "bold")
    if checks:
        say(tally(result, page))
    for note in result.notes:
        say(note, "Note: ", "bold")


def summary_text(result: Result) -> str:
    from rich.console import Console

    stream = io.StringIO()
    print_summary(result, Console(file=stream, width=100, force_jupyter=False, color_system=None))
    return "\n".join(line.rstrip() for line in stream.getvalue().splitlines())


def _table(listing: Listing, width: int) -> Any:
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    words = [max(map(len, heading.split()), default=1) for heading in listing.header]
    # In a crowded table, numbers take no more room than they need, so that no word is split.
    crowded, cells = (max(words, default=0) + 2) * len(words) > width, listing.cells
    for i, (heading, numeric) in enumerate(zip(listing.header, listing.numeric, strict=True)):
        most = max([words[i], *(len(row[i]) for row in cells)]) if crowded and numeric else None
        justify: Any = "right" if numeric else "left"
        table.add_column(Text(printable(heading)), justify=justify, overflow="fold", max_width=most)
    for row in cells:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table
