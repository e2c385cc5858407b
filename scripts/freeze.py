"""Add to tests/frozen/ what is not there yet: public names, and a result for each listed command.

Nothing that is already there is changed, since it stands for what users have.
"""

import json
import lzma
import shlex

import sapidus
from sapidus._result import FORMAT
from tests.support import ROOT, run
from tests.surface import surface

FROZEN = ROOT / "tests" / "frozen"


def main() -> None:
    pins = FROZEN / "public.txt"
    names = surface().union(pins.read_text(encoding="utf-8").splitlines())
    pins.write_text("".join(f"{name}\n" for name in sorted(names)), encoding="utf-8", newline="\n")

    examples = str(sapidus.examples.path("georgia").parent.parent)
    for name, line in json.loads((FROZEN / "commands.json").read_text(encoding="utf-8")).items():
        file = FROZEN / f"results-{FORMAT}" / f"{name}.json.xz"
        if not file.exists():
            done = run(
                *(word.replace("EXAMPLES", examples) for word in shlex.split(line)), "--json"
            )
            if done.status:
                raise SystemExit(f"sapidus {line}\n{done.err}")
            file.parent.mkdir(exist_ok=True)
            file.write_bytes(lzma.compress(done.out.encode()))


if __name__ == "__main__":
    main()
