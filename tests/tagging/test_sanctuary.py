import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sapidus
from sapidus import InputError
from sapidus.tagging import compare_sanctuary
from sapidus.tagging._means import Mean
from scripts.simulate_tracking import RELATIVE_RISK, simulate_tags
from tests.support import PUBLISHED, assert_reports, check, failed_checks, refusal, run

VIRGINIA = sapidus.examples.load("virginia-sanctuary")
BAY = sapidus.examples.load("simulated-sanctuary")
TAGS = pd.DataFrame(
    [
        ("2002-06-01", "2002-09-15", "outside"),
        ("2002-07-15", "2002-09-16", "outside"),
        ("2002-06-10", "2003-06-20", "outside"),
        ("2002-06-10", "2002-06-10", "Outside"),
        ("2002-07-16", "2002-08-01", "outside"),
        ("2002-05-31", None, "inside"),
        ("2002-06-20", "2002-07-01", "inside"),
        *[("2002-06-20", None, "in")] * 3,
    ],
    columns=["release_date", "recapture_date", "location"],
)


def counts(outside, inside):
    rows = [("outside", *outside), ("inside", *inside)]
    return pd.DataFrame(rows, columns=["location", "recaptured", "released"])


def limits(result, **labels):
    return result.select("relative_risk", **labels)[["estimate", "lower", "upper"]].to_numpy()


def test_lamberts_relative_risks():
    printed = pd.read_csv(PUBLISHED / "lambert2005" / "ch3_table1_relative_risk.csv")
    result = compare_sanctuary(VIRGINIA)
    ours = limits(result, model="by year", method="test-based").round(1)
    np.testing.assert_array_equal(ours, printed[["relative_risk", "ci95_low", "ci95_high"]])
    chi_square = result.select("chi_square", model="by year").estimate
    assert list(chi_square.round(1)) == list(printed.chi_square)
    assert round(result.value("p_value", time=2004), 4) == printed.p[2]
    log_limits = [[2.00, 19.98], [0.70, 37.91], [1.54, 5.15]]
    np.testing.assert_array_equal(limits(result, model="by year")[:, 1:].round(2), log_limits)
    # rma.mh of the R package metafor.
    np.testing.assert_allclose(limits(result, model="pooled"), [[3.7465273, 2.2239891, 6.311392]])
    assert failed_checks(result) == set()


def test_lamberts_t_tests_from_her_rounded_means():
    printed = pd.read_csv(PUBLISHED / "lambert2005" / "ch3_table2_t_tests.csv").dropna(subset="p")
    for row in printed.itertuples():
        first, second = Mean(row.mean1, row.se1, row.n1 - 1), Mean(row.mean2, row.se2, row.n2 - 1)
        difference = first.minus(second, equal_variances=True)
        assert difference.freedom == row.df
        assert difference.p_value() == pytest.approx(row.p, abs=0.02)


def test_regression_and_t_tests_agree_with_r():
    result = compare_sanctuary(BAY.assign(border_distance=100 * (BAY.release_latitude - 36)))
    slope = result.select("border_effect", location="outside").iloc[0]
    assert (slope.estimate, slope.se) == pytest.approx((0.005377134, 0.004544903), rel=1e-6)
    sizes = result._table("comparisons").set_index("by").loc["fate"]
    assert (sizes.welch_p, sizes.student_p) == pytest.approx((0.3399799, 0.3565739), rel=1e-6)


def test_recovers_simulated_risk_and_days_at_large():
    pytest.importorskip("shapely")
    result = compare_sanctuary(simulate_tags(1, 10_000))
    risk = result.select("relative_risk", model="pooled").iloc[0]
    assert abs(risk.estimate - RELATIVE_RISK) < 3 * risk.se
    days = result.select("days_at_large_difference").iloc[0]
    assert abs(days.estimate - 45 * (0.3 - 0.5)) < 3 * days.se


def test_windows_include_their_ends_and_only_the_first_season():
    windows = {"release_window": "06-01:07-15", "recapture_window": ("6-1", "9-15")}
    result = compare_sanctuary(TAGS, **windows)
    assert result.value("relative_risk", time=2002) == (2 / 4) / (1 / 4)
    assert result.value("mean_days_at_large", location="outside") == 106 / 2
    assert "2 tags not released" in result.notes[0]
    assert "2 tags returned outside" in result.notes[1]
    assert compare_sanctuary(TAGS).value("relative_risk", time=2002) == 5


def test_a_window_may_span_the_new_year():
    winter = TAGS.apply(
        lambda c: c if c.name == "location" else pd.to_datetime(c) + pd.Timedelta(200, "D")
    )
    result = compare_sanctuary(winter, release_window="12-18:01-31", recapture_window="12-18:04-03")
    assert result.value("relative_risk", time=2002) == 2


