"""The README's headline figures, from the generated tables of the docs.

Run it as ``python -m scripts.headlines`` after any of those tables has changed.
"""

import re

from scripts.docs import markdown_table, read_generated, read_table, replace_generated


def _row(page: str, name: str, start: str) -> dict[str, str]:
    """The one row of a table whose first cell starts so."""
    rows = [row for row in read_table(page, name) if next(iter(row.values())).startswith(start)]
    if len(rows) != 1:
        raise LookupError(f'{page}, table "{name}": {len(rows)} rows start with "{start}".')
    return rows[0]


def _share(cell: str) -> float:
    """The percentage in a cell such as ``94.5% (568 of 601)``."""
    return float(cell.partition("%")[0])


def _counts(cell: str) -> tuple[int, int]:
    some, of = re.search(r"\(([\d,]+) of ([\d,]+)\)", cell).groups()
    return int(some.replace(",", "")), int(of.replace(",", ""))


def _validation() -> list[str]:
    rows = read_table("validation.md", "counts")
    programs, published, truth = (f"{row['Agree']} of {row['Rows']}" for row in rows)
    searched = rows[1]["Use a convention found by searching"]
    return [
        "[Comparisons with answers that are not ours](docs/validation.md), each with a tolerance",
        f"{programs} agree with another program, {published} with a published figure, and {truth} "
        "with simulated or exact truth. The rest are listed as known differences. For "
        f"{searched} of the published figures, a convention that the source leaves unsaid was "
        "found by searching",
    ]


def _ensemble() -> list[str]:
    covered, wrong = (
        _row("ensemble.md", "kinds", start)["Ensemble"]
        for start in ("Of those that passed, covered abundance", "Passed while wrong twofold")
    )
    worlds, stocks = read_table("ensemble.md", "worlds"), _counts(wrong)[1]
    worst = min(_share(world["Covered abundance"]) for world in worlds)
    return [
        f"[The ensemble](docs/ensemble.md), on {stocks} simulated stocks in {len(worlds)} worlds, "
        "most of which break an assumption",
        f"{_counts(covered)[1]} fits pass every check on their estimates. Their 95% intervals hold "
        f"the last year's abundance {_share(covered):g}% of the time, and {worst:g}% in the worst "
        f"world. {_share(wrong):g}% of all fits pass while wrong twofold",
    ]


def _verdicts() -> list[str]:
    missed, found, alarms = (
        _row("status.md", "study", f'Truly {truth}, and called "{word}"')
        for truth, word in (("so", "unlikely"), ("so", "likely"), ("not", "likely"))
    )
    stocks = _counts(found["Overfished"])[1] + _counts(alarms["Overfished"])[1]
    overfished, overfishing = (
        f'{_share(found[name]):g}% are called "likely" and {_share(missed[name]):g}% "unlikely"'
        for name in ("Overfished", "Overfishing")
    )
    return [
        f"[Catch-survey verdicts](docs/status.md), on {stocks} simulated stocks whose natural "
        "mortality is known",
        f"Of those truly overfished, {overfished}. Of those with overfishing, {overfishing}. The "
        "rest get no firm verdict",
    ]


def _commands() -> list[str]:
    quick, checked, reported = (
        _row("performance.md", "commands", f"`assess delaware-bay {flags}")["CPU time"]
        for flags in ("--quick --json", "--json", "--out")
    )
    machine = re.search(r"cores? of (.*?);", read_generated("performance.md", "machine"))[1]
    return [
        f"[`sapidus assess delaware-bay`](docs/performance.md), CPU time on one core ({machine})",
        f"{reported} with its report, {checked} without, and {quick} if `--quick` also skips the "
        "check against the ensemble",
    ]


def _beside_tmb() -> list[str]:
    many, many_bare, one, one_bare, sized, built, production = (
        _row("performance.md", table, start)["Ratio"]
        for table, start in (
            ("catch_survey", "1,000 bootstrap refits, with standard"),
            ("catch_survey", "1,000 bootstrap refits, without"),
            ("catch_survey", "One refit, with standard"),
            ("catch_survey", "One refit, without"),
            ("size_structured", "The build and one fit"),
            ("state_space", "The build and one fit"),
            ("production", "The build and one fit"),
        )
    )
    return [
        "[Speed beside TMB](docs/performance.md), which is compiled, tapes once and reuses its "
        "Hessian. Below 1, sapidus is slower",
        f"1,000 catch-survey refits, which sapidus takes in batches, are {many} with standard "
        f"errors and {many_bare} without. A single refit is {one} with them and "
        f"{one_bare} without. Building and fitting is {sized} for a size-structured model, "
        f"{built} for a state-space model, and {production} for production with process error",
    ]


def table() -> str:
    rows = [_validation(), _ensemble(), _verdicts(), _commands(), _beside_tmb()]
    return markdown_table(["What was measured", "Result"], rows)


def write() -> None:
    replace_generated("../README.md", "headlines", table())


if __name__ == "__main__":
    write()
