"""Stock status and reference points."""

from typing import Any

import numpy as np

from sapidus._report.blocks import Format, share, with_interval, words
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
from sapidus._report.pages.assess import sexes
from sapidus._report.pages.assess.abundance import failed, fitted, interval_words, relative
from sapidus._report.pages.assess.kinds.production import msy_is_supported
from sapidus._report.pages.assess.measures import (
    SPAWNERS,
    has_sizes,
    rate_of,
    size_of,
    spawners,
)
from sapidus._report.pages.assess.verdict import (
    PROBABILITIES,
    chance,
    findings,
    last,
    latest,
    level,
)
from sapidus._report.path_labels import path_labels
from sapidus._report.sources import MILLER_HOUDE
from sapidus._result import Result
from sapidus._words import (
    LIKELY,
    MISSING,
    UNLIKELY,
    capital,
    listing,
    number,
    percent,
    spans,
    spoken,
)

_CLARK = (
    "Clark, W. G. (1991). Groundfish exploitation rates based on life history parameters. Canadian "
    "Journal of Fisheries and Aquatic Sciences 48: 734-750."
)
_CURVES = {"beverton-holt": "Beverton-Holt", "ricker": "Ricker"}
_THRESHOLDS = ("abundance_threshold", "exploitation_threshold")
_SAFE, _MIXED, _UNSAFE = "#d9efe6", "#fbf3cf", "#f6d9c9"


def part(result: Result) -> Page:
    status = result._stored("status")
    if status is None:
        return Page("", [])
    if "none" in status:
        return Page("", [f"The stock has no status, because {status['none']}."])
    verdicts = [*findings(result, status), *sexes.worse_off(result, status)]
    if relative(result):
        judged = all(
            not (goal["undefined"] or goal["unknown"]) for goal in status["goals"].values()
        )
        sections = [Section("Status", _kobe(result, status))] if judged else []
        return Page("", verdicts, sections=sections, method=_method(result, status))
    points = [*_points_listings(result, status), *_undefined(status), *_tiers(result, status)]
    return Page(
        "",
        verdicts,
        [_goals_listing(result, status)] * any(not g["undefined"] for g in status["goals"].values())
        + sexes.by_sex(result),
        [
            Section("Status", _kobe(result, status)),
            Section("Reference points", [*points, *_equilibrium_figure(result, status)]),
        ],
        _method(result, status),
        [_CLARK] * bool(status["recruitment"]) + [MILLER_HOUDE] * bool(status["tiers"]),
    )


def recruitment_words(about: dict[str, Any]) -> str:
    """The stock-recruit curve of a stock that has one."""
    curve = _CURVES.get(about["curve"], about["curve"])
    if about["own_curve"]:
        return f"the assessment's own {curve} curve, which gives median recruitment"
    lag = {0: "of the same year", 1: "a year later"}.get(
        about["lag"], f"{about['lag']} years later"
    )
    parents = "spawning biomass" if "units" in about else "adults"
    return (
        f"a {curve} curve through the estimated {parents} and the recruits {lag}, raised or "
        f"lowered to the mean of its departures in {_pool(about)}"
    )


def _pool(about: dict[str, Any]) -> str:
    return spans(range(about["years"][0], about["years"][1] + 1))


def _is_level(status: dict[str, Any]) -> bool:
    """Whether a stock with sizes has its mean recruitment, and so no MSY."""
    return (status["recruitment"] or {}).get("lowest") is not None


def _msy_is_withheld(result: Result, status: dict[str, Any]) -> bool:
    if result._stored("production"):
        return not msy_is_supported(result)
    return bool(status.get("msy_doubt")) or failed(result, "msy")


