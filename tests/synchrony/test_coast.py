import pytest

import sapidus
from sapidus.synchrony import fit_synchrony
from tests.support import assert_reports, refusal, run
from tests.synchrony import cases

QUICK = ("--trends", "1", "--starts", "2", "--json")


def as_result(done, folder):
    assert done.status == 0, done.err
    (folder / "result.json").write_text(done.out, encoding="utf-8")
    return sapidus.load_result(folder)


def test_a_copy_of_the_atlantic_coast_assesses_its_own_stocks_and_reports(tmp_path):
    assert run("example", "atlantic-coast", "mine").status == 0
    assert (tmp_path / "mine" / "landings-by-region.csv").exists()
    with (tmp_path / "mine" / "florida.toml").open("a") as stock:
        stock.write("# edited\n")
    result = as_result(run("synchrony", "mine/atlantic-coast.csv", *QUICK), tmp_path)
    assert round(cases.first_two(result), 1) == 69.4
    assert 0 < result.value("mantel_p_value") < 1
    bundled = sapidus.examples.load("florida")._inputs[0]
    assert bundled["file"] in [i["file"] for i in result.inputs]
    assert bundled not in result.inputs
    failed = {(c.model, c.name) for c in result.checks.itertuples() if c.passed is False}
    assert {("Georgia", "scale"), ("Coastal MD and VA", "last_catch")} <= failed
    assert "failed checks of their own" in assert_reports(result, tmp_path / "out")


def test_stock_files_and_saved_results_give_what_the_library_does(tmp_path):
    results = [sapidus.assess(sapidus.examples.load(name)) for name in ("georgia", "florida")]
    (tmp_path / "saved").mkdir()
    (tmp_path / "saved" / "result.json").write_text(results[0].to_json(), encoding="utf-8")
    (tmp_path / "at.csv").write_text("place,latitude,longitude\ngeorgia,31,-81\nflorida,29,-81\n")
    words = ("saved", sapidus.examples.path("florida"), "--stage", "adult", "--places", "at.csv")
    result = as_result(run("synchrony", *words, *QUICK), tmp_path)
    places = sapidus.read_table("at.csv")
    assert result == fit_synchrony(results, stage="adult", places=places, trends=1, starts=2)
    adults = results[0].value("abundance", stage="adult", time=2000)
    assert result.value("abundance", series="Georgia blue crab", time=2000) == adults
    with pytest.raises(sapidus.InputError, match='for the stage "adults"'):
        fit_synchrony(results, stage="adults")
    with pytest.raises(sapidus.InputError, match="Two results"):
        fit_synchrony([results[0], results[0]])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["florida"], "at least two stocks"),
        (["florida", "florida"], "named twice"),
        (["florida", "atlantic-landings"], "neither a stock file nor a saved result"),
        (["atlantic-landings", "--trends", "two"], '--trends cannot be "two"'),
        (["atlantic-landings", "--trends", "12"], "more than 12 series allow"),
        (["atlantic-landings", "--covariate-file", "atlantic-landings"], "no covariate"),
        (["list.csv"], 'list.csv, row 3, column "stock": There is no file or example "atlantis"'),
    ],
)
def test_refusals(words, message, tmp_path):
    (tmp_path / "list.csv").write_text("stock,place\nflorida,A\natlantis,B\n")
    assert message in refusal("synchrony", *words)
