import os
from pathlib import Path

from sapidus._cli.call import Call
from sapidus._cli.command import calls
from sapidus._errors import InputError
from sapidus._saving import write_new


@calls("read_table")
def run(call: Call, table: Path, /, *more: Path, out: Path | None = None) -> None:
    """Write a commented stock file for your tables of catches and surveys.

    Parameters
    ----------
    table
        A table of yearly series, or the first of several long tables.
    more
        Further tables, for a size-structured stock: catch, indices and sizes, and any molts,
        transitions, biology by size, and tag releases and returns. Each is known by its columns.
    out
        The stock file to write; by default, beside the table and named for it, or stock.toml for
        several.
    """
    from sapidus._stock.drafting.lines import NEEDED
    from sapidus._tables.reader import read_table
    from sapidus._tables.table import Table

    name = "stock.toml" if more else f"{table.stem}.toml"
    target = out or table.parent / name
    if target.is_dir():
        target /= name
    if more:
        from sapidus._stock.drafting.sized import sized_template

        sheet, title = call.settings["sheet"], table.resolve().parent.name or "The stock"
        frames = {_relative(f, target): read_table(f, sheet=sheet) for f in (table, *more)}
        text, notes = sized_template(frames, title.replace("_", " "), call.settings)
    else:
        from sapidus._stock.drafting.yearly import stock_template

        data, title = Table(call(table)), table.stem.replace("_", " ")
        text = stock_template(data, title, _relative(table, target), call.settings)
        notes = data.notes
    remedy = "Name another file with --out."
    if target.exists():
        raise InputError(f"{target}: already exists, and nothing was changed. {remedy}")
    write_new(target.parent, {Path(target.name): text.encode()}, remedy)
    for note in notes:
        print(f"Note: {note}")
    fill = f'Fill in each line marked "{NEEDED}", and remove its first #. ' if more else ""
    print(f"Wrote {target}. {fill}Correct the guesses on the lines marked CHECK, then run:")
    print(f'    sapidus assess "{target}"')


def _relative(table: Path, target: Path) -> str:
    try:
        return Path(os.path.relpath(table.resolve(), target.parent.resolve())).as_posix()
    except ValueError:  # on another drive
        return table.resolve().as_posix()
