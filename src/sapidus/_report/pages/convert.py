"""Landings as numbers of crabs."""

from sapidus._report.page import Figure, Line, Listing, Page, Panel, Section
from sapidus._report.sources import COLTON
from sapidus._report.trends import latest_finding
from sapidus._result import Result

_MOST_GRADES = 7


def page(result: Result) -> Page:
    total, rows = result.select("catch"), result.estimates
    unit = total.unit[0]
    columns = {"Year": total.time.tolist(), "All grades": total.estimate}
    lines = [Line(total.time, total.estimate, label="All grades", color="black")]
    if "grade" in rows:
        grades = rows.dropna(subset="grade").pivot(index="time", columns="grade", values="estimate")
        for grade in grades.sum().nlargest(_MOST_GRADES).index:
            columns[f"{grade} "] = grades[grade].fillna(0.0)
            lines.append(Line(grades.index, grades[grade].fillna(0.0), label=grade))
    figure = Figure(
        "catch",
        "The catch in numbers, in all and for the largest grades.",
        [Panel("Year", f"Catch ({unit})", lines)],
    )
    rates = Listing.of("Conversions", result._table("conversions").to_dict("list"))
    return Page(
        "Landings in numbers",
        [latest_finding(total, "The catch")],
        [Listing.of(f"Catch by year ({unit})", columns)],
        [Section("Catch", [figure, rates])],
        [
            "Each row of landings is multiplied by the crabs in a pound or a bushel of its kind, "
            "and the rows of a year are summed. The conversions are taken to be exact, so a change "
            "in the size of crabs is missed unless they vary by year."
        ],
        [COLTON],
    )
