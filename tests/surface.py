"""Everything that a user's program can name: Python calls, commands, flags and stock file keys."""

import inspect
import pkgutil
from importlib import import_module

from cyclopts import App

import sapidus
from sapidus._cli import commands
from sapidus._stock.kinds import kinds, settings_of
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
            optional = "" if argument.default is argument.empty else "="
            yield f"{name}({place}{argument.name}{optional})"


def _commands():
    for found in pkgutil.walk_packages(commands.__path__, f"{commands.__name__}."):
        module = import_module(found.name)
        if hasattr(module, "run"):
            app = App()
            app.default(module.run)
            words = found.name.removeprefix(commands.__name__).replace(".", " ").replace("_", "-")
            for argument in app.assemble_argument_collection():
                if not argument.children:
                    yield f"sapidus{words} {argument.name}"


def _keys(section, prefix):
    for name, field in section.model_fields.items():
        yield f"{prefix}{field.alias or name}"
        for inner in sections_in(field.annotation):
            yield from _keys(inner, f"{prefix}{name}.")


def surface():
    models = (
        key for kind in kinds() for key in _keys(settings_of(kind), f"stock file, {kind}: model.")
    )
    examples = (f"example {name}" for name in sapidus.examples.names())
    return {
        *_python("sapidus", sapidus),
        *_commands(),
        *_keys(StockFile, "stock file: "),
        *models,
        *examples,
    }
