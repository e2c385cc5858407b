"""Run every command and Python block of an earlier release's docs against today's code.

python -m scripts.check_release 68e2b55
"""

import contextlib
import subprocess
import sys
import tempfile
from pathlib import Path

from scripts.docs import DOCS
from scripts.manual import has_code, run_page


def git(*words: str) -> str:
    return subprocess.run(
        ["git", *words], cwd=DOCS.parent, check=True, capture_output=True, encoding="utf-8"
    ).stdout


def main(commit: str) -> None:
    for name in git("ls-tree", "-r", "--name-only", commit, "README.md", "docs").splitlines():
        if name.endswith(".md"):
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                page = Path(folder, Path(name).name)
                page.write_text(git("show", f"{commit}:{name}"), encoding="utf-8")
                if has_code(page):
                    run_page(page)
                    print(f"ok: {name}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
