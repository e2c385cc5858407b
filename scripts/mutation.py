"""Plant a random sample of faults in the science, and count those that the tests catch.

    python -m scripts.mutation FOLDER --seed 1 --sample 100

The checkout is copied to FOLDER, unless it is there already, and each test file is run once to
learn which lines its tests reach. Needs the extra ``mutation``, and Linux or macOS.
"""

import argparse
import ast
import difflib
import json
import os
import random
import re
import shutil
import signal
import sys
import time
from importlib import import_module
from itertools import islice
from pathlib import Path

import coverage
import pytest
from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code

ROOT = Path(__file__).parent.parent
SOURCE = Path("src/sapidus")
# Each pattern of files, with the top-level names that are mutated in them.
SCOPE = {
    "_population/**/*.py": ".*",
    "assessment/**/*.py": ".*",
    "management/**/*.py": ".*",
    "_words.py": "LIKELY|verdict_for",
    "_report/pages/assess/verdict.py": ".*",
    "_report/pages/assess/first_page.py": "advised|other_units|converted|rounded|_advice",
    "_report/pages/assess/abundance.py": "_findings|_raw_words|failed|doubts|relative",
    "_report/advice.py": "no_scale|warnings|out_of_date|caveats|_bends|first_counted|share",
    "_report/pages/project.py": "_findings|_lead|_option|_judged_in|_is_rested|_below",
    "_report/pages/evaluate.py": "_verdict|_warnings",
}
# The files of tests that are tried. The rest of the suite could only catch more.
TESTS = "_population/|assessment/|management/|_report/test_(first_page|headlines|sizes)|mixtures"
# Operators that mostly crash, such as + to >>, would flatter the tests, and are left out.
OPERATORS = (
    r"ReplaceBinaryOperator_(Add|Sub|Mul|Div|Pow|FloorDiv|Mod)_(Add|Sub|Mul|Div)"
    r"|ReplaceBinaryOperator_(BitAnd_BitOr|BitOr_BitAnd)"
    r"|ReplaceComparisonOperator_((Eq|NotEq|[LG]tE?)_(Eq|NotEq|[LG]tE?)|Is_IsNot|IsNot_Is)"
    r"|ReplaceUnaryOperator_Delete_.*|AddNot|Replace.*With.*|NumberReplacer|ZeroIterationForLoop"
)
LIBRARIES = "casadi pandas scipy.stats scipy.optimize matplotlib.figure pydantic hypothesis"


def inert(tree):
    """The spans that compute nothing: annotations, decorators, and ``strict=`` of zip."""
    for node in ast.walk(tree):
        parts = [getattr(node, "annotation", None), getattr(node, "returns", None)]
        parts += getattr(node, "decorator_list", [])
        parts += [node] if isinstance(node, ast.keyword) and node.arg == "strict" else []
        for part in filter(None, parts):
            yield (part.lineno, part.col_offset), (part.end_lineno, part.end_col_offset)


def mutants():
    """Every mutant, as its file, line, operator and occurrence."""
    names = [name for name in plugins.operator_names() if re.fullmatch(f"core/({OPERATORS})", name)]
    operators = {name: plugins.get_operator(name)() for name in sorted(names)}
    for pattern, wanted in SCOPE.items():
        for path in sorted(SOURCE.glob(pattern)):
            text = path.read_text(encoding="utf-8")
            tree, nodes = ast.parse(text), list(ast_nodes(get_ast(text)))
            skipped, lines = list(inert(tree)), set()
            for top in tree.body:
                if re.match(rf"(def )?({wanted})\b", text.splitlines()[top.lineno - 1]):
                    lines.update(range(top.lineno, top.end_lineno + 1))
            for name, operator in operators.items():
                places = (start for n in nodes for start, _ in operator.mutation_positions(n))
                for occurrence, start in enumerate(places):
                    if start[0] in lines and not any(a <= start < b for a, b in skipped):
                        yield str(path), start[0], name, occurrence


def is_python(mutant):
    """A change that does not compile is no fault for a test to find."""
    file, _, operator, occurrence = mutant
    text = Path(file).read_text(encoding="utf-8")
    try:
        compile(mutate_code(text, plugins.get_operator(operator)(), occurrence), file, "exec")
    except SyntaxError:
        return False
    return True


def run_tests(plugin, files):
    """Run pytest in a new process, which imports the copy's source. Returns its wait status."""
    if child := os.fork():
        return os.waitpid(child, 0)[1]
    try:
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        del sys.modules["scripts"]
        os._exit(pytest.main(["-q", "--tb=no", "-p", "no:cacheprovider", *files], [plugin]))
    finally:
        os._exit(3)


class Mapper:
    """Saves the CPU seconds of each test that passes, and the lines that it reaches."""

    def __init__(self, target):
        self.target, self.tests, self.failed = target.resolve(), {}, set()
        self.coverage = coverage.Coverage(None, include=[f"{SOURCE.resolve()}/{p}" for p in SCOPE])

    def pytest_sessionstart(self):
        self.root = Path.cwd()
        self.coverage.start()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item):
        self.coverage.switch_context(item.nodeid)
        start = time.process_time()
        done = yield
        self.tests[item.nodeid] = {"seconds": time.process_time() - start, "lines": {}}
        return done

    def pytest_runtest_logreport(self, report):
        self.failed |= set() if report.passed else {report.nodeid}

    def pytest_sessionfinish(self):
        self.coverage.stop()
        data = self.coverage.get_data()
        for file in data.measured_files():
            name = str(Path(file).relative_to(self.root))
            for line, tests in data.contexts_by_lineno(file).items():
                for test in filter(None, tests):
                    self.tests[test]["lines"].setdefault(name, []).append(line)
        passed = {name: test for name, test in self.tests.items() if name not in self.failed}
        self.target.write_text(json.dumps(passed))


