"""What happens in each season, and in what order."""

from typing import Any

import numpy as np

from sapidus._report.page import Block, Figure, Guide, Layer, Line, Listing, Panel, Points
from sapidus._result import Result
from sapidus._words import capital, count, listing, percent

_MONTHS = 12
# A survey this near the end of a season is made in the next.
_ROUNDING = 1e-3


def blocks(result: Result) -> list[Block]:
    about = result._stored("structure")
    bounds = np.r_[0, np.cumsum(about["lengths"])]
    seasons = range(1, len(bounds))
    made = {name: _season_of(timing, bounds) for name, timing in about["surveys"].items()}
    columns: dict[str, Any] = {
        "Season": list(seasons),
        "Months gone": [_months(bounds[s - 1], bounds[s]) for s in seasons],
        "Share of M": [percent(share) for share in about["mortality_shares"]],
        "Events, in order": [_events(about, season) for season in seasons],
        "Surveys": [listing(n for n in made if made[n] == season) for season in seasons],
    }
    table = Listing.of("The seasons of the model's year; M is natural mortality", columns)
    return [_figure(about, _MONTHS * bounds), table]


def _season_of(timing: float, bounds: Any) -> int:
    holds = (abs(timing - bounds[:-1]) < _ROUNDING) | (timing < bounds[1:] - _ROUNDING)
    return int(holds.argmax()) + 1 if holds.any() else len(holds)


def _months(start: float, end: float) -> str:
    return " to ".join(dict.fromkeys(f"{round(_MONTHS * at, 1):g}" for at in (start, end)))


def _events(about: dict[str, Any], season: int) -> str:
    fleets = listing(name for name, seasons in about["fleets"].items() if season in seasons)
    causes = ["natural deaths"] if about["mortality_shares"][season - 1] else []
    causes += [f"fishing by {fleets}"] if fleets else []
    entering = about["recruit_shares"][season - 1]
    events = {
        "recruitment": f"{percent(entering)} of recruits enter" if entering else "",
        "spawning": "spawners are counted" if season == about["spawning_season"] else "",
        "deaths": ", with ".join(causes),
        "growth": "molting" if season in about["molt_seasons"] else "",
    }
    tagged = [name for name, seasons in about["tag_releases"].items() if season in seasons]
    said = ["tags are released"] if tagged else []
    text = "; ".join(filter(None, [*said, *(events[name] for name in about["order"])]))
    if (steps := about["steps"][season - 1]) > 1:
        text += f" (in {count(steps, 'step')})"
    return capital(text)


def _figure(about: dict[str, Any], bounds: Any) -> Figure:
    def moments(event: str, seasons: list[int]) -> list[float]:
        early = about["order"].index(event) < about["order"].index("deaths")
        times = []
        for season in seasons:
            steps = np.linspace(bounds[season - 1], bounds[season], about["steps"][season - 1] + 1)
            each = steps[:-1] if early else steps[1:]
            times += list(each) if event == "growth" else [each[0 if early else -1]]
        return times

    entering = [season for season, share in enumerate(about["recruit_shares"], 1) if share]
    instants = {
        "Recruits enter": (moments("recruitment", entering), 2),
        "Molting": (moments("growth", about["molt_seasons"]), 2),
        "Spawners counted": (moments("spawning", [about["spawning_season"]]), 2),
        **{f"Survey: {name}": ([_MONTHS * at], 0) for name, at in about["surveys"].items()},
        **{
            f"Tagging: {name}": ([bounds[season - 1] for season in seasons], 3)
            for name, seasons in about["tag_releases"].items()
        },
    }
    layers: list[Layer] = [Guide(x=at) for at in bounds]
    for row, (times, color) in enumerate(instants.values()):
        layers.append(Points(times, [row] * len(times), color=color))
    for row, seasons in enumerate(about["fleets"].values(), len(instants)):
        for season in seasons:
            span = np.unique(bounds[season - 1 : season + 1])
            at = np.full(len(span), row)
            layers.append(Line(span, at, at - 0.25, at + 0.25, color=1))
    layers.append(lambda axes: axes.grid(False, axis="x"))
    rows = [*instants, *(f"Fishing: {name}" for name in about["fleets"])]
    alt = " ".join(
        f"{name} at month {listing(dict.fromkeys(f'{round(at, 1):g}' for at in times))}."
        for name, (times, _) in instants.items()
        if times
    )
    return Figure(
        "calendar",
        "When each event comes in the model's year. Upright lines part the seasons.",
        [Panel("Months from the start of the year", "", layers, rows=rows)],
        height=0.75 + 0.26 * len(rows),
        alt=alt,
    )
