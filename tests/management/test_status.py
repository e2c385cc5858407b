from itertools import combinations
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.text import Text

import sapidus
from sapidus._population.biomass import Biomass
from sapidus._population.equilibrium import settle
from sapidus._report.document import compose, figures
from sapidus._report.page import page_for
from tests.management.stocks import (
    M,
    changed_example,
    findings,
    noisy_file,
    production_stock,
    rate_rule,
    ricker_equilibrium,
    ricker_file,
    ricker_stock,
    ricker_table,
)
from tests.support import check, example_stock, refusal, simulate_stock, write_stock


def assess(name):
    return sapidus.assess(sapidus.examples.load(name))


def text_of(result):
    page = compose(result)
    blocks = [*page.findings, *(block for section in page.sections for block in section.blocks)]
    return " ".join(str(getattr(block, "rows", block)) for block in blocks)


def test_spawning_potential_matches_its_closed_form(tmp_path):
    result = sapidus.assess(ricker_stock(tmp_path, status={"exploitation_target": "spr35"}))
    for point, ratio in (("spr10", 0.1), ("spr20", 0.2), ("spr35", 0.35)):
        escape = ratio / (1 - np.exp(-M) * (1 - ratio))
        rate = result.value("reference_exploitation_rate", point=point)
        assert rate == pytest.approx((1 - escape) * np.exp(-M / 2), rel=1e-6)
        fishing = result.value("reference_fishing_mortality", point=point)
        assert fishing == pytest.approx(-np.log(escape), rel=1e-6)
    assert result.value("exploitation_target") == rate


def test_msy_is_that_of_the_true_curve(tmp_path):
    result = sapidus.assess(ricker_stock(tmp_path))
    rates = np.linspace(0, 0.45, 45001)
    abundance, catch, _ = ricker_equilibrium(rates)
    assert result.value("msy") == pytest.approx(catch.max(), rel=1e-5)
    best = catch.argmax()
    assert result.value("reference_exploitation_rate", point="msy") == pytest.approx(
        rates[best], abs=1e-4
    )
    assert result.value("reference_abundance", point="msy") == pytest.approx(
        abundance[best], rel=1e-4
    )


def test_the_interval_of_msy_covers_the_truth(tmp_path):
    truth, covered = ricker_equilibrium(np.linspace(0, 0.45, 451))[1].max(), 0
    for seed in range(20):
        table = ricker_table(seed, years=30, scatter=0.3, sd=0.05)
        stock = ricker_stock(tmp_path, table, sd=0.05, recruitment={"curve": "ricker"})
        (row,) = sapidus.assess(stock).select("msy").itertuples()
        covered += row.lower < truth < row.upper and row.upper < 2 * row.lower
    assert covered >= 17


STOCKS = {
    "catch-survey": lambda folder, **more: changed_example(folder, "chesapeake-bay", **more),
    "tiers": lambda folder, **more: changed_example(folder, "chesapeake-bay-1999", **more),
    "selective": lambda folder, **more: sapidus.load_stock(
        noisy_file(
            folder,
            biology={"natural_mortality": {"recruit": 0.9, "adult": 0.6}},
            catch={"column": "catch", "timing": 0.3, "recruit_selectivity": 0.9},
            recruitment={"lag": 0},
            **more,
        )
    ),
    "state-space": lambda folder, **more: sapidus.load_stock(
        noisy_file(folder, slope=9, model={"kind": "state-space"}, **more)
    ),
    "its own curve": lambda folder, **more: sapidus.load_stock(
        noisy_file(folder, slope=9, model={"kind": "state-space", "recruitment": "ricker"}, **more)
    ),
    "schaefer": production_stock,
    "shape": lambda folder, **more: production_stock(folder, "pella-tomlinson", **more),
}


@pytest.mark.parametrize("case", STOCKS)
def test_projecting_at_each_point_settles_where_it_claims(case, tmp_path):
    result = sapidus.assess(STOCKS[case](tmp_path))
    points = result.select("reference_exploitation_rate").point.tolist()
    assert "msy" in points and len(points) == {"tiers": 7, "schaefer": 1, "shape": 1}.get(case, 4)
    stock = STOCKS[case](tmp_path, rule=[rate_rule(point) for point in points])
    projected = sapidus.project(stock, years=400, deterministic=True)
    for point in points:
        for quantity in ("catch", "abundance"):
            settled = projected.select(quantity, rule=point).estimate.iloc[-1]
            claimed = result.value(f"reference_{quantity}", point=point)
            # A stock that cannot replace itself only approaches 0.
            assert settled == pytest.approx(claimed, rel=1e-4, abs=0.01)
    # Where the kind estimates MSY itself, the two must agree.
    assert result.value("reference_catch", point="msy") == pytest.approx(
        result.value("msy"), rel=1e-6
    )


