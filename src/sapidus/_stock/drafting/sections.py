"""A ``[[fleet]]``, ``[[survey]]`` or ``[[tags]]`` for each that a user's tables hold."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sapidus._population.sized.passage import CAUGHT, KEPT
from sapidus._stock.drafting.lines import guessed, needed, offered, told
from sapidus._stock.drafting.population import sizes_in
from sapidus._stock.drafting.roles import Given, Roles
from sapidus._stock.guesses import error_column
from sapidus._stock.sized.labels import ALL, is_filled, words_in
from sapidus._stock.sized.samples import SHARES
from sapidus._stock.sized.units import is_weight, unit_in
from sapidus._tables.headings import fold, means


class Sections:
    """Fleets and surveys by name, each with the sizes that bear its name."""

    def __init__(self, roles: Roles, edges: list[float], seasons: int) -> None:
        self.roles, self.edges, self.seasons, self.sexes = roles, edges, seasons, roles.sexes()
        self.fleets = self._named("catch", "fleet")
        self.surveys = self._named("indices", "survey", taken=self.fleets)
        self.sizes: dict[str, Given] = {}
        owners = [*self.fleets, *self.surveys]
        for label, given in self._named("sizes", "source", "fleet", "survey").items():
            same = [name for name in owners if fold(name) == fold(label)]
            within = [name for name in owners if f"_{fold(name)}_" in f"_{fold(label)}_"]
            if len(found := same or within) == 1 and found[0] not in self.sizes:
                self.sizes[found[0]] = given
            else:
                line = told({"sizes": self._sizes(given)})[0]
                why = f'no one fleet or survey is named "{label}". Give the right one: {line}'
                roles.leave_out(given, why)
        years = np.concatenate([given.table.years() for given in self.fleets.values()])
        self.years = set(range(years.min(), years.max() + 1))

    def _named(
        self, role: str, *columns: str, taken: Mapping[str, Given] | None = None
    ) -> dict[str, Given]:
        named: dict[str, Given] = {}
        for table in self.roles[role]:
            for name, given in table.parts(*columns).items():
                own = name
                while own in named or own in (taken or {}):
                    own += f" ({table.name})"
                named[own] = given
        return named

    def _sizes(self, given: Given) -> dict[str, Any]:
        sizes = sizes_in(given)
        beyond = len(sizes) and (sizes[0] < self.edges[0] or sizes[-1] >= self.edges[-1])
        return {**given.keys, "pool": True} if beyond else dict(given.keys)

    def _sampled(self, name: str) -> Iterator[str]:
        keys, table = self._sizes(self.sizes[name]), self.sizes[name].table
        if any(map(table.has, SHARES)) and not table.has("sample_size"):
            yield guessed("sizes", keys | {"sample_size": 100}, "the animals in each sample")
        elif "pool" in keys:
            yield guessed("sizes", keys, "sizes beyond the classes go into the first and the last")
        else:
            yield from told({"sizes": keys})
        others = 'or "domed", "smooth" or "free"'
        if len(self.sexes) > 1:
            others += '; add by = ["sex"] if the sexes differ'
        yield guessed("selectivity", {"form": "logistic"}, others)

    def unit(self) -> str | None:
        """The first that the catch states."""
        return next(filter(None, map(_unit_of, self.fleets.values())), None)

    def fleet(self, name: str) -> Iterator[str]:
        given = self.fleets[name]
        table, column = given.table, given.column
        yield from ["[[fleet]]", *told({"name": name, **given.keys})]
        yield from told({} if column == "catch" else {"column": column})
        if not _unit_of(given) and self.unit():
            yield guessed("unit", self.unit(), "of this catch")
        if not is_filled(table, "cv"):
            key = "sd" if is_filled(table, "sd") else "cv"
            yield guessed(key, "sd" if key == "sd" else 0.05, "the error of each catch")
        rows = pd.DataFrame(
            {"year": table.years(), "season": given.seasons()}
            | {label: words_in(table, label) for label in ("sex", "kind")}
        )
        if self._has_gaps(rows):
            yield needed("no_row", "closed", 'what a year with no row means; or "unknown"')
        if self.seasons > 1 and not rows.season.any():
            about = "each season's share of the effort; by default, its share of the year"
            yield offered("seasons", [1] + [0] * (self.seasons - 1), about)
        if name in self.sizes:
            yield from self._sampled(name)
        else:
            other = next((own for own in self.fleets if own in self.sizes), None)
            about = "it has no sizes, so give a curve, another's, or 1 for all sizes alike"
            yield needed("selectivity", {"like": other} if other else 1, about)
        caught = table.numbers(column, missing=True, at_least=0) > 0
        yield from self._discards(rows[caught], is_filled(table, "discard_mortality"))

    def _has_gaps(self, rows: pd.DataFrame) -> bool:
        for _, own in rows.groupby("season"):
            apart = set(own.sex) == {"female", "male"}
            efforts = [each for _, each in own.groupby("sex")] if apart else [own]
            if any(set(effort.year) != self.years for effort in efforts):
                return True
        return False

    def _discards(self, rows: pd.DataFrame, has_mortality: bool) -> Iterator[str]:
        shares: dict[str, float | str] = {}
        for sex in self.sexes or [ALL]:
            fates = set(rows.kind[rows.sex.isin([sex, ALL])])
            shares[sex] = "estimate" if len(fates) > 1 else float(fates == {KEPT})
        if "estimate" in shares.values() or CAUGHT in set(rows.kind):
            write = needed if has_mortality or len(set(rows.kind)) > 1 else offered
            same = len(set(shares.values())) == 1
            yield write(
                "retention",
                next(iter(shares.values())) if same else shares,
                "the share that is kept, by size; or give minimum_size instead",
            )
        limit = self.edges[len(self.edges) // 2]
        yield offered("minimum_size", limit, "smaller animals are discarded; by default, no limit")
        if not has_mortality:
            sexes = rows.groupby("season").sex.agg(set)
            spared = any(ALL not in own and len(own) < len(self.sexes) for own in sexes)
            write = needed if spared or set(rows.kind) not in ({KEPT}, {CAUGHT}) else offered
            yield write("discard_mortality", 0.1, "the share of its discards that die")

    def survey(self, name: str) -> Iterator[str]:
        """One section for each sex and maturity. The first has the sizes of their gear."""
        parts = {"": self.surveys[name]}
        for label in ("sex", "maturity"):
            parts = {
                f"{words} {word}" if len(own) > 1 else words: part
                for words, given in parts.items()
                for own in [given.parts(label)]
                for word, part in own.items()
            }
        first = name + next(iter(parts))
        for words, given in parts.items():
            yield from ["", "[[survey]]", *told({"name": name + words, **given.keys})]
            yield from self._index(given)
            if name not in self.sizes:
                yield offered("size_range", [self.edges[1], self.edges[-1]], "by default, all")
            elif name + words == first:
                yield from self._sampled(name)
            else:
                yield guessed("selectivity", {"like": first}, "as it is the same gear")

    def _index(self, given: Given) -> Iterator[str]:
        table, column = given.table, given.column
        yield from told({"column": column})
        plain = next(((key, key) for key in ("cv", "sd") if is_filled(table, key)), None)
        if error := error_column(column, table) or (plain if means(column, "index|cpue") else None):
            yield from told(dict([error]))
        else:
            yield guessed("sd", "estimate", "its error on the log scale; or cv, or a column")
        season = int(given.seasons()[0])
        timing = round((season - 1) / self.seasons, 3) if season else 0.5
        yield needed("timing", timing, "the share of the year gone when it is made")
        if all(is_weight(unit) is None for unit in _units(given)):
            yield needed("counts", "numbers", 'or "biomass"')
        yield offered("catchability", 1, "for an absolute survey; by default it is estimated")

    def tags(self) -> Iterator[str]:
        releases, returns = self.roles.one("releases"), self.roles.one("returns")
        if not (releases and returns):
            for given in filter(None, [releases, returns]):
                self.roles.leave_out(given, "tags need a table of releases and one of returns")
            return
        by_sex = len(self.sexes) > 1 and is_filled(returns.table, "sex")
        for name, own in (releases.parts("sex") if by_sex else {"": releases}).items():
            keys = {key: value for key, value in own.keys.items() if key != "file"}
            files = {"releases": own.keys["file"], "returns": returns.keys["file"]}
            title = f"tags {name}" if own is not releases else "tags"
            yield from ["", "[[tags]]", *told({"name": title} | files | keys)]
            if len(self.sexes) > 1 and len(sexes := own.labels("sex")) == 1 and ALL not in sexes:
                yield from told({"sex": min(sexes)})
            elif len(self.sexes) > 1:
                yield needed("sex", "female", "the sex that was tagged")
            yield offered("maturity", "mature", "at tagging, if that sex has a terminal molt")
            prior = {"prior": {"median": 0.5, "sd": 0.3}}
            yield needed("reporting_rate", prior, "the share of tags on kept animals sent in")
            yield offered("tag_loss", 0.05, "per year; by default, none")


def _units(given: Given) -> list[str]:
    table = given.table
    rows = table.text("unit", missing=True).tolist() if is_filled(table, "unit") else []
    return [table.unit(given.column), *dict.fromkeys(rows)]


def _unit_of(given: Given) -> str | None:
    return next(filter(unit_in, _units(given)), None)
