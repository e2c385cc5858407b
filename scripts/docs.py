"""Writing generated parts of the docs."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |" for line in lines
    )


def replace_generated(page: str, name: str, text: str) -> None:
    """Put ``text`` between ``<!-- generated: name -->`` and ``<!-- end -->`` in a page."""
    path = DOCS / page
    pattern = re.compile(rf"(<!-- generated: {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    content, found = pattern.subn(
        lambda m: f"{m[1]}{text}\n{m[2]}", path.read_text(encoding="utf-8")
    )
    if not found:
        raise SystemExit(f"{path} has no <!-- generated: {name} --> mark.")
    path.write_text(content, encoding="utf-8", newline="\n")


def read_generated(page: str, name: str) -> str:
    """The text between ``<!-- generated: name -->`` and ``<!-- end -->`` in a page."""
    text = (DOCS / page).read_text(encoding="utf-8")
    found = re.search(rf"<!-- generated: {re.escape(name)} -->\n(.*?)\n?<!-- end -->", text, re.S)
    if not found:
        raise SystemExit(f"{DOCS / page} has no <!-- generated: {name} --> mark.")
    return found[1]


def read_table(page: str, name: str) -> list[dict[str, str]]:
    """The rows of a generated table, each by its headings."""
    header, _, *rows = (
        [cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
        for line in read_generated(page, name).splitlines()
        if line.startswith("|")
    )
    return [dict(zip(header, row, strict=True)) for row in rows]
