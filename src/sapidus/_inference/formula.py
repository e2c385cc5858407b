"""Model formulas, restricted to columns and a list of functions, so that none can run code.

Before formulaic sees a formula, it is rebuilt from its tokens with every column renamed. No
text of the user's is ever evaluated.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sapidus._errors import InputError, suggest
from sapidus._inference.parameters import Array
from sapidus._tables.table import Table, fold

FUNCTIONS = ("C", "factor", "I", "log", "log10", "exp", "sqrt", "center", "scale", "poly", "bs")
_MOST_CHARACTERS = 1000
_MOST_DEGREE = 12
_TOKEN = re.compile(
    r"\s*(?:(?P<call>[^\W\d][\w.]*)\s*\(|(?P<keyword>df|degree)\s*=|(?P<name>[^\W\d][\w.]*)"
    r"|`(?P<quoted>[^`]+)`|(?P<number>[0-9]+(?:\.[0-9]+)?)|(?P<sign>\*\*|[-+*/:^(),]))"
)
_ALIAS = re.compile(r"v(\d+)_")


@dataclass(frozen=True)
class Design:
    """A design matrix, with each column's name and the positions of each term's columns."""

    matrix: Array
    names: list[str]
    terms: dict[str, list[int]]
    _formula: "Formula"
    _spec: Any

    def at(self, variables: pd.DataFrame) -> Array:
        """The same columns for other values of the variables, as in a prediction."""
        aliased = self._formula._aliased(variables)
        return np.asarray(self._spec.get_model_matrix(aliased), dtype=float)


class Formula:
    """The right side of a formula, such as ``~ year + poly(depth, 2) + month:river``.

    >>> formula = Formula("~ year * I(depth^2)")
    >>> formula.columns, formula.terms
    (['year', 'depth'], ['1', 'year', 'I(depth ** 2)', 'year:I(depth ** 2)'])
    """

    def __init__(self, text: str) -> None:
        import formulaic

        self.text = text
        self.columns: list[str] = []
        self._factors: set[str] = set()
        if not isinstance(text, str) or len(text) > _MOST_CHARACTERS:
            raise InputError(f"A formula is text of at most {_MOST_CHARACTERS} characters.")
        safe = self._rebuild(text.strip().removeprefix("~").strip())
        try:
            self._parsed = formulaic.Formula(safe)
        except (formulaic.errors.FormulaicError, SyntaxError, RecursionError) as error:
            raise self._error("its signs or brackets do not pair up. Check them") from error
        self.terms = [self._shown(str(term)) for term in self._parsed]
        self.term_columns = {
            name: [self.columns[int(i)] for i in dict.fromkeys(_ALIAS.findall(str(term)))]
            for name, term in zip(self.terms, self._parsed, strict=True)
        }

    @classmethod
    def from_terms(cls, terms: Sequence[str]) -> "Formula":
        """The formula with just these of another's ``terms``."""
        rest = [term for term in terms if term != "1"]
        return cls("~ " + " + ".join((rest or ["1"]) if "1" in terms else ["0", *rest]))

    def variables(self, table: Table, *, factors: Collection[str] = ()) -> pd.DataFrame:
        """The formula's columns, checked: numbers, or categories where they are labels."""
        forced = self._factors | {fold(name) for name in factors}
        columns: dict[str, Any] = {}
        for name in self.columns:
            if fold(name) not in forced and table.is_numeric(name):
                columns[name] = table.numbers(name)
            else:
                labels = table.labels(name)
                columns[name] = pd.Categorical(labels, sorted_labels(labels))
        return pd.DataFrame(columns, index=range(len(table)))

    def design(self, variables: pd.DataFrame) -> Design:
        """The design matrix for a frame of :meth:`variables`."""
        import formulaic

        try:
            with np.errstate(all="ignore"):
                matrix = self._parsed.get_model_matrix(
                    self._aliased(variables),
                    context={"sqrt": np.sqrt},
                    output="numpy",
                    na_action="ignore",
                )
        except (formulaic.errors.FormulaicError, ArithmeticError, TypeError, ValueError) as error:
            raise self._error("a function cannot take its column. Give it numbers only") from error
        spec = matrix.model_spec
        values = np.asarray(matrix, dtype=float).reshape(len(variables), len(spec.column_names))
        names = [self._shown(name) for name in spec.column_names]
        broken = ~np.isfinite(values)
        if broken.any():
            raise self._error(
                f"{names[int(broken.any(axis=0).argmax())]} is not a finite number in "
                f"{broken.any(axis=1).sum():,} rows, as for the log of 0. Change the term"
            )
        terms = {self._shown(str(term)): list(at) for term, at in spec.term_indices.items()}
        return Design(values, names, terms, self, spec)

    def _aliased(self, variables: pd.DataFrame) -> pd.DataFrame:
        named = {fold(name): column for name, column in variables.items()}
        columns = {f"v{i}_": named[fold(name)] for i, name in enumerate(self.columns)}
        return pd.DataFrame(columns, index=variables.index)

    def _shown(self, safe: str) -> str:
        def name(alias: re.Match[str]) -> str:
            column = self.columns[int(alias[1])]
            return column if re.fullmatch(r"[^\W\d][\w.]*", column) else f"`{column}`"

        return _ALIAS.sub(name, re.sub(r"(?<=[ (]\d)\.0\b", "", safe))

    def _error(self, problem: str) -> InputError:
        return InputError(
            f'The formula "{self.text}" cannot be used: {problem.rstrip(".")}.'.replace("?.", "?")
        )

    def _rebuild(self, text: str) -> str:
        pieces: list[str] = []
        in_call = [False]
        position = 0
        while position < len(text):
            token = _TOKEN.match(text, position)
            if token is None:
                raise self._error(
                    f'"{text[position:].strip()[0]}" is not allowed. Write only the right side, '
                    f"from columns, + - * : / and {', '.join(FUNCTIONS)}; put `backticks` around a "
                    "column name that has spaces"
                )
            position = token.end()
            pieces.append(self._piece(token, pieces[-1] if pieces else "", in_call[-1]))
            if pieces[-1].endswith("("):
                in_call.append(in_call[-1] or pieces[-1] != "(")
            elif pieces[-1] == ")" and len(in_call) > 1:
                in_call.pop()
        if not pieces:
            raise self._error('it is empty. Write "~1" for a constant')
        return "".join(piece if piece.endswith("(") else piece + " " for piece in pieces)

    def _piece(self, token: re.Match[str], previous: str, in_call: bool) -> str:
        kind = token.lastgroup or ""
        word = token[kind]
        if kind == "call":
            if word not in FUNCTIONS:
                raise self._error(
                    f'"{word}" is not an allowed function. {suggest(word, FUNCTIONS)}'
                )
            return "C(" if word == "factor" else f"{word}("
        if kind in ("name", "quoted"):
            if fold(word) not in map(fold, self.columns):
                self.columns.append(word)
            if previous == "C(":
                self._factors.add(fold(word))
            return f"v{[fold(name) for name in self.columns].index(fold(word))}_"
        if kind == "number":
            is_degree = previous.endswith((",", "=")) or (previous == "**" and not in_call)
            if is_degree and float(word) > _MOST_DEGREE:
                raise self._error(f"{word} is past the highest degree, {_MOST_DEGREE}. Lower it")
            # Whole numbers have no limit in Python, so a tower of powers would never finish.
            return repr(float(word)) if in_call and not is_degree else word
        return {"^": "**", "df": "df=", "degree": "degree="}.get(word, word)


def sorted_labels(labels: Iterable[str]) -> list[str]:
    """The distinct labels in a natural order, with 2 before 10."""

    def key(label: str) -> list[Any]:
        parts = re.split(r"([0-9]+(?:\.[0-9]+)?)", label.casefold())
        return [float(part) if i % 2 else part for i, part in enumerate(parts)]

    return sorted(set(labels), key=lambda label: (key(label), label))
