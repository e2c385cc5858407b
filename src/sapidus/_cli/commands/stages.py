from pathlib import Path

from sapidus._cli.options import SUMMARY, Output, Sheet, open_table, split_numbers
from sapidus._cli.survey_options import CRAB_COLUMNS, CrabColumns, split_months, split_pairs
from sapidus._errors import InputError


def run(
    tows: str,
    crabs: str,
    /,
    *,
    cutoff: str,
    unmeasured: str = "shared",
    months: str | None = None,
    write: Path | None = None,
    names: CrabColumns = CRAB_COLUMNS,
    sheet: Sheet = None,
    crabs_sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Split each tow's catch into recruits and adults, from the crabs that were measured.

    Parameters
    ----------
    tows
        A table with one row a tow: tow, year and catch.
    crabs
        A table with one row a measured crab: tow and size.
    cutoff
        Smaller crabs are recruits. One size, such as 60, or sizes by month: 5-8=50,9=60.
    unmeasured
        shared, to split them as their tow's measured crabs are split; or recruits.
    months
        Use only these months, such as 9,10 or 12-3.
    write
        Write the tows with recruit and adult columns to this new CSV file, for sapidus index.
    """
    from sapidus.surveys._stages import split_stages

    staged, result = split_stages(
        open_table(tows, sheet),
        open_table(crabs, crabs_sheet),
        cutoff=_cutoff(cutoff),
        unmeasured=unmeasured,
        months=split_months(months),
        **vars(names),
    )
    if write is not None:
        _write(write, staged.to_csv(index=False, lineterminator="\n").encode())
    output.show(result)


def _cutoff(text: str) -> float | dict[int, float]:
    if "=" not in text and "," not in text:
        return split_numbers("--cutoff", text)[0]
    pairs = split_pairs("--cutoff", text, "5-8=50,9=60")
    sizes = [(month, size) for span, size in pairs.items() for month in split_months(span) or []]
    if len(dict(sizes)) < len(sizes):
        raise InputError(f'--cutoff "{text}" gives a month two sizes. Give each month one.')
    return dict(sizes)


def _write(file: Path, content: bytes) -> None:
    try:
        if file.exists() and file.read_bytes() != content:
            raise InputError(f"{file}: already exists, and is left alone. Choose another name.")
        file.write_bytes(content)
    except OSError as error:
        message = f"{file}: cannot be written ({error.strerror}). Choose another name."
        raise InputError(message) from error
