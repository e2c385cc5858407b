"""A user's file as bytes and as text."""

import codecs
import hashlib
import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from sapidus._errors import InputError, suggest

MOST_BYTES = 200_000_000

# UTF-32's marks begin with UTF-16's, so they come first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_CODE_PAGES = ["cp1251", "cp932", "gb18030", "cp949", "cp1253", "cp1252"]


@dataclass(frozen=True)
class File:
    """The content of a file, read once."""

    name: str
    content: bytes

    @property
    def record(self) -> dict[str, str]:
        """Its entry in a result's ``inputs``."""
        return {"file": self.name, "sha256": hashlib.sha256(self.content).hexdigest()}

    def decode(self) -> tuple[str, list[str]]:
        """The text, with plain line ends, and a note if its encoding had to be inferred."""
        encoding, certain = _encoding(self.content)
        try:
            text = self.content.decode(encoding, "strict" if certain else "sapidus-stray-byte")
        except UnicodeDecodeError:
            text = "\0"
        text = text.rstrip("\x1a").replace("\ufeff", "")
        if "\0" in text:
            raise InputError(
                f"{self.name}: is neither text nor a workbook, or is damaged. "
                'Save it again as "CSV UTF-8" or as .xlsx.'
            )
        note = (
            f"{self.name} is not all UTF-8, and was read as {encoding}. "
            "If a name looks wrong, save the file as UTF-8."
        )
        return text.replace("\r\n", "\n").replace("\r", "\n"), [] if certain else [note]


def read_file(path: str | PathLike[str], *, most_bytes: int = MOST_BYTES) -> File:
    location = Path(path)
    try:
        if location.is_dir():
            raise InputError(f"{location}: is a folder. Name a file in it.")
        too_large = location.stat().st_size > most_bytes
        with location.open("rb") as stream:
            content = b"" if too_large else stream.read(most_bytes + 1)
    except FileNotFoundError as error:
        near = [p.name for p in location.parent.glob(f"*{location.suffix}") if p.is_file()]
        fix = suggest(location.name, near) if near else "Check the name and the folder."
        raise InputError(f"{location}: there is no such file. {fix}") from error
    except (OSError, ValueError) as error:
        raise InputError(
            f"{location}: cannot be read ({getattr(error, 'strerror', error)}). "
            "Check the name, and close any program that has the file open."
        ) from error
    if too_large or len(content) > most_bytes:
        raise InputError(
            f"{location.name}: is larger than the limit of {most_bytes / 1e6:g} MB. "
            "Keep only the rows and columns that the analysis needs."
        )
    return File(location.name, content)


def _encoding(content: bytes) -> tuple[str, bool]:
    """The encoding, and whether it is certain."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding, True
    head = content[:2000]
    if head.count(0) > len(head) / 4:
        return ("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"), True
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return _code_page(content), False
    return "utf-8", True


def _code_page(content: bytes) -> str:
    lenient = content.decode("utf-8", errors="replace")
    strays = lenient.count("\ufffd")
    if len(lenient) - len(lenient.encode("ascii", errors="ignore")) > 3 * strays:
        return "utf-8"
    # A table has too little prose to tell Western code pages apart, so the commonest is taken.
    # Other scripts show themselves by long runs of letters outside ASCII.
    if not re.search(rb"[\x80-\xff]{4}|(?:[\x80-\x9f][^ ]){3}", content):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff ]*", content[:1_000_000]))
    matches = from_bytes(words, cp_isolation=_CODE_PAGES)
    cleanest = {
        name
        for m in matches
        if m.chaos <= matches[0].chaos + 0.02
        for name in m.could_be_from_charset
    }
    return next((name for name in _CODE_PAGES if name in cleanest), "cp1252")


def _stray_byte(error: UnicodeError) -> tuple[str, int]:
    """Bytes that do not belong to a file's encoding were most likely typed on Windows."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("sapidus-stray-byte", _stray_byte)
