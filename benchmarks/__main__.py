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


def main() -> None:
    names = [module.name for module in pkgutil.iter_modules(cases.__path__)]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(names))
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    if unknown := sorted({*options.cases} - {*names}):
        parser.error(f"there is no case {unknown[0]}. Choose from {', '.join(names)}.")
    print(conditions := machine(), end="\n\n")
    if options.write:
        replace_generated("performance.md", "machine", conditions)
    for name in options.cases or names:
        began = sum(os.times()[:4])
        try:
            rows = list(import_module(f"{cases.__name__}.{name}").measure())
        except PeerMissing as reason:
            print(f"{name}: skipped. {reason}\n")
            continue
        table = markdown_table(list(rows[0]), [list(row.values()) for row in rows])
        print(f"{name}, in {sum(os.times()[:4]) - began:.0f} CPU seconds\n\n{table}\n", flush=True)
        if options.write:
            replace_generated("performance.md", name, table)


if __name__ == "__main__":
    main()
