"""Stock status and reference points."""

from typing import Any

import numpy as np

from sapidus._report.blocks import Format, with_interval
from sapidus._report.page import (
    Equation,
    Figure,
    Guide,
    Layer,
    Line,
    Listing,
    Page,
    Panel,
    Points,
    Section,
)
from sapidus._report.pages.assess.abundance import doubts, failed, fitted, interval_words, unbounded
from sapidus._report.path_labels import path_labels
from sapidus._report.sources import LAMBERT, MILLER_HOUDE
from sapidus._result import Result
from sapidus._words import MISSING, listing, number, percent, spans

_GOALS = {
    "exploitation_threshold": ("Exploitation threshold", "probability_overfishing"),
    "exploitation_target": ("Exploitation target", "probability_above_exploitation_target"),
    "abundance_threshold": ("Abundance threshold", "probability_overfished"),
    "abundance_target": ("Abundance target", "probability_below_abundance_target"),
}
_VERDICTS = {
    "abundance_threshold": {
        True: "the stock was overfished",
        False: "the stock was not overfished",
        None: "it is not known whether the stock was overfished",
    },
    "exploitation_threshold": {
        True: "overfishing was occurring",
        False: "overfishing was not occurring",
        None: "it is not known whether overfishing was occurring",
    },
}
_CURVES = {"beverton-holt": "Beverton-Holt", "ricker": "Ricker"}
_SAFE, _MIXED, _UNSAFE = "#d9efe6", "#fbf3cf", "#f6d9c9"


def part(result: Result) -> Page:
    status = result._stored("status")
    if status is None:
        return Page("", [])
    if "none" in status:
        return Page("", [f"The stock has no status, because {status['none']}."])
    if unbounded(result):
        return Page("", _findings(result, status))
    points = [*_points_listings(result, status), *_undefined(status), *_tiers(result, status)]
    return Page(
        "",
        _findings(result, status),
        [_goals_listing(result, status)],
        [
            Section("Status", _kobe(result, status)),
            Section("Reference points", [*points, *_equilibrium_figure(result, status)]),
        ],
        _method(status),
        [LAMBERT] * bool(status["recruitment"]) + [MILLER_HOUDE] * bool(status["tiers"]),
    )


def chance(probability: float) -> str:
    """A simulated probability, which is never said to be certain."""
    if probability <= 0.005 or probability >= 0.995:
        return "<1%" if probability < 0.5 else ">99%"
    return percent(probability)


def recruitment_words(about: dict[str, Any]) -> str:
    """The stock-recruit curve of a stock that has one."""
    curve = _CURVES.get(about["curve"], about["curve"])
    if about["own_curve"]:
        return f"the assessment's own {curve} curve, which gives median recruitment"
    lag = {0: "of the same year", 1: "a year later"}.get(
        about["lag"], f"{about['lag']} years later"
    )
    return (
        f"a {curve} curve through the estimated adults and the recruits {lag}, raised or lowered "
        f"to the mean of its departures in {spans(range(about['years'][0], about['years'][1] + 1))}"
    )


def _rate(value: float) -> str:
    return percent(value, 1)


def _last(result: Result, quantity: str, **labels: Any) -> Any:
    rows = fitted(result, quantity, **labels)
    return rows.iloc[-1] if len(rows) else None


def _counted(result: Result, status: dict[str, Any]) -> Any:
    return _last(result, "abundance", **({"stage": "adult"} if status["adults"] else {}))


def _findings(result: Result, status: dict[str, Any]) -> list[str]:
    goals, clauses, gaps = status["goals"], [], []
    for name, verdicts in _VERDICTS.items():
        goal, (title, quantity) = goals[name], _GOALS[name]
        clauses.append(verdicts[goal.get("past")])
        if goal["undefined"]:
            gaps.append(f"The {title.lower()} is undefined, because {goal['undefined']}.")
        elif goal["unknown"]:
            gaps.append(f"The {title.lower()} cannot be applied, because {goal['unknown']}.")
        else:
            probability = chance(_last(result, quantity).estimate)
            clauses[-1] += f" (probability that it was: {probability})"
    year = _counted(result, status).time
    if len(gaps) == 2:
        reasons = {goals[name]["undefined"] or goals[name]["unknown"] for name in _VERDICTS}
        if len(reasons) == 1:
            return [f"The status in {year} is not known, because {reasons.pop()}."]
        return [f"The status in {year} is not known.", *gaps]
    if failed(result, "scale"):
        gaps.append("What is said of the status rests on the stock's trend alone.")
    elif names := doubts(result):
        gaps.append(f"The status rests on a fit with failed checks ({names}).")
    return [f"In {year} {clauses[0]}, and {clauses[1]}.", *gaps]


