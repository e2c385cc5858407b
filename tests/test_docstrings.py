"""Every public function and class describes its arguments, what it returns, and its source."""

import inspect
import re

import pytest

import sapidus
from sapidus._cli.signatures import read_docstring, signature
from scripts.site.api import packages, public

MADE_BY_US = (sapidus.Result, sapidus.Stock)
# These read, hold, draw or tabulate, and implement no published method.
NO_METHOD = re.compile(r"sapidus\.(examples\.|Result|Stock|load_|read_table|plot|compare$)")


def callables():
    for package in packages():
        for name, member in public(package).items():
            yield f"{package.__name__}.{name}", member
    for owner in MADE_BY_US:
        for name, member in inspect.getmembers(owner):
            if not name.startswith("_"):
                yield f"sapidus.{owner.__name__}.{name}", member


def section(docstring, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n-{{3,}}$|\Z)", docstring, re.S | re.M)
    return found[1].strip() if found else ""


def faults(name, member):
    docstring = inspect.getdoc(member) or ""
    if not docstring or docstring.startswith(f"{name.rpartition('.')[2]}("):
        yield "has no description"
    if isinstance(member, property) or member in MADE_BY_US or name.endswith("Error"):
        return
    described = read_docstring(docstring)[1]
    if "The other parameters are those of" in docstring:
        read = signature(*name.rsplit(".", 1))
        described |= {a.name: a.description for a in (*read.positional, *read.keywords)}
    arguments = inspect.signature(member).parameters
    for argument in arguments.values():
        # The keys of **columns are described one by one.
        listed = argument.kind is argument.VAR_KEYWORD and described.keys() - arguments.keys()
        if argument.name != "self" and not listed and not described.get(argument.name):
            yield f"does not describe {argument.name}"
    if not inspect.isclass(member) and not section(docstring, "Returns"):
        yield "does not say what it returns"
    if not NO_METHOD.match(name) and not re.search(r"\d{4}", section(docstring, "References")):
        yield "cites no source"


def test_every_public_name_is_described():
    assert [
        f"{name} {fault}" for name, member in callables() for fault in faults(name, member)
    ] == []


@pytest.mark.parametrize(
    ("cut", "fault"),
    [
        ("size\n    In mm.\n", "does not describe size"),
        ("Its weight in g.\n", "does not say what it returns"),
        (" (1938)", "cites no source"),
    ],
)
def test_each_gap_is_found(cut, fault):
    def weigh(size):
        pass

    weigh.__doc__ = (
        "Weigh a crab.\n\nParameters\n----------\nsize\n    In mm.\n\n"
        "Returns\n-------\nIts weight in g.\n\nReferences\n----------\nVon Bertalanffy (1938)."
    ).replace(cut, "")
    assert list(faults("sapidus.weigh", weigh)) == [fault]