def test_no_recaptures_on_a_side_give_a_limit_and_no_estimate():
    result = compare_sanctuary(counts((10, 100), (0, 100)))
    estimate, lower, upper = limits(result)[0]
    assert np.isnan([estimate, upper]).all()
    # At the limit, Pearson's statistic for the best fit with that ratio is 1.96².
    inside = np.linspace(1e-4, 0.2, 200_000)
    fit = inside[
        np.argmax(10 * np.log(inside) + 90 * np.log1p(-lower * inside) + 100 * np.log1p(-inside))
    ]
    chances = np.array([lower * fit, fit])
    pearson = ((np.array([10, 0]) - 100 * chances) ** 2 / (100 * chances * (1 - chances))).sum()
    assert pearson == pytest.approx(3.8415, abs=0.001)
    assert "no estimate" in repr(result)
    assert failed_checks(result) == {"recaptures"}
    assert limits(compare_sanctuary(counts((0, 100), (10, 100))))[0] == pytest.approx(
        [0, 0, 1 / lower]
    )
    assert "say nothing" in repr(compare_sanctuary(counts((0, 9), (0, 9))))


def test_years_that_disagree_and_groups_that_differ_fail_checks():
    years = [counts((40, 100), (5, 100)).assign(year=1), counts((9, 90), (9, 90)).assign(year=2)]
    assert failed_checks(compare_sanctuary(pd.concat(years))) == {"years_agree"}
    assert failed_checks(compare_sanctuary(BAY.assign(size=140.1))) == set()
    larger = BAY.assign(size=BAY["size"] + 10 * (BAY.location == "inside"))
    assert "2002" in check(compare_sanctuary(larger), "similar_size").message


def test_a_year_with_one_side_is_noted_and_left_out():
    result = compare_sanctuary(VIRGINIA[1:])
    without = compare_sanctuary(VIRGINIA[2:])
    np.testing.assert_array_equal(limits(result, model="pooled"), limits(without, model="pooled"))
    assert "one side only in 2002" in result.notes[0]


@settings(max_examples=3)
@given(st.integers(0, 1000))
def test_row_order_and_names_change_nothing(seed):
    other = BAY.sample(frac=1, random_state=seed).rename(columns={"size": "CW", "location": "Zone"})
    result = compare_sanctuary(other, size_column="cw", location_column="zone")
    pd.testing.assert_frame_equal(result.estimates, compare_sanctuary(BAY).estimates)


@settings(max_examples=25)
@given(st.lists(st.integers(0, 3), min_size=8, max_size=8))
def test_any_small_counts_give_a_summary_or_our_error(cells):
    caught, free = np.reshape(cells, (2, 4))
    frame = pd.DataFrame({"year": [1, 1, 2, 2], "location": ["in", "out"] * 2})
    try:
        result = compare_sanctuary(frame.assign(recaptured=caught, released=caught + free))
    except InputError as error:
        assert "nothing to compare" in str(error)
    else:
        assert "nan" not in repr(result)


@pytest.mark.parametrize(
    ("frame", "changes", "message"),
    [
        (counts((11, 10), (0, 5)), {}, 'row 0, column "recaptured": 11 recaptures are more'),
        (TAGS.replace("2002-07-01", "2002-06-19"), {}, "row 6.* before the release"),
        (TAGS.replace("Outside", "near"), {}, 'row 3.*"near" is neither'),
        (TAGS.assign(location="inside"), {}, "nothing to compare"),
        (TAGS.assign(tag="A"), {}, 'row 1.*"A" is a duplicate'),
        (TAGS, {"release_window": "06-31:07-15"}, "release window cannot be"),
        (TAGS, {"release_window": "01-01:02-29"}, "no tag was released from 1 January"),
        (TAGS, {"shoreline_encloses": "land"}, "no shoreline"),
        (VIRGINIA, {"recapture_window": "06-01:09-15"}, "need one row a tag"),
        (BAY.assign(recapture_date=None), {}, "has a place of recapture"),
        (BAY.assign(release_latitude=3600), {}, "not a latitude"),
    ],
)
def test_refusals(frame, changes, message):
    with pytest.raises(InputError, match=message):
        compare_sanctuary(frame, **changes)


def test_command_reports_with_a_map(tmp_path):
    pytest.importorskip("pyproj")
    sapidus.examples.copy("simulated-sanctuary", ".")
    maps = ["--sanctuary", "sanctuary.geojson", "--shoreline", "water.geojson"]
    done = run(
        "tags",
        "sanctuary",
        "simulated-sanctuary",
        *maps,
        "--release-window",
        "06-01:07-15",
        "--json",
    )
    assert len(done.json["inputs"]) == 3
    (tmp_path / "result.json").write_text(done.out, encoding="utf-8")
    result = sapidus.load_result(tmp_path)
    assert check(result, "location").passed
    assert "Land is shaded" in assert_reports(result, tmp_path / "out")
    assert "need one row a tag" in refusal("tags", "sanctuary", "virginia-sanctuary", *maps)