def test_fox_s_curve_has_its_closed_form():
    stock = Biomass(100 / np.e, 0.5, 1.0)
    settled = settle(stock, {"abundance": np.array([200.0])}, np.array([0.5 / 1.5]))
    assert (settled.abundance, settled.catch) == pytest.approx((200 / np.e, 100 / np.e))


def test_projected_adults_per_recruit_settle_at_the_spawning_ratio(tmp_path):
    catch = {"column": "catch", "timing": 0.3, "recruit_selectivity": 0.9}
    rules = [rate_rule(rate) for rate in (0, "spr10", "spr20")]
    path = noisy_file(tmp_path, catch=catch, rule=rules, status={"stage": "adult"})
    result = sapidus.project(
        sapidus.load_stock(path), years=60, deterministic=True, recruitment="resample"
    )
    unfished, *fished = (fan["counted"][2][-1] for fan in result._stored("fans").values())
    assert np.divide(fished, unfished) == pytest.approx([0.1, 0.2], rel=1e-5)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("chesapeake-bay", "overfished at the start of 2008 is too close to call"),
        ("delaware-bay", "Whether there was overfishing in 2008 is too close to call"),
        ("florida", "overfished at the start of 2008 is too close to call"),
        ("south-carolina", "overfished at the start of 2008 is too close to call"),
        ("simulated-state-space", "In 2024 overfishing was unlikely"),
        ("georgia", "status is not known, because the data do not set the size"),
        ("north-carolina", "status is not known, because the data do not set the size"),
        ("coastal-md-va", "no status, because the 2008 catch exceeds"),
    ],
)
def test_every_example_opens_with_its_status_or_the_reason_for_none(name, words):
    result = assess(name)
    assert words in findings(result)[0]
    if "not known" in words:
        assert np.isnan(result.value("probability_overfishing"))
    drawn = [figure.name for figure in figures(compose(result))]
    assert ("kobe" in drawn) == ("because" not in words)


def test_an_agency_s_thresholds_and_the_probability_of_being_past_them(tmp_path):
    (adults,) = (
        assess("simulated-estuary").select("abundance", stage="adult", time=2014).itertuples()
    )
    spread = adults.se / adults.estimate
    status = {
        "abundance_threshold": adults.estimate * np.exp(spread),
        "stage": "adult",
        "exploitation_threshold": 0.2,
    }
    result = sapidus.assess(
        sapidus.examples.load("simulated-estuary").with_settings({"status": status})
    )
    assert "overfished at the start of 2014 is too close to call" in findings(result)[0]
    assert "overfishing was likely" in findings(result)[0]
    # Three Monte Carlo errors of 2,000 draws.
    wanted = NormalDist().cdf(1 / result._stored("status")["widening"])
    assert result.value("probability_overfished") == pytest.approx(wanted, abs=0.027)
    ratio = result.value("exploitation_over_threshold", time=2014)
    assert ratio == pytest.approx(result.value("exploitation_rate", time=2014) / 0.2)


def test_a_comparison_with_the_lowest_year_is_worded_as_that(tmp_path):
    table = ricker_table()
    lowest = (table.adult + table.recruit / 0.3)[1:].idxmin()
    result = sapidus.assess(
        ricker_stock(
            tmp_path, table[: lowest + 1], sd=0.001, status={"abundance_threshold": "lowest"}
        )
    )
    assert result.value("abundance_threshold") == result.select("abundance").estimate[:-1].min()
    earlier = result.select("abundance")[:-1]
    year = int(earlier.time[earlier.estimate.idxmin()])
    assert f"likely to be below the lowest earlier level ({year})" in findings(result)[0]
    assert "overfished" not in findings(result)[0]


def test_undefined_points_give_their_reasons(tmp_path):
    assert "recruitment does not fall with spawners" in text_of(assess("florida"))
    result = sapidus.assess(
        changed_example(tmp_path, "florida", status={"exploitation_threshold": "msy"})
    )
    assert "Whether there is overfishing is not known, because" in findings(result)[0]
    assert result.select("probability_overfishing").empty

    spared = write_stock(tmp_path, *simulate_stock(selectivity=0.5, sd=0.05))
    assert "still leaves" in text_of(sapidus.assess(sapidus.load_stock(spared)))
    short = sapidus.assess(ricker_stock(tmp_path, ricker_table(years=5)))
    assert "a curve needs 6 pairs" in text_of(short) and short.value("exploitation_threshold") > 0
    immortal = write_stock(tmp_path, *simulate_stock(mortality=(0.0, 0.0), sd=0.05))
    immortal = sapidus.assess(sapidus.load_stock(immortal))
    assert "no natural mortality" in text_of(immortal)


