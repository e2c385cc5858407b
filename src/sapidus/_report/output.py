"""Writing a result's folder without harming what is already there.

Each file that sapidus writes says so near its start, a figure under its own name. That is how a
later run knows what it may replace or remove.
"""

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from sapidus._errors import InputError
from sapidus._report.document import compose, figures
from sapidus._result import Result

_SIGNATURES = {
    "result.json": rb'\s*\{\s*"format":\s*\d+,\s*"version":\s*"[^"]*",\s*"analysis"',
    "estimates.csv": rb"(\xef\xbb\xbf)?model,quantity,.*time,estimate,se,lower,upper,interval,unit",
    "report.html": rb'(?s).*<meta name="generator" content="sapidus',
}


def save(result: Result, folder: Path) -> Path:
    refuse_foreign(folder, [Path(name) for name in _SIGNATURES])
    files = _render(result)
    refuse_foreign(folder, list(files))
    try:
        _replace(folder, files)
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: cannot be written ({error.strerror}). Close any program "
            "that has it open, or choose another folder."
        ) from error
    return folder / "report.html"


def refuse_foreign(folder: Path, names: list[Path] | None = None) -> None:
    """Refuse a folder in which saving would overwrite something that sapidus did not write."""
    for place in (folder, folder / "figures"):
        if place.exists() and not place.is_dir():
            raise InputError(
                f"{place}: is a file, where a folder is needed. Choose another folder."
            )
    for name in names or map(Path, _SIGNATURES):
        if (folder / name).exists() and not _is_ours(folder / name):
            raise InputError(
                f"{folder / name}: was not written by sapidus, or was changed since, so it is left "
                "alone. Move it, or choose another folder."
            )


def _mark(figure: str) -> str:
    return f"sapidus figure {figure.encode().hex()};"


def _is_ours(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            head = stream.read(4096)
    except OSError:
        return False
    if path.name in _SIGNATURES:
        return re.match(_SIGNATURES[path.name], head) is not None
    return path.suffix in (".svg", ".png") and _mark(path.stem).encode() in head


def _render(result: Result) -> dict[Path, bytes]:
    from sapidus._report.charts import render
    from sapidus._report.html import report_html

    page = compose(result)
    images = {figure.name: render(figure, _mark(figure.name)) for figure in figures(page)}
    html = report_html(result, page, {name: forms["svg"] for name, forms in images.items()})
    estimates = result.estimates.astype(object).map(_inert).rename(columns=_inert)
    csv = estimates.to_csv(index=False, lineterminator="\n")
    return {
        **{
            Path("figures", f"{n}.{form}"): image
            for n in images
            for form, image in images[n].items()
        },
        Path("report.html"): html.encode(errors="replace"),
        # Excel reads a CSV as UTF-8 only if it starts with a byte-order mark.
        Path("estimates.csv"): csv.encode("ascii" if csv.isascii() else "utf-8-sig", "replace"),
        Path("result.json"): (result.to_json() + "\n").encode(),
    }


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[-+=@]|[\t\r]", cell) else cell


def _replace(folder: Path, files: dict[Path, bytes]) -> None:
    """Write everything aside, then swap it in. If the swap fails, put the old files back."""
    (folder / "figures").mkdir(parents=True, exist_ok=True)
    drawn = [path.relative_to(folder) for path in (folder / "figures").iterdir()]
    candidates = [
        *map(Path, _SIGNATURES),
        *(name for name in drawn if name.name not in _SIGNATURES),
    ]
    earlier = [name for name in candidates if _is_ours(folder / name)]
    staging = Path(tempfile.mkdtemp(prefix=".sapidus-", dir=folder))
    moves = [(folder / name, staging / f"old{i}") for i, name in enumerate(earlier)]
    done = []
    try:
        for i, (name, content) in enumerate(files.items()):
            (staging / f"new{i}").write_bytes(content)
            moves.append((staging / f"new{i}", folder / name))
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        shutil.rmtree(staging, ignore_errors=True)
        raise
    shutil.rmtree(staging, ignore_errors=True)
