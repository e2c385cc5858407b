from dataclasses import asdict, dataclass
from typing import Literal

from cyclopts import Parameter

from sapidus._cli.options import (
    SUMMARY,
    Output,
    Seed,
    Sheet,
    open_table,
    split_numbers,
    split_words,
)


@Parameter(name="*", group="Simulation")
@dataclass(frozen=True, kw_only=True)
class Simulation:
    """How the animals are grown.

    Parameters
    ----------
    crabs
        The number of animals to grow.
    years
        How long to grow them for.
    initial_size
        Their size at age 0, in mm.
    start_month
        The month in whose middle they start. It matters only with --temperatures.
    temperatures
        Twelve monthly water temperatures in °C, from January, with commas between them.
    dormant_below
        Growth pauses below this temperature. The default, with --temperatures, is 9 °C.
    terminal_size
        A molt to this many mm or more is the last.
    terminal_spread
        Half stop at the terminal size, and 95% by this many mm more.
    transition_days
        The days that the size-transition matrix spans.
    """

    crabs: int = 10_000
    years: float = 3.0
    initial_size: float = 2.5
    start_month: int = 9
    temperatures: str | None = None
    dormant_below: float | None = None
    terminal_size: float | None = None
    terminal_spread: float = 0.0
    transition_days: float = 365.0


@Parameter(name="*", group="Columns")
@dataclass(frozen=True, kw_only=True)
class Columns:
    """Other names for the columns.

    Parameters
    ----------
    premolt_size_column
        Size before the molt or at release, in mm, if not "premolt_size".
    postmolt_size_column
        Size after the molt or at recapture, in mm, if not "postmolt_size".
    intermolt_days_column
        Exact days from one molt to the next, if not "intermolt_days".
    days_at_large_column
        Days from release to recapture, if not "days_at_large".
    molts_column
        The number of molts in those days, if not "molts".
    size_class_column
        For totals by size class, the middle of each class in mm, if not "size_class".
    """

    premolt_size_column: str | None = None
    postmolt_size_column: str | None = None
    intermolt_days_column: str | None = None
    days_at_large_column: str | None = None
    molts_column: str | None = None
    size_class_column: str | None = None


_USUAL_SIMULATION, _USUAL_COLUMNS = Simulation(), Columns()


def run(
    file: str,
    /,
    *,
    tag_retention: float = 1.0,
    class_width: float = 10.0,
    weigh_classes: bool = False,
    least_growth: float = 0.05,
    effects: str | None = None,
    increment_model: Literal["linear", "bent-line", "hyperbolic"] | None = None,
    intermolt_model: Literal["linear", "cubic", "exponential"] | None = None,
    increment_curve: str | None = None,
    intermolt_curve: str | None = None,
    simulation: Simulation = _USUAL_SIMULATION,
    columns: Columns = _USUAL_COLUMNS,
    seed: Seed = 0,
    sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Fit molt increments and intermolt periods, and simulate size at age from them.

    Parameters
    ----------
    file
        A table with one row an animal or a size class, or the name of an example.
    tag_retention
        The share of tags that stay in through a molt.
    class_width
        The width of size classes in mm, for Munro's method and the transition matrix.
    weigh_classes
        Weigh each of Munro's classes by its molts, where Johnson counts them equally.
    least_growth
        A change in size of up to this share is an error of measurement, not a molt.
    effects
        Columns to test for an effect on molting, such as sex,site.
    increment_model
        Grow by this model of size after a molt, and not by the best.
    intermolt_model
        Grow by this model of the days between molts, and not by the best.
    increment_curve
        A published curve in place of a fit: its coefficients and SD, such as 1.43,1.18,2.58.
    intermolt_curve
        The same for the days between molts. Each curve is linear unless its model is named.
    """
    from sapidus.growth import MoltSimulation, fit_molts

    def numbers(flag: str, text: str | None) -> list[float] | None:
        return None if text is None else split_numbers(flag, text)

    settings = asdict(simulation)
    settings["temperatures"] = numbers("--temperatures", simulation.temperatures)
    result = fit_molts(
        open_table(file, sheet),
        tag_retention=tag_retention,
        class_width=class_width,
        weigh_classes=weigh_classes,
        least_growth=least_growth,
        effects=split_words(effects),
        increment_model=increment_model,
        intermolt_model=intermolt_model,
        increment_curve=numbers("--increment-curve", increment_curve),
        intermolt_curve=numbers("--intermolt-curve", intermolt_curve),
        simulation=MoltSimulation(**settings),
        rng=seed,
        **asdict(columns),
    )
    output.show(result)