def test_tiers_say_which_f_they_mean_and_rebuilding_needs_a_stock_that_can_grow(tmp_path):
    result = assess("chesapeake-bay-1999")
    # Miller & Houde (1999) Table 41 and chapter 7, as they round them.
    for tier, published in {"sustainability": 0.9, "efficiency": 0.4, "rebuilding": 0.54}.items():
        assert result.value("reference_fishing_mortality", point=tier) == pytest.approx(
            published, abs=0.05
        )
    assert "fully recruited ages" in text_of(result) and "adult females" in text_of(result)
    table, stock = example_stock("chesapeake-bay-1999")
    stock["biology"]["natural_mortality"] = 0.9
    result = sapidus.assess(sapidus.load_stock(write_stock(tmp_path, table, stock)))
    assert "even with no fishing: Rebuilding tier" in text_of(result)


def test_a_production_stock_is_judged_by_msy(tmp_path):
    result = sapidus.assess(production_stock(tmp_path, recruitment={"lag": 2}))
    assert result.value("exploitation_threshold") == pytest.approx(result.value("f_msy"), rel=1e-5)
    assert result.value("abundance_threshold") == pytest.approx(
        result.value("abundance_msy") / 2, rel=1e-5
    )
    assert "no use for lag under [recruitment]" in " ".join(result.notes)
    unsupported = sapidus.assess(sapidus.examples.load("delaware-bay"), kind="production")
    assert "is not known, because the production curve" in findings(unsupported)[0]


@settings(max_examples=4)
@given(unit=st.sampled_from([1e-6, 0.01, 1e3, 1e9]), seed=st.integers(0, 99))
def test_units_and_row_order_change_nothing(tmp_path, unit, seed):
    table = ricker_table(scatter=0.3, sd=0.1)
    usual = sapidus.assess(ricker_stock(tmp_path, table))
    table[["catch", "adult"]] *= unit
    other = sapidus.assess(ricker_stock(tmp_path, table.sample(frac=1, random_state=seed)))
    for quantity, factor in (
        ("msy", unit),
        ("abundance_threshold", unit),
        ("probability_overfished", 1),
    ):
        columns = ["estimate", "lower", "upper"]
        expected = usual.select(quantity)[columns].to_numpy() * factor
        assert other.select(quantity)[columns].to_numpy() == pytest.approx(
            expected, rel=1e-5, nan_ok=True
        )


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"status": {"exploitation_threshold": 53}}, "Give a share, such as 0.46"),
        ({"status": {"exploitation_target": "MSY"}}, 'Did you mean "msy"?'),
        ({"status": {"exploitation_target": "spr100"}}, "no reference point"),
        ({"status": {"exploitation_target": True}}, "exploitation_target = true cannot be used"),
        ({"status": {"abundance_threshold": "last"}}, "no reference point"),
        ({"status": {"abundance_threshold": 0}}, "more than 0"),
        ({"status": {"abundance_target": {"of": "msy"}}}, 'times" is missing'),
        ({"recruitment": {"years": [2010, 2005]}}, "first year, then the last"),
        (
            {"recruitment": {"years": [1990, 2005]}},
            "stock.toml, [recruitment]: years = [1990, 2005]",
        ),
    ],
)
def test_refusals(sections, words, tmp_path):
    assert words in refusal("assess", ricker_file(tmp_path, **sections), "--json")


def test_an_unbounded_stock_has_no_limits_and_is_shown_relative_to_its_mean(tmp_path):
    table, settings = simulate_stock(years=12)
    table = table.assign(catch=5.0, adult=1.0, recruit=2.0)
    stock = sapidus.load_stock(write_stock(tmp_path, table, settings))
    result = sapidus.assess(stock)
    assert "unbounded" in check(result, "scale").message
    assert result.select("abundance_threshold").upper.isna().all()
    assert np.isnan(result.value("probability_overfished"))
    (recent,) = page_for(result).summary
    assert recent.header[2] == "Abundance (relative to its mean)"
    assert recent.cells[-1][2:] == ["1.00", "1.00"]
    assert '"index" advises a catch of 4.75' in findings(sapidus.project(stock, replicates=5))[0]
    assert "unbounded" in repr(sapidus.compare([result, result])).split("FAILED")[0]


def test_the_years_of_a_kobe_plot_do_not_overlap():
    canvas = sapidus.plot(sapidus.assess(sapidus.examples.load("chesapeake-bay")), "kobe")
    canvas.draw_without_rendering()
    boxes = [Text.get_window_extent(label) for label in canvas.axes[0].texts]
    assert len(boxes) >= 4
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
