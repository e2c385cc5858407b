"""The lines of a stock file. Each guess is marked CHECK."""

import json
from collections.abc import Mapping
from typing import Any

NEEDED = "CHECK, needed"


def toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {toml(own)}" for key, own in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml, value))}]"
    if isinstance(value, float):
        return f"{value:.10g}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def one_line(comment: str) -> str:
    """A user's text must not end a comment."""
    return "".join(letter if letter.isprintable() else " " for letter in comment)


def told(keys: Mapping[str, Any]) -> list[str]:
    """What the tables say."""
    return [f"{key} = {toml(value)}" for key, value in keys.items()]


def guessed(key: str, value: Any, about: str) -> str:
    return f"{key} = {toml(value)}  # CHECK: {one_line(about)}"


def offered(key: str, example: Any, about: str) -> str:
    """A key that may be left out, although its default may not be true of the stock."""
    return f"# {guessed(key, example, about)}"


def needed(key: str, example: Any, about: str) -> str:
    """What only the user can know. The file does not load until they have given it."""
    return f"# {key} = {toml(example)}  # {NEEDED}: {about}"
