"""The report as a Word document, with Word's own headings, captions, tables and alt text."""

import io
from collections.abc import Mapping
from typing import Any

from docx.shared import Inches

from sapidus._report.alt_text import alt_text
from sapidus._report.outline import Bullets, Outline, Part
from sapidus._report.page import Equation, Explorer, Figure, Listing
from sapidus._report.prose import Prose
from sapidus._report.word import parts
from sapidus._report.word.markdown import add_markdown
from sapidus._report.word.parts import add_text, clean

_TALLEST_INCHES = 8.3


def report_docx(report: Outline, pngs: Mapping[str, bytes]) -> bytes:
    writer = _Writer(report, pngs)
    document = writer.document
    add_text(document, report.title, "Title")
    if report.authors:
        add_text(document, "; ".join(report.authors), "Subtitle")
    for part in report.first:
        writer.add(part)
    add_text(document, "Contents", "TOC Heading").paragraph_format.page_break_before = True
    parts.add_contents(
        document, [part.title for part in (*report.first, *report.rest) if part.title]
    )
    for part in report.rest:
        writer.add(part)
    add_text(document, report.footer, "Small")
    stream = io.BytesIO()
    document.save(stream)
    return stream.getvalue()


class _Writer:
    def __init__(self, report: Outline, pngs: Mapping[str, bytes]) -> None:
        self.document = parts.new_document(report.title, "; ".join(report.authors))
        self.pngs, self.lead_scale = pngs, report.lead_scale
        self.counts = {"Figure": 0, "Table": 0, "Heading": 0}

    def add(self, part: Part) -> None:
        document = self.document
        if part.title:
            parts.bookmark(add_text(document, part.title, "Heading 1"), self._next("Heading"))
        blocks = (block.table if isinstance(block, Explorer) else block for block in part.blocks)
        for place, block in enumerate(blocks):
            if isinstance(block, Figure):
                self._figure(block, self.lead_scale if part.role == "lead" else 1)
            elif isinstance(block, Listing):
                self._caption("Table", block.caption).paragraph_format.keep_with_next = True
                parts.add_table(document, block.header, block.cells, block.numeric)
            elif isinstance(block, Bullets):
                for item in block.items:
                    add_text(document, item, "List Bullet")
            elif isinstance(block, Prose):
                add_markdown(document, block.tree())
            elif isinstance(block, Equation):
                add_text(document, block.text, "Code")
            else:
                styles = {"finding": None if place else "Verdict", "tally": "Small"}
                add_text(document, block, styles.get(part.role))

    def _next(self, kind: str) -> int:
        self.counts[kind] += 1
        return self.counts[kind]

    def _figure(self, figure: Figure, scale: float) -> None:
        paragraph = add_text(self.document, "", "Figure")
        picture = paragraph.add_run().add_picture(io.BytesIO(self.pngs[figure.name]))
        fit = min(scale * parts.WIDTH / picture.width, Inches(_TALLEST_INCHES) / picture.height)
        picture.width, picture.height = round(fit * picture.width), round(fit * picture.height)
        picture._inline.docPr.set("descr", clean(alt_text(figure)))
        self._caption("Figure", figure.caption)

    def _caption(self, kind: str, text: str) -> Any:
        """Its number is a field, which Word keeps in order as figures are added or removed."""
        paragraph = add_text(self.document, f"{kind} ", "Caption")
        parts.add_field(paragraph, f"SEQ {kind} \\* ARABIC", str(self._next(kind)))
        paragraph.add_run(clean(f". {text}"))
        return paragraph
