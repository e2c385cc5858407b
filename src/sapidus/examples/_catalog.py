"""Finding the examples."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sapidus._errors import InputError, suggest

_HOME = Path(__file__).parent
_ABOUT = "about.toml"


@dataclass(frozen=True)
class Example:
    name: str
    description: str
    source: str
    file: str
    command: str
    includes: Sequence[str] = ()

    @property
    def path(self) -> Path:
        return _HOME / self.name / self.file

    @property
    def files(self) -> list[Path]:
        """Its own files, and those of the examples that it includes."""
        folders = [_HOME / name for name in (self.name, *self.includes)]
        return sorted(
            file for folder in folders for file in folder.iterdir() if file.name != _ABOUT
        )


def _names() -> list[str]:
    return sorted(about.parent.name for about in _HOME.glob(f"*/{_ABOUT}"))


def catalog() -> list[Example]:
    return [find(name) for name in _names()]


def find(name: str) -> Example:
    if name not in _names():
        raise InputError(f'There is no example "{name}". {suggest(name, _names())}')
    return Example(name, **tomllib.loads((_HOME / name / _ABOUT).read_text(encoding="utf-8")))


def locate(name: str) -> Path:
    """The user's file of this name, or else the main file of the example of this name."""
    path = Path(name)
    if path.is_file() or path.suffix or len(path.parts) != 1:
        return path
    if name in _names():
        return find(name).path
    if path.exists():
        return path
    raise InputError(f'There is no file or example "{name}". {suggest(name, _names())}')
