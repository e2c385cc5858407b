"""A page for each public package, which Sphinx fills from the docstrings."""

import inspect
from types import ModuleType
from typing import Any

import sapidus
from scripts.docs import markdown_table


def packages() -> list[ModuleType]:
    members = [getattr(sapidus, name) for name in sapidus.__all__]
    return [sapidus, *filter(inspect.ismodule, members)]


def public(package: ModuleType) -> dict[str, Any]:
    """A package's functions, then its classes, then its errors."""
    members = {name: getattr(package, name) for name in package.__all__}
    names = sorted(
        (name for name, member in members.items() if callable(member)),
        key=lambda name: (name[0].isupper(), name.endswith("Error")),
    )
    return {name: members[name] for name in names}


def api_pages() -> tuple[dict[str, str], str]:
    """The pages by file name, and a list of what they hold."""
    pages, listing = {}, ""
    for package in packages():
        title = package.__name__
        parts, rows = (
            [f"{title}\n{'=' * len(title)}", f".. module:: {title}", _summary(package)],
            [],
        )
        for name, member in public(package).items():
            parts.append(_directive(name, member))
            purpose = _summary(member).replace(":func:", "").replace(":class:", "")
            rows.append([f"{{py:obj}}`~{title}.{name}`", purpose])
        pages[f"api/{title}.rst"] = "\n\n".join(parts) + "\n"
        listing += f"## {title}\n\n{markdown_table(['Name', 'What it is for'], rows)}\n\n"
    return pages, listing


def _summary(member: Any) -> str:
    return " ".join((inspect.getdoc(member) or "").partition("\n\n")[0].split())


def _directive(name: str, member: Any) -> str:
    if not inspect.isclass(member):
        return f".. autofunction:: {name}"
    if issubclass(member, Exception):
        return f".. autoexception:: {name}"
    # Results and stocks are made by functions, so their constructors are not shown.
    shown = f"{name}()" if member in (sapidus.Result, sapidus.Stock) else name
    return f".. autoclass:: {shown}\n   :members:"
