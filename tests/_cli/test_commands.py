import subprocess
import sys

import pytest

import sapidus
from sapidus._errors import FitError
from tests.support import refusal, run


def test_assess_writes_a_folder_named_for_the_stock_and_report_redraws_it(tmp_path):
    done = run("assess", "georgia")
    folder = tmp_path / "georgia-blue-crab"
    assert "FAILED scale" in done.out
    assert {path.name for path in folder.iterdir()} == {
        "result.json",
        "estimates.csv",
        "report.html",
        "figures",
    }
    html = (folder / "report.html").read_bytes()
    (folder / "report.html").unlink()
    assert run("report", folder).out.split("Report:")[0] == done.out.split("Report:")[0]
    assert (folder / "report.html").read_bytes() == html


def test_json_prints_the_result_alone_and_imports_nothing_heavy(tmp_path):
    program = (
        "import sys; from sapidus._cli import main; main(['assess', 'delaware-bay', '--json']);"
        "heavy = {'scipy', 'matplotlib', 'statsmodels', 'formulaic', 'joblib'} & set(sys.modules);"
        "sys.exit(' '.join(heavy) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith('{"format": 1') and done.stdout.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_example_lists_and_copies_but_never_overwrites(tmp_path):
    assert "sapidus assess florida" in run("example").out
    assert run("example", "florida", "mine").status == 0
    (tmp_path / "mine/florida.toml").write_text("edited")
    assert "left alone" in refusal("example", "florida", "mine")
    assert (tmp_path / "mine/florida.toml").read_text() == "edited"


def test_init_writes_a_stock_file_that_assesses(tmp_path):
    table = sapidus.read_table(sapidus.examples.path("georgia").with_suffix(".csv"))
    table.columns = ["Yr", "Landings", 'Adult "index"', "YOY index"]
    table.assign(effort=1, adult_cv=0.2).to_excel(tmp_path / "my crabs.xlsx", index=False)
    assert run("init", "my crabs.xlsx").status == 0
    surveys = run("assess", "my crabs.toml", "--json").json["settings"]["survey"]
    assert [(s["stage"], s.get("cv")) for s in surveys] == [
        ("adult", "adult_cv"),
        ("recruit", None),
    ]
    assert "nothing was changed" in refusal("init", "my crabs.xlsx")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["assess", "chesapeake"], 'Did you mean "chesapeake-bay"?'),
        (["assess", "absent.toml"], "no such file"),
        (["assess", "table.csv"], "sapidus init"),
        (["assess", "georgia", "--kind", "catch"], "kind cannot be"),
        (["assess", "georgia", "--nonsense"], "--nonsense"),
        (["asess"], "assess"),
        (["assess"], "STOCK"),
        (["report", "."], "result.json"),
    ],
)
def test_bad_usage(words, message):
    assert message in refusal(*words)


def test_no_usable_fit_exits_3(monkeypatch):
    def fail(*_):
        raise FitError("No fit.")

    monkeypatch.setattr("sapidus.assessment._model.minimize_from", fail)
    done = run("assess", "georgia")
    assert (done.status, done.err) == (3, "Error: No fit.\n")
