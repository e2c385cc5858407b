"""A page for each command, from the same descriptions as its ``--help``."""

import inspect
import re
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from sapidus._cli.guide import TASKS, example
from scripts.docs import markdown_table
from tests.surface import arguments, commands

_GROUPS = {"Parameters": "Options"}


def command_pages(manual: Mapping[str, str]) -> tuple[dict[str, str], str]:
    """The pages by file name, and a list of them by task."""
    functions = {" ".join(words): function for words, function in commands()}
    pages, listing = {}, ""
    for task, names in TASKS.items():
        rows = []
        for name in names:
            file = f"commands/{name.replace(' ', '-')}.md"
            pages[file] = _page(name, functions[name], manual)
            purpose = (inspect.getdoc(functions[name]) or "").partition("\n\n")[0]
            rows.append([f"[`{name}`]({file})", " ".join(purpose.split())])
        listing += f"## {task}\n\n{markdown_table(['Command', 'What it does'], rows)}\n\n"
    return pages, listing


def _page(name: str, function: Any, manual: Mapping[str, str]) -> str:
    given = [argument for argument in arguments(function) if argument.show]
    files = [a.name if a.required else f"[{a.name}]" for a in given if a.name[0] != "-"]
    groups: dict[str, list[str]] = {}
    for argument in given:
        group = getattr(argument.parameter.group[0], "name", argument.parameter.group[0])
        groups.setdefault(_GROUPS.get(group, group), []).append(_entry(argument))
    parts = [
        f"# {name}",
        f"```text\n{' '.join(['sapidus', name, *files, '[OPTIONS]'])}\n```",
        re.split(r"^\w+\n-{3,}$", inspect.getdoc(function) or "", flags=re.MULTILINE)[0],
        "For example:",
        "\n".join(["```sh", *example(name), "```"]),
        _further(name, manual),
    ]
    for group, entries in groups.items():
        parts += [f"## {group}", *entries]
    return "\n\n".join(parts) + "\n"


def _entry(argument: Any) -> str:
    term, text = argument.name, argument.parameter.help or ""
    switch = term[0] == "-" and argument.hint is bool
    if term[0] == "-" and not switch:
        term += " VALUE"
    if choices := argument.get_choices():
        text += f" One of {', '.join(f'`{choice}`' for choice in choices)}."
    default = argument.field_info.default
    if term[0] == "-" and argument.required:
        text += " Required."
    elif isinstance(default, str | int | float) and not switch and default != "":
        text += f" Default: `{default}`."
    return f"`{term}`\n: {' '.join(text.split())}"


def _further(name: str, manual: Mapping[str, str]) -> str:
    """Links to the pages that run the command, most often first, and to its function."""
    runs = re.compile(rf"^sapidus {name}(?= |$)", re.MULTILINE)
    uses = {file: len(runs.findall(text)) for file, text in sorted(manual.items())}
    pages = sorted(filter(uses.get, uses), key=lambda file: -uses[file])
    module = import_module(f"sapidus._cli.commands.{name.replace(' ', '.').replace('-', '_')}")
    calls = [f"{{py:func}}`sapidus.{call}`" for call in getattr(module.run, "functions", ())]
    sentences = []
    if pages:
        sentences.append(f"See it at work: {'; '.join(f'[](../{file})' for file in pages)}.")
    if calls:
        sentences.append(f"In Python it is {' or '.join(calls)}.")
    return " ".join(sentences)