def _goals_listing(result: Result, status: dict[str, Any]) -> Listing:
    rows, size, rate = [], size_of(result), rate_of(result)
    for name, quantity in PROBABILITIES.items():
        goal, now = status["goals"][name], latest(result, status, name)
        is_rate, role = name.startswith("exploitation"), name.partition("_")[2]
        form, side = (rate.form, "above") if is_rate else (number, "below")
        title = words(name)
        if size.during if not is_rate else not rate.is_share:
            title = f"{'F' if is_rate else 'Biomass'} {role}"
        value = past = MISSING
        if not goal["undefined"]:
            value = with_interval(level(result, status, name), form)
        if not (goal["undefined"] or goal["unknown"]):
            past = f"{chance(last(result, quantity).estimate)} {side} it"
        basis = goal["basis"]
        if "MSY" in basis and _msy_is_withheld(result, status):
            basis += " (the data do not determine MSY)"
        rows.append([title, basis, value, f"{form(now.estimate)} in {now.time}", past])
    what = f"{size.name} in {size.unit}"
    if rate.group or not rate.is_share:
        what += f", and {rate.title}" + ("" if rate.is_share else " per year")
    caption = f"Thresholds and targets{interval_words(result)}; {what}"
    return Listing(caption, ["Level", "Basis", "Value", "Latest", "Probability"], rows)


