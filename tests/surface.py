"""Everything that a user's program can name: Python calls, commands, flags and stock file keys."""

import inspect
import pkgutil
from importlib import import_module

from cyclopts import App

import sapidus
from sapidus._cli import commands as package
from sapidus._cli.command import Command
from sapidus._stock.kinds import kinds, settings_of
from sapidus._stock.schema.parameter import FORMS
from sapidus._stock.schema.stock import StockFile
from sapidus._stock.schema.validation import sections_in


def _python(name, thing):
    yield name
    if inspect.ismodule(thing):
        for member in thing.__all__:
            yield from _python(f"{name}.{member}", getattr(thing, member))
        return
    made_by_us = thing in (sapidus.Result, sapidus.Stock)
    if inspect.isclass(thing) and not issubclass(thing, Exception):
        for member, value in vars(thing).items():
            if not member.startswith("_"):
                yield from _python(f"{name}.{member}", value)
    if inspect.isfunction(thing) or (
        inspect.isclass(thing) and not made_by_us and not issubclass(thing, Exception)
    ):
        for position, argument in enumerate(inspect.signature(thing).parameters.values()):
            place = "" if argument.kind is argument.KEYWORD_ONLY else f"{position}: "
            if argument.kind is argument.VAR_KEYWORD:
                yield f"{name}(**{argument.name}=)"
                continue
            optional = "" if argument.default is argument.empty else "="
            yield f"{name}({place}{argument.name}{optional})"


def commands():
    """Each command's words, and the function that is parsed for it."""
    home = package.__name__
    for found in pkgutil.walk_packages(package.__path__, f"{home}."):
        if run := getattr(import_module(found.name), "run", None):
            words = found.name.removeprefix(home).replace("_", "-").split(".")[1:]
            yield words, run.build() if isinstance(run, Command) else run


def arguments(function):
    app = App()
    app.default(function)
    found = app.assemble_argument_collection(parse_docstring=True)
    return [argument for argument in found if not argument.children]


def _flags():
    for words, function in commands():
        for argument in arguments(function):
            yield " ".join(["sapidus", *words, argument.name])


def _keys(section, prefix):
    for name, field in section.model_fields.items():
        yield f"{prefix}{field.alias or name}"
        for inner in sections_in(field.annotation):
            if inner not in FORMS:
                yield from _keys(inner, f"{prefix}{name}.")


def surface():
    models = (
        key for kind in kinds() for key in _keys(settings_of(kind), f"stock file, {kind}: model.")
    )
    models = [*models, *(k for form, name in FORMS.items() for k in _keys(form, f"{name}: "))]
    examples = (f"example {name}" for name in sapidus.examples.names())
    return {
        *_python("sapidus", sapidus),
        *_flags(),
        *_keys(StockFile, "stock file: "),
        *models,
        *examples,
    }
