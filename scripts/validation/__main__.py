"""Compute and judge the validation rows. Exits with 1 if any fails."""

import argparse
import time

import pytest

from scripts import headlines
from scripts.docs import replace_generated
from scripts.validation import LONG, _pages, _record, groups


def main() -> int:
    every = groups()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="subjects or groups, such as gear or gear.fsa")
    parser.add_argument("--long", action="store_true", help="also run the long studies")
    parser.add_argument("--write", action="store_true", help="put what passes in the docs")
    parser.add_argument(
        "--accept", action="store_true", help="let a known difference hold our new value"
    )
    options = parser.parse_args()
    wanted = set(options.names)
    if unknown := wanted - {*every, *(name.partition(".")[0] for name in every)}:
        parser.error(f"there is no {', '.join(sorted(unknown))}. Choose from {', '.join(every)}.")
    record, failed = _record.load(), False
    for name, group in every.items():
        chosen = not wanted or name.partition(".")[0] in wanted
        if not (name in wanted or (chosen and (options.long or group.runs != LONG))):
            continue
        start = time.process_time()
        try:
            rows = _record.compute(group)
        except pytest.skip.Exception as reason:
            print(f"{name}: skipped, because {reason}.")
            continue
        faults = _record.faults(rows, [] if options.accept else record.get(name, []))
        verdict = "FAILS" if faults else "passes"
        print(f"{name}: {verdict}, in {time.process_time() - start:.1f} s", flush=True)
        for fault in faults:
            print(f"    {fault}")
        failed |= bool(faults)
        if options.write and not faults:
            record = _record.load() | {name: [_record.entry(row) for row in rows]}
            _record.save({name: record[name] for name in every if name in record})
    if options.write:
        for (page, name), text in _pages.parts(record).items():
            replace_generated(page, name, text)
        headlines.write()
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