def _kobe(result: Result, status: dict[str, Any]) -> list[Figure | str]:
    x, y = (
        fitted(result, f"{measure}_over_threshold") for measure in ("abundance", "exploitation")
    )
    both = x.estimate.notna() & y.estimate.notna() if len(x) == len(y) else []
    if not any(both) or any(status["goals"][name]["undefined"] for name in _THRESHOLDS):
        return ["There is no Kobe plot, because it needs both thresholds."]
    x, y = (rows[both].reset_index(drop=True) for rows in (x, y))
    right = max(1.1 * x.estimate.max(), 1.5)
    top = max(1.1 * y.estimate.max(), min(1.05 * y.upper.iloc[-1], 3), 1.3)
    last_x, last_y = x.iloc[-1], y.iloc[-1]

    def shade(axes: Any) -> None:
        axes.fill_between([0, 1, 1, right], 1, color=_MIXED, lw=0, zorder=0)
        axes.fill_between([1, right], 1, top, color=_MIXED, lw=0, zorder=0)
        axes.fill_between([1, right], 1, color=_SAFE, lw=0, zorder=0)
        axes.fill_between([0, 1], 1, top, color=_UNSAFE, lw=0, zorder=0)
        _draw_path(axes, x.estimate.to_numpy(), y.estimate.to_numpy(), (right, top))
        axes.hlines(last_y.estimate, last_x.lower, last_x.upper, color="#D55E00", lw=0.8)
        axes.set(xlim=(0, right), ylim=(0, top))
        axes.grid(False)
        axes.tick_params(bottom=True, left=True)

    step = 10 * (1 + len(x) // 80)
    names = {i: str(year) for i, year in enumerate(x.time[:-1]) if i == 0 or year % step == 0}
    layers: list[Layer] = [
        Guide(x=1, color="black"),
        Guide(y=1, color="black"),
        Points(x.estimate[:-1], y.estimate[:-1], color="gray"),
        Points(x.estimate[-1:], y.estimate[-1:], y.lower[-1:], y.upper[-1:], str(last_x.time), 1),
        shade,
        path_labels(x.estimate, y.estimate, names),
    ]
    size, rate = size_of(result), rate_of(result)
    for measure, short, axis, color in (
        ("abundance", "biomass" if size.during else "abundance", "x", 0),
        ("exploitation", "exploitation" if rate.is_share else "F", "y", 2),
    ):
        if (target := level(result, status, f"{measure}_target")) is not None:
            threshold = level(result, status, f"{measure}_threshold")
            at: Any = {axis: target.estimate / threshold.estimate}
            layers.append(Guide(**at, label=f"{short} target", color=color))
    caption = (
        "Kobe plot. Arrows lead from each year to the next, and darken with time. Left of the "
        f"upright line the stock is below its threshold, and above the level line {rate.name} is "
        "above its own. Bars are 95% intervals, in the last year with both."
    )
    panel = Panel(
        f"{words(size.name)} / threshold (ratio)",
        f"{capital(rate.title)} / threshold (ratio)",
        layers,
    )
    alt = " ".join(
        f"In {x.time.iloc[i]} the stock was at {number(x.estimate.iloc[i], 2)} times its "
        f"threshold, and {rate.name} at {number(y.estimate.iloc[i], 2)} times its own."
        for i in (0, -1)
    )
    return [Figure("kobe", caption, [panel], height=4.2, alt=alt)]


def _draw_path(axes: Any, x: Any, y: Any, reach: tuple[float, float]) -> None:
    """An arrow for each year, but for a step too short to hold one."""
    dx, dy = np.diff(x), np.diff(y)
    grays = np.repeat(np.linspace(0.62, 0.05, len(dx))[:, None], 3, axis=1)
    long = np.hypot(dx / reach[0], dy / reach[1]) > 0.02
    axes.plot(x, y, color="#999999", lw=0.5, zorder=1)
    if long.any():
        axes.quiver(
            x[:-1][long], y[:-1][long], dx[long], dy[long], color=grays[long], zorder=2.5,
            angles="xy", scale_units="xy", scale=1, width=0.0018, headwidth=7, headlength=9,
            headaxislength=8,
        )  # fmt: skip


def _point_title(name: str) -> str:
    if name.startswith("spr"):
        return f"{name.removeprefix('spr')}% of spawning potential"
    return "MSY" if name == "msy" else f"{name.capitalize()} tier"


def _points_listings(result: Result, status: dict[str, Any]) -> list[Listing]:
    unit, listings = result._stored("stock")["unit"], []
    names = [point["name"] for point in status["points"] if not point["undefined"]]
    if _msy_is_withheld(result, status):
        names = [name for name in names if name != "msy"]
    tables: dict[str, list[tuple[str, str, Format]]] = {
        "Fishing at each point, in the assessment's dynamics": [
            ("exploitation_rate", "Exploitation rate", share),
            ("fishing_mortality", "F (per year)", number),
            ("spawning_ratio", "Spawning potential", percent),
        ],
        "Where the stock then settles": [
            ("abundance", f"Abundance ({unit})", number),
            ("catch", f"Yearly catch ({unit})", number),
        ],
    }
    rate = rate_of(result)
    if has_sizes(result):
        fishing, settled = tables.values()
        own = spawners(result)
        fishing[1] = ("fishing_mortality", "F on the most fished (per year)", number)
        fishing[2] = ("spawning_ratio", words(own.name.replace("biomass", "potential")), percent)
        fishing[:0] = [(rate.quantity, rate.heading, rate.form)] if rate.group else []
        settled.insert(0, (SPAWNERS, f"{words(own.name)} ({own.unit})", number))
    for caption, fields in tables.items():
        columns = {"Point": [_point_title(name) for name in names]}
        for field, heading, form in fields:
            sex = rate.group if heading == rate.heading else {}
            rows = [last(result, f"reference_{field}", point=name, **sex) for name in names]
            if any(row is not None for row in rows):
                columns[heading] = [MISSING if r is None else with_interval(r, form) for r in rows]
        listings += [Listing.of(caption + interval_words(result), columns)] * bool(names)
    return listings


def _undefined(status: dict[str, Any]) -> list[str]:
    named = [(_point_title(point["name"]), point["undefined"]) for point in status["points"]]
    named = [pair for pair in named if not (pair[0] == "MSY" and _is_level(status))]
    named += [(name.replace("_", " "), goal["undefined"]) for name, goal in status["goals"].items()]
    sentences = [
        f"Undefined, because {reason}: {listing(t for t, r in named if r == reason)}."
        for reason in dict.fromkeys(reason for _, reason in named if reason)
    ]
    about = status["recruitment"]
    if _is_level(status):
        recruits = f"{number(about['level'])} {spoken(about['units']['recruits'])}"
        mean = (
            f"These points assume the mean recruitment of {_pool(about)}, {recruits} a year, "
            "however few the spawners. So there is no MSY, and the catch at a point that leaves "
            "few spawners may not last."
        )
        return [*sentences, mean]
    if about and about["no_curve"]:
        sentences.append("With no curve, abundance and catch are those of average recruitment.")
    if about and (doubt := status.get("msy_doubt")):
        sentences.append(f"The data do not determine MSY, because {doubt}.")
    if about and about["left_out"] and not about["own_curve"]:
        why = "the data barely show" if "units" in about else "or parents ran to 0"
        sentences.append(f"The curve leaves out {spans(about['left_out'])}, whose recruits {why}.")
    return sentences


def _tiers(result: Result, status: dict[str, Any]) -> list[Listing | str]:
    if not status["tiers"] or not status["points"]:
        return []
    now = last(result, "fishing_mortality")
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
    if not status["equilibrium"] or all(point["undefined"] for point in status["points"]):
        return []
    curves = {key: np.array(values, dtype=float) for key, values in status["equilibrium"].items()}
    shown = curves["exploitation_rate"] <= 1.5
    rate = rate_of(result)
    rates = curves.get("rate", curves["exploitation_rate"])[shown]
    now = latest(result, status, "exploitation")
    guides = [Guide(x=now.estimate, label=str(now.time), color="black")]
    for role, color in (("threshold", 1), ("target", 2)):
        if (goal := level(result, status, f"exploitation_{role}")) is not None:
            guides.append(Guide(x=goal.estimate, label=role, color=color))
    if _is_level(status):
        curves["catch"] = np.nan * curves["catch"]
    panels = [
        Panel(
            rate.heading,
            label,
            [Line(rates, y[shown], color=0), *guides],
            title,
            percent_x=rate.is_share,
            percent_y=label.startswith("Share"),
        )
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
        labels = f"Adults ({unit})", f"Recruits ({unit})"
        if units := about.get("units"):
            parents = words(spawners(result).name)
            labels = f"{parents} ({units['adults']})", f"Recruits ({units['recruits']})"
        if _is_level(status):
            bends = [0, about["lowest"], max(about["lowest"], *about["pairs"]["adults"])]
            layers.append(Line(bends, [0, about["level"], about["level"]], color=0))
        panels.append(Panel(*labels, layers, "Recruitment"))
    caption = f"The assessment's stock at equilibrium under each constant {rate.title}."
    if _is_level(status):
        caption += (
            " The line through the recruits is what projections assume: their mean, falling in "
            "proportion once spawners are below their lowest on record."
        )
    if _msy_is_withheld(result, status) and np.isfinite(curves["catch"]).any():
        caption += " The data do not determine the peak of the catch, so read no MSY from it."
    return [Figure("equilibrium", caption, panels, columns=2, height=2.7)] if panels else []


def _method(result: Result, status: dict[str, Any]) -> list[str | Equation]:
    about, size = status["recruitment"], size_of(result)
    counted = size.name if size.during else "abundance"
    method: list[str | Equation] = [
        f"The status sets the newest {counted}, and the {rate_of(result).title} of the last year "
        f"with a catch, against their thresholds. It is called likely at a probability of "
        f"{percent(LIKELY)} or more, unlikely at {percent(UNLIKELY)} or less, and otherwise too "
        f"close to call. Probabilities come from {status['draws']:,} joint draws of the stock and "
        "its reference points."
    ]
    if status["points"]:
        method.append(
            "Reference points are equilibria of the assessment's own dynamics, so that they "
            "measure exploitation and abundance as it does. They are no agency's, and cannot be "
            "compared with rates that rest on another model or on a raw survey."
        )
    if has_sizes(result):
        method.append(
            "Spawning potential is the spawning biomass for each recruit, as a share of that "
            "without fishing. Reference points keep the last year's biology, and the fleets' mix "
            f"of {spans(about['fishing_years'])}. The table of thresholds and targets gives the "
            "basis of each; the usual one is 35% of spawning potential (Clark 1991)."
        )
    elif about and "msy_doubt" in status:
        method.append(
            "Spawning potential is the number of adults for each recruit, as a share of that "
            "without fishing. Unless the stock file sets others, the exploitation threshold is the "
            "MSY rate where the data determine it, and otherwise the rate that leaves 35% of "
            "spawning potential (Clark 1991). The target is three quarters of it. The abundance "
            "target is the equilibrium at that threshold, and the abundance threshold is half that."
        )
    if about and about["curve"]:
        method.append(f"MSY rests on {recruitment_words(about)}.")
    if about and about["curve"] and not about["own_curve"]:
        method.append(
            "The curve is refitted to resampled departures in each draw. It takes the estimates as "
            "data, and their errors tend to overstate how well the stock withstands fishing."
        )
    return method