def _goals_listing(result: Result, status: dict[str, Any]) -> Listing:
    rows, counted = [], _counted(result, status)
    for name, (title, quantity) in _GOALS.items():
        goal, is_rate = status["goals"][name], name.startswith("exploitation")
        form = _rate if is_rate else number
        now = form((_last(result, "exploitation_rate") if is_rate else counted).estimate)
        if goal["undefined"]:
            rows.append([title, goal["basis"], MISSING, now, MISSING])
        else:
            value, past = with_interval(_last(result, name), form), _last(result, quantity).estimate
            rows.append([title, goal["basis"], value, now, chance(past)])
    what = f"{'adults' if status['adults'] else 'abundance'} in {result._stored('stock')['unit']}"
    caption = f"Thresholds and targets{interval_words(result)}; {what}"
    return Listing(caption, ["", "Basis", "Value", f"In {counted.time}", "Chance past it"], rows)


def _kobe(result: Result, status: dict[str, Any]) -> list[Figure | str]:
    x, y = (
        fitted(result, f"{measure}_over_threshold") for measure in ("abundance", "exploitation")
    )
    if not (len(x) and len(y)):
        return ["There is no Kobe plot, because it needs both thresholds."]
    right = max(1.1 * x.estimate.max(), 1.5)
    top = max(1.1 * y.estimate.max(), min(1.05 * y.upper.iloc[-1], 3), 1.3)
    last_x, last_y = x.iloc[-1], y.iloc[-1]

    def shade(axes: Any) -> None:
        axes.fill_between([0, 1, 1, right], 1, color=_MIXED, lw=0, zorder=0)
        axes.fill_between([1, right], 1, top, color=_MIXED, lw=0, zorder=0)
        axes.fill_between([1, right], 1, color=_SAFE, lw=0, zorder=0)
        axes.fill_between([0, 1], 1, top, color=_UNSAFE, lw=0, zorder=0)
        axes.plot(x.estimate, y.estimate, color="#777777", lw=0.7, zorder=1)
        axes.hlines(last_y.estimate, last_x.lower, last_x.upper, color="#D55E00", lw=0.8)
        axes.set(xlim=(0, right), ylim=(0, top))
        axes.grid(False)

    step = 10 * (1 + len(x) // 80)
    names = {i: str(year) for i, year in enumerate(x.time[:-1]) if i == 0 or year % step == 0}
    layers: list[Layer] = [
        Guide(x=1, color="black"),
        Guide(y=1, color="black"),
        Points(x.estimate[:-1], y.estimate[:-1], color="black"),
        Points(x.estimate[-1:], y.estimate[-1:], y.lower[-1:], y.upper[-1:], str(last_x.time), 1),
        shade,
        path_labels(x.estimate, y.estimate, names),
    ]
    for measure, axis, color in (("abundance", "x", 0), ("exploitation", "y", 2)):
        if (target := _last(result, f"{measure}_target")) is not None:
            at: Any = {axis: target.estimate / _last(result, f"{measure}_threshold").estimate}
            layers.append(Guide(**at, label=f"{measure} target", color=color))
    counted = "Adults" if status["adults"] else "Abundance"
    caption = (
        "Kobe plot. Left of the upright line the stock is overfished, and above the level line "
        "overfishing is occurring. Bars are the last year's 95% intervals."
    )
    caption += " The scale check failed, so read only the trend." * failed(result, "scale")
    panel = Panel(f"{counted} / threshold (ratio)", "Exploitation rate / threshold (ratio)", layers)
    return [Figure("kobe", caption, [panel], height=4.2)]


def _point_title(name: str) -> str:
    if name.startswith("spr"):
        return f"{name.removeprefix('spr')}% of spawning potential"
    return "MSY" if name == "msy" else f"{name.capitalize()} tier"


def _points_listings(result: Result, status: dict[str, Any]) -> list[Listing]:
    unit, listings = result._stored("stock")["unit"], []
    names = [point["name"] for point in status["points"] if not point["undefined"]]
    tables: dict[str, list[tuple[str, str, Format]]] = {
        "Fishing at each point, in the assessment's dynamics": [
            ("exploitation_rate", "Exploitation rate", _rate),
            ("fishing_mortality", "F (per year)", number),
            ("spawning_ratio", "Spawning potential", percent),
        ],
        "Where the stock then settles": [
            ("abundance", f"Abundance ({unit})", number),
            ("catch", f"Yearly catch ({unit})", number),
        ],
    }
    for caption, fields in tables.items():
        columns = {"Point": [_point_title(name) for name in names]}
        for field, heading, form in fields:
            rows = [_last(result, f"reference_{field}", point=name) for name in names]
            if any(row is not None for row in rows):
                columns[heading] = [MISSING if r is None else with_interval(r, form) for r in rows]
        listings += [Listing.of(caption + interval_words(result), columns)] * bool(names)
    return listings


def _undefined(status: dict[str, Any]) -> list[str]:
    named = [(_point_title(point["name"]), point["undefined"]) for point in status["points"]]
    named += [
        (_GOALS[name][0].lower(), goal["undefined"]) for name, goal in status["goals"].items()
    ]
    sentences = [
        f"Undefined, because {reason}: {listing(t for t, r in named if r == reason)}."
        for reason in dict.fromkeys(reason for _, reason in named if reason)
    ]
    about = status["recruitment"]
    if about and about["no_curve"]:
        sentences.append("With no curve, abundance and catch are those of average recruitment.")
    if about and about["left_out"] and not about["own_curve"]:
        sentences.append(
            f"The curve leaves out {spans(about['left_out'])}, whose recruits or parents ran to 0."
        )
    return sentences


def _tiers(result: Result, status: dict[str, Any]) -> list[Listing | str]:
    if not status["tiers"]:
        return []
    now = _last(result, "fishing_mortality")
    rows = []
    for name, tier in status["tiers"].items():
        limit = tier["fishing_mortality"]
        comparable = limit is not None and status["recruitment"] and not failed(result, "scale")
        above = bool(now.estimate > limit) if comparable else None
        rows.append([name.capitalize(), tier["symbol"], limit, above, tier["refers_to"]])
    header = ["Tier", "Point", "F (per year)", f"Exceeded in {now.time}", "Which F"]
    table = Listing("The three tiers of Miller and Houde (1999), from [biology]", header, rows)
    if not status["recruitment"]:
        return [table]
    return [
        table,
        "The tiers come from other models of the stock than the assessment. Each is compared with "
        f"the assessment's F on fully vulnerable animals, which was {number(now.estimate)} per "
        f"year in {now.time}, so the comparison holds only as far as the models agree on which "
        "animals those are.",
    ]


def _equilibrium_figure(result: Result, status: dict[str, Any]) -> list[Figure]:
    unit, about = result._stored("stock")["unit"], status["recruitment"]
    curves = {key: np.array(values, dtype=float) for key, values in status["equilibrium"].items()}
    shown = curves["exploitation_rate"] <= 1.5
    rate, last = curves["exploitation_rate"][shown], _last(result, "exploitation_rate")
    guides = [Guide(x=last.estimate, label=str(last.time), color="black")]
    for role, color in (("threshold", 1), ("target", 2)):
        if (goal := _last(result, f"exploitation_{role}")) is not None:
            guides.append(Guide(x=goal.estimate, label=role, color=color))
    panels = [
        Panel("Exploitation rate (share)", label, [Line(rate, y[shown], color=0), *guides], title)
        for title, label, y in (
            ("Spawning potential", "Share of unfished", curves["spawning_ratio"]),
            ("Sustainable catch", f"Catch ({unit})", curves["catch"]),
        )
        if np.isfinite(y).any()
    ]
    if about:
        layers: list[Layer] = [
            Points(about["pairs"]["adults"], about["pairs"]["recruits"], color="black")
        ]
        line = about["line"]
        layers += [Line(line["adults"], line["recruits"], color=0)] if line else []
        panels.append(Panel(f"Adults ({unit})", f"Recruits ({unit})", layers, "Recruitment"))
    caption = "The assessment's stock at equilibrium under each constant exploitation rate."
    return [Figure("equilibrium", caption, panels, columns=2, height=2.7)] if panels else []


def _method(status: dict[str, Any]) -> list[str | Equation]:
    about = status["recruitment"]
    method: list[str | Equation] = [
        "Reference points are equilibria of the assessment's own dynamics, so that they measure "
        "exploitation and abundance as the assessment does. The status compares the last year's "
        f"estimates with the thresholds. Probabilities and intervals come from {status['draws']:,} "
        "joint draws of the stock and its reference points, from the fit's covariance."
    ]
    if about:
        method.append(
            "Spawning potential is the number of adults for each recruit, as a share of that "
            "without fishing. Unless the stock file sets others, the thresholds and the "
            "exploitation target are those adopted for Chesapeake Bay in 2001 (Lambert 2005): 10% "
            "and 20% of spawning potential, and the lowest abundance on record."
        )
    if about and about["curve"]:
        method.append(f"MSY rests on {recruitment_words(about)}.")
    if about and about["curve"] and not about["own_curve"]:
        method.append(
            "The curve is refitted to resampled departures in each draw. It takes the estimates as "
            "data, and their errors tend to overstate how well the stock withstands fishing."
        )
    return method
