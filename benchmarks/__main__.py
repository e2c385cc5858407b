"""Run every benchmark, or the named ones. ``--write`` puts the figures in docs/performance.md."""

import os

# Every program is given one core.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import pkgutil
from importlib import import_module

from benchmarks import cases
from benchmarks.measuring import PeerMissing, machine
from scripts.docs import markdown_table, replace_generated

_VERDICTS = {True: "met", False: "**missed**", None: ""}


def main() -> None:
    names = [module.name for module in pkgutil.iter_modules(cases.__path__)]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(names))
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    print(f"{machine()}\n")
    if options.write:
        replace_generated("performance.md", "machine", machine())
    for name in options.cases or names:
        try:
            rows = list(import_module(f"{cases.__name__}.{name}").measure())
        except PeerMissing as reason:
            print(f"{name}: skipped. {reason}\n")
            continue
        table = markdown_table(
            ["What", "sapidus", "Beside", "Ratio", "Target", ""],
            [(r.what, r.ours, r.peer, r.ratio, r.target, _VERDICTS[r.met]) for r in rows],
        )
        print(f"{name}\n\n{table}\n", flush=True)
        if options.write:
            replace_generated("performance.md", name, table)


if __name__ == "__main__":
    main()
