"""Write the tables of keys in docs/stock-file.md from the stock file's schema."""

import json
from collections.abc import Iterator
from typing import Any, get_origin

from pydantic import BaseModel

from sapidus._stock.kinds import ModelSettings, kinds, settings_of
from sapidus._stock.schema.parameter import FORMS
from sapidus._stock.schema.section import Sourced
from sapidus._stock.schema.stock import StockFile
from sapidus._stock.schema.validation import sections_in
from scripts.docs import markdown_table, replace_generated

_HEADER = ["Key", "Default", "Meaning"]


def _default(field: Any) -> str:
    if field.is_required():
        return "required"
    plain = isinstance(field.default, str | int | float) or (
        isinstance(field.default, list) and field.default
    )
    return f"`{json.dumps(field.default)}`" if plain else ""


def _sourced(section: type[BaseModel]) -> Any:
    """The keys that name a table are listed once, at the top."""
    return Sourced.model_fields if issubclass(section, Sourced) else ()


def _rows(section: type[BaseModel], skip: Any = (), prefix: str = "") -> Iterator[list[str]]:
    """A form that several keys share is spelled out under the first of them."""
    shown = set()
    for name, field in section.model_fields.items():
        if name not in skip:
            yield [f"`{prefix}{field.alias or name}`", _default(field), field.description or ""]
            for inner in sections_in(field.annotation):
                if inner not in shown and inner not in FORMS:
                    shown.add(inner)
                    yield from _rows(inner, _sourced(inner), f"{prefix}{name}.")


def reference() -> str:
    headed = {
        name: next(sections_in(field.annotation))
        for name, field in StockFile.model_fields.items()
        if any(sections_in(field.annotation))
    }
    tables = {"At the top": _rows(StockFile, skip=[*headed, "model"])}
    for name, section in headed.items():
        repeats = get_origin(StockFile.model_fields[name].annotation) is list
        tables[f"`[[{name}]]`" if repeats else f"`[{name}]`"] = _rows(
            section, skip=_sourced(section)
        )
    tables["`[model]`"] = _rows(ModelSettings)
    for kind in kinds():
        tables[f'`[model]` with `kind = "{kind}"`'] = _rows(
            settings_of(kind), skip=ModelSettings.model_fields
        )
    tables |= {name.capitalize(): _rows(form, _sourced(form)) for form, name in FORMS.items()}
    return "\n\n".join(
        f"## {title}\n\n{markdown_table(_HEADER, rows)}" for title, rows in tables.items()
    )


if __name__ == "__main__":
    replace_generated("stock-file.md", "keys", reference())