def mapped():
    """Each test's time and lines. A file is mapped again when it is newer than its map."""
    files = [file for file in Path("tests").rglob("test_*.py") if re.search(TESTS, str(file))]
    files += [f for p in SCOPE for f in SOURCE.glob(p) if ">>> " in f.read_text(encoding="utf-8")]
    tests = {}
    for file in sorted(files):
        target = Path("maps", "-".join(file.parts)).with_suffix(".json")
        if not target.exists() or target.stat().st_mtime < file.stat().st_mtime:
            target.parent.mkdir(exist_ok=True)
            run_tests(Mapper(target), [str(file)])
        tests |= json.loads(target.read_text())
    return tests


def candidates(tests, file, line):
    """The tests that reach a line, quickest first, and then the others of their files.

    Those others may share a fixture or a cached model, whose lines only the first is seen to
    reach. A constant is reached where it is used, and failing that anywhere in its module.
    """
    near = {name: set(test["lines"][file]) for name, test in tests.items() if file in test["lines"]}
    nodes = list(ast.walk(ast.parse(Path(file).read_text(encoding="utf-8"))))
    statements = [node for node in nodes if isinstance(node, ast.stmt) and node.lineno <= line]
    own = max(statements, key=lambda node: node.lineno)
    names = [node for node in nodes if isinstance(node, ast.Name)]
    made = {n.id for n in names if n.lineno == own.lineno and isinstance(n.ctx, ast.Store)}
    uses = {name.lineno for name in names if name.id in made and name.lineno != own.lineno}
    places = [{line}, {own.lineno}] if own.col_offset else [uses]
    found = ([name for name in near if lines & near[name]] for lines in places)
    direct = next(filter(None, found), list(near) or list(tests))
    files = {name.split("::")[0] for name in direct}
    others = [name for name in tests if name.split("::")[0] in files and name not in direct]
    return [n for part in (direct, others) for n in sorted(part, key=lambda n: tests[n]["seconds"])]


class Hunter:
    """Runs tests in order until one fails or ``cap`` CPU seconds are spent, and notes which."""

    def __init__(self, order, tests, cap):
        self.order, self.tests, self.cap = order, tests, cap
        self.note = Path("outcome.json").resolve()
        self.write("crash", "on import")

    def write(self, outcome, test=""):
        self.note.write_text(json.dumps({"outcome": outcome, "test": test}))

    def pytest_sessionstart(self):
        signal.setitimer(signal.ITIMER_PROF, 60)

    def pytest_collection_modifyitems(self, items):
        found = {item.nodeid: item for item in items}
        items[:] = [found[name] for name in self.order if name in found]

    def pytest_runtest_logstart(self, nodeid):
        if time.process_time() > self.cap:
            self.write("survived", "at the cap")
            os._exit(0)
        self.write("timeout", nodeid)
        signal.setitimer(signal.ITIMER_PROF, 30 + 5 * self.tests[nodeid]["seconds"])

    def pytest_exception_interact(self, node, call):
        wrong = call.excinfo.errisinstance((AssertionError, pytest.fail.Exception))
        self.write("failure" if wrong else "crash", node.nodeid)
        os._exit(1)

    def pytest_sessionfinish(self, exitstatus):
        if not exitstatus:
            self.write("survived", "every test")


def hunt(mutant, tests, cap):
    file, line, operator, occurrence = mutant
    path, order = Path(file), candidates(tests, file, line)
    text, stamp = path.read_text(encoding="utf-8"), path.stat()
    changed = mutate_code(text, plugins.get_operator(operator)(), occurrence)
    hunter = Hunter(order, tests, cap)
    try:
        path.write_text(changed, encoding="utf-8")
        run_tests(hunter, dict.fromkeys(name.split("::")[0] for name in order))
    finally:
        path.write_text(text, encoding="utf-8")
        os.utime(path, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    diff = difflib.unified_diff(text.splitlines(), changed.splitlines(), n=0, lineterm="")
    return json.loads(hunter.note.read_text()) | {"change": list(diff)[3:]}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, required=True)
    parser.add_argument("--sample", type=int, default=100)
    parser.add_argument("--cap", type=float, default=30, help="CPU seconds for one mutant")
    parser.add_argument("--only", type=int, nargs="+", help="these numbers of the sample")
    options = parser.parse_args()
    if not options.folder.exists():
        shutil.copytree(ROOT, options.folder, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    os.chdir(options.folder)
    sys.path[:1] = [str(Path("src").resolve()), str(Path.cwd())]
    os.environ |= {"PYTHONPATH": sys.path[0], "OPENBLAS_NUM_THREADS": "1"}
    for library in LIBRARIES.split():
        import_module(library)
    tests = mapped()
    # A mutant's bytecode must not outlive it.
    sys.dont_write_bytecode, os.environ["PYTHONDONTWRITEBYTECODE"] = True, "1"
    every, outcomes = list(mutants()), []
    drawn = enumerate(random.Random(options.seed).sample(every, 2 * options.sample), 1)
    for number, mutant in islice((pair for pair in drawn if is_python(pair[1])), options.sample):
        if number in (options.only or [number]):
            found = hunt(mutant, tests, options.cap)
            outcomes.append(found["outcome"])
            print(number, found["outcome"], f"{mutant[0]}:{mutant[1]}", found["test"])
            print(*found["change"], sep="\n", flush=True)
    counts = {name: outcomes.count(name) for name in ("failure", "crash", "timeout", "survived")}
    print(f"{len(outcomes)} of {len(every):,} mutants, against {len(tests):,} tests: {counts}")


if __name__ == "__main__":
    main()
