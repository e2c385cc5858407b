from pathlib import Path

from sapidus import examples
from sapidus.examples._catalog import catalog, find


def run(name: str | None = None, folder: Path | None = None, /) -> None:
    """List the examples, or copy one out to edit.

    Parameters
    ----------
    name
        The example to copy.
    folder
        Where to put it; by default, a folder of its name.
    """
    if name is None:
        for example in catalog():
            print(f"{example.name}\n    {example.description}\n    sapidus {example.command}")
        return
    copied = examples.copy(name, folder or Path(name))
    shown = f'"{copied}"' if " " in str(copied) else str(copied)
    print(f"Copied {name} to {copied.parent}. Edit it, then run:")
    print(f"    sapidus {find(name).command.replace(name, shown, 1)}")
