"""Published stocks and data sets, cited, and simulated ones that say so.

Each example is a folder. Its ``about.toml`` gives a ``description``, a ``source``, its main
``file`` and a ``command`` to try. On the command line, its name stands for that file. It may
list other examples that it ``includes``, which are copied out with it.
"""

from os import PathLike
from pathlib import Path
from typing import Any

from sapidus._saving import write_new
from sapidus.examples._catalog import catalog, find

__all__ = ["copy", "load", "names", "path"]


def names() -> list[str]:
    """List the examples.

    Returns
    -------
    list of str
        The name of each.
    """
    return [example.name for example in catalog()]


def path(name: str) -> Path:
    """Where an example's main file is.

    Parameters
    ----------
    name
        One of :func:`names`.

    Returns
    -------
    Path
        Inside the installed package. To edit the file, first :func:`copy` it.
    """
    return find(name).path


def load(name: str) -> Any:
    """Read an example, ready to analyze.

    Parameters
    ----------
    name
        One of :func:`names`.

    Returns
    -------
    Stock or DataFrame
        A stock if its main file is a stock file, and otherwise a table.
    """
    from sapidus._stock.loading import load_stock
    from sapidus._tables.reader import read_table

    file = path(name)
    return load_stock(file) if file.suffix == ".toml" else read_table(file)


def copy(name: str, folder: str | PathLike[str]) -> Path:
    """Copy an example's files into a folder, to edit.

    A file that is already there with other content is never overwritten.

    Parameters
    ----------
    name
        One of :func:`names`.
    folder
        Where to put them. It is made if need be.

    Returns
    -------
    Path
        Of the copy of its main file. ``SOURCE.txt``, beside it, says where the data come from.
    """
    example, target = find(name), Path(folder)
    files = {Path(file.name): file.read_bytes() for file in example.files}
    sources = [f"{e.description}\n{e.source}\n" for e in (example, *map(find, example.includes))]
    files[Path("SOURCE.txt")] = "\n".join(sources).encode()
    write_new(target, files, "Choose another folder.")
    return target / example.file
