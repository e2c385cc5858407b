"""One clear message from pydantic's list of complaints."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from sapidus._errors import InputError, suggest

Schema = TypeVar("Schema", bound=BaseModel)


def validate(
    schema: type[Schema], content: Mapping[str, Any], file: str, section: str = ""
) -> Schema:
    """``content`` is the whole of ``file``, or its ``section``."""
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        # A misspelt key is also a missing one, and a union complains once for each of its forms.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        places = [_Place.of(problem["loc"], schema, content, section) for problem in problems]
        rivals = [
            (place, problem)
            for place, problem in zip(places, problems, strict=True)
            if place.keys[: len(places[0].keys)] == places[0].keys
        ]
        place, problem = min(rivals, key=lambda rival: rival[1]["type"].endswith("_type"))
        raise InputError(place.message(file, problem)) from None


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The sections that a key of this type may hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for part in get_args(annotation):
        yield from sections_in(part)


def _homes(key: str, schema: type[BaseModel]) -> Iterator[str]:
    for name, about in schema.model_fields.items():
        if any(key in section.model_fields for section in sections_in(about.annotation)):
            yield f"[[{name}]]" if "list" in str(about.annotation) else f"[{name}]"


@dataclass
class _Place:
    """A complaint's location, followed through the file and its schema together."""

    root: type[BaseModel]
    heading: str
    keys: list[str] = field(default_factory=list)
    known: list[str] = field(default_factory=list)
    description: str = ""

    @classmethod
    def of(
        cls, location: tuple[Any, ...], schema: type[BaseModel], value: Any, section: str
    ) -> "_Place":
        place = cls(schema, f"[{section}]" if section else "")
        schemas = [schema]
        for step in location:
            fields = {name: about for s in schemas for name, about in s.model_fields.items()}
            if isinstance(step, int) and isinstance(value, list) and step < len(value):
                value = value[step]
                if not place.heading and isinstance(value, dict):
                    name = f' ("{value["name"]}")' if "name" in value else ""
                    place.heading = f"[[{place.keys.pop()}]] {step + 1}{name}"
            elif isinstance(value, dict) and (step in value or step in fields):
                if not place.heading and place.keys:
                    place.heading = f"[{place.keys.pop()}]"
                place.keys.append(step)
                place.known, value = list(fields), value.get(step)
                if step in fields:
                    place.description = fields[step].description or ""
                    schemas = list(sections_in(fields[step].annotation))
        return place

    def message(self, file: str, problem: Any) -> str:
        key = ".".join(self.keys)
        where = ", ".join(filter(None, [file, self.heading]))
        if problem["type"] == "extra_forbidden":
            return f'{where}: the key "{key}" is not known. {self._redirect(self.keys[-1])}'
        if problem["type"] == "missing":
            return f'{where}: the key "{key}" is missing. Add it. {self.description}'
        if problem["type"] == "value_error":
            return f"{', '.join(filter(None, [where, key]))}: {problem['ctx']['error']}"
        value = json.dumps(problem["input"], default=str, ensure_ascii=False)[:60]
        cause = problem["msg"].replace("Input", "it").replace("'", '"').split(" or instance of")[0]
        cause = cause.replace("valid dictionary", "section").replace("valid string", "quoted text")
        cause = cause.replace("valid boolean", "bare true or false").replace(
            " after validation", ""
        )
        cause = cause[0].lower() + cause[1:]
        return f"{where}: {key} = {value} cannot be used: {cause}. {self.description}"

    def _redirect(self, key: str) -> str:
        homes = list(_homes(key, self.root))
        if self.heading and key in self.root.model_fields:
            homes.append("no heading, at the top of the file")
        return f"It belongs under {homes[0]}." if homes else suggest(key, self.known)
