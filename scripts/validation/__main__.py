"""Print the validation tables, or the named ones. ``--write`` puts them in docs/validation.md."""

import argparse
import pkgutil
from importlib import import_module

import pytest

from scripts import validation
from scripts.docs import markdown_table, replace_generated


def main() -> None:
    names = [m.name for m in pkgutil.iter_modules(validation.__path__) if m.name != "__main__"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("subjects", nargs="*", metavar="SUBJECT", help=", ".join(names))
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    for name in options.subjects or names:
        subject = import_module(f"{validation.__name__}.{name}")
        header = ["Method", "Source", "Published", "Ours", "Why they differ"]
        try:
            text = f"## {subject.TITLE}\n\n{markdown_table(header, subject.rows())}"
        except pytest.skip.Exception as reason:
            print(f"{subject.TITLE}: left as it is, because {reason}.\n")
            continue
        print(f"{text}\n", flush=True)
        if options.write:
            replace_generated("validation.md", name, text)


if __name__ == "__main__":
    main()
