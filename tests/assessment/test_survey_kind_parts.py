"""The survey kind gives back its counts with their errors, and takes a catch as a share of them."""

import numpy as np
import pytest
from pytest import approx

from sapidus._errors import InputError
from sapidus._population.year import Fishing
from sapidus.assessment._basis import FutureSettings
from sapidus.assessment.survey.model import Surveyed, counted_only
from tests.assessment.made_up import array, index, made_up, stock_data

NAN = np.nan


def counted():
    adults = index([10, NAN, 30, 20], "a", 0.2, stage="adult", catchability=0.5)
    recruits = index([80, 50, 140, NAN], "r", 0.1, stage="recruit", catchability=1.0)
    return stock_data([25, 9, 20, 9], adults, recruits)


def test_the_start_is_the_counts_and_a_year_with_none_has_no_estimate():
    model, data = Surveyed(staged=True), counted()
    (x,) = model.starts(data)
    assert model.objective(data).gradient(x)[1] == approx(0, abs=1e-9)
    (fit,) = model.explore(data)
    for name, expected in {
        "adults": [20, NAN, 60, 40],
        "recruits": [80, 50, 140, NAN],
        "abundance": [100, NAN, 200, NAN],
        "exploitation_rate": [0.25, NAN, 0.1, NAN],
        "mean_abundance": [40 + 90],
    }.items():
        assert fit[name] == approx(expected, nan_ok=True), name
    assert fit.optimum.positive_definite
    assert fit.optimum.se("abundance")[[0, 2]] == approx(np.hypot([4, 12], [8, 14]))


@pytest.mark.parametrize(
    ("stages", "sd", "said"),
    [
        ([None], None, "cannot be estimated"),
        (["adult"], 0.1, 'and has "0"'),
        (["adult", "recruit", None], 0.1, "both stages"),
        ([], 0.1, "and has none"),
    ],
)
def test_the_surveys_must_count_the_whole_stock_with_a_known_error(stages, sd, said):
    surveys = (index([1, 2], str(i), sd, stage=s, catchability=1.0) for i, s in enumerate(stages))
    with pytest.raises(InputError, match=said):
        Surveyed().validate(stock_data([1, 1], *surveys))


def test_each_stage_is_believed_to_be_its_latest_count():
    refits = {
        "adults": array([[1, 2, 3, 4], [5, 6, 7, 8]]),
        "recruits": array([[10, 20, 30, NAN], [50, 60, 70, NAN]]),
    }
    model = Surveyed(staged=True)
    belief = {name: list(sizes) for name, sizes in model.belief(refits, None).items()}
    assert belief == {"adults": [4, 8], "recruits": [30, 70], "abundance": [34, 78]}
    stocks = model.stocks(lambda name: refits[name].T, None)
    year = stocks.population.step(stocks.state, Fishing(fraction=0.25))
    assert stocks.ahead and year.catch == approx([8.5, 19.5])
    assert np.isnan(list(year.following.values())).all()


@pytest.mark.parametrize(("last_catch", "waits"), [(1, (1, 2)), (NAN, (0, 1))])
def test_a_stage_that_was_counted_longer_ago_is_less_certain(last_catch, waits):
    model, whole = Surveyed(staged=True), 100 * np.exp([0, 0.3, 0, NAN])
    own = {"adults": [1, 1, 1, 40], "recruits": [1, 1, 60, NAN], "abundance": whole}
    fit = made_up(stock_data([1, 1, 1, last_catch]), model, **own)
    now, later = model.basis(fit, set(), FutureSettings())._stocks(
        lambda name: fit[name][:, None], np.zeros(2000, bool), np.random.default_rng(0), False
    )
    for cell, count, wait in zip(("adults", "recruits"), (40, 60), waits, strict=True):
        logs = np.log(later.state[cell] / count)
        assert (logs.mean(), logs.std()) == approx((0, 0.3 * wait**0.5), abs=0.003)
        assert now.state[cell] == count


def test_a_lognormal_sd_is_kept_and_a_count_of_0_is_at_its_detection_limit():
    low, other = index([0, 5], sd=0.8, detection_limit=0.5), index([1, 1], "seine")
    (survey,) = counted_only(stock_data([1, 1], low, other), [low]).surveys
    assert survey.values.tolist() == [0.5, 5] and survey.given_sd.tolist() == [0.8, 0.8]
    assert not survey.censored.any()
