"""What was released keeps working. The files in frozen/ are added to, and never regenerated."""

import json
import lzma
import re
import shlex

import pytest

import sapidus
from sapidus._report.charts import Canvas, _draw, _style
from sapidus._report.document import compose, figures
from tests.support import ROOT, run
from tests.surface import surface

FROZEN = ROOT / "tests" / "frozen"
RESULTS = sorted(FROZEN.glob("results-*/*.json.xz"))
COMMANDS = json.loads((FROZEN / "commands.json").read_text(encoding="utf-8"))


def names_in(result):
    rows = {(row["quantity"], *sorted(row["group"])) for row in result["estimates"]}
    return rows | {("check", check["name"]) for check in result["checks"]}


def breaks(pinned, names):
    """Pinned names that are gone, and arguments that a pinned function did not need before."""
    kept = names | {name.replace("=)", ")") for name in names}
    needed = {name for name in names - pinned if name.endswith(")") and not name.endswith("=)")}
    return (pinned - kept) | {name for name in needed if name.partition("(")[0] in pinned}


def test_pinned_names_keep_working():
    pinned = set((FROZEN / "public.txt").read_text(encoding="utf-8").splitlines())
    # The first pins gave ``**columns`` a position, which no call can depend on.
    pinned = {re.sub(r"\(\d+: (columns|labels)\)", r"(**\1=)", name) for name in pinned}
    names = surface()
    assert breaks(pinned, names) == set()
    options = {name for name in names if name.endswith("=)") or " --" in name}
    assert names - options - pinned == set(), "pin new names with: python -m scripts.freeze"


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        ("f f(0:a) f(b=) f(c=) g g(0:a)", ""),
        ("f f(0:a=) f(b=)", ""),
        ("f f(0:a) f(b=) f(c)", "f(c)"),
        ("f f(0:a) f(b)", "f(b) f(b=)"),
        ("f f(0:z=) f(1:a=) f(b=)", "f(0:a)"),
    ],
)
def test_only_what_would_stop_a_users_call_is_a_break(now, broken):
    assert breaks({"f", "f(0:a)", "f(b=)"}, set(now.split())) == set(broken.split())


def test_every_analysis_has_a_frozen_result():
    commands = {
        name.split(" --")[0].removeprefix("sapidus ")
        for name in surface()
        if name.endswith(" --json")
    }
    assert {
        c
        for c in commands - {"report"}
        if not any(line.startswith(c) for line in COMMANDS.values())
    } == set()


@pytest.mark.parametrize("frozen", RESULTS, ids=lambda path: path.name.removesuffix(".json.xz"))
def test_a_saved_result_opens_whole_and_its_command_keeps_its_quantities(
    frozen, tmp_path, monkeypatch
):
    content = lzma.decompress(frozen.read_bytes())
    (tmp_path / "result.json").write_bytes(content)
    result = sapidus.load_result(tmp_path)
    assert json.loads(result.to_json()) == json.loads(content)
    # Drawing is most of a report's time, so figures are laid out but not turned into pixels.
    with _style():
        assert all(_draw(figure, Canvas).axes for figure in figures(compose(result)))
    monkeypatch.setattr("sapidus._report.charts.render", lambda _, mark: {"svg": mark.encode()})
    assert run("report", tmp_path).status == 0

    line = COMMANDS[frozen.name.removesuffix(".json.xz")]
    # These take too long. The tests of the report hold a smaller stock with sizes to the names.
    if "--mcmc" not in line and "simulated-blue-crab" not in line:
        words = [
            word.replace("EXAMPLES", str(sapidus.examples.path("georgia").parent.parent))
            for word in shlex.split(line)
        ]
        found = run(*words, "--json").json
        assert names_in(json.loads(content)) - names_in(found) == set()
        assert all(check["passed"] for check in found["checks"] if check["model"] == "data")


@pytest.mark.parametrize(
    "frozen", sorted(FROZEN.glob("stocks-*/*/*.toml")), ids=lambda path: path.stem
)
def test_a_released_stock_file_gives_the_same_assessment(frozen):
    objective = json.loads(frozen.with_name("objective.json").read_text(encoding="utf-8"))
    result = sapidus.assess(sapidus.load_stock(frozen))
    assert result.models.objective[0] == pytest.approx(objective, abs=1e-4)
