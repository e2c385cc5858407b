"""The simulator of single crabs is the truth of other tests, so it is held to closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from scripts.simulate_single_crabs import COLUMNS, draw_sample, per_recruit, simulate
from scripts.single_crabs import (
    DREDGE,
    POTS,
    TRAWL,
    Crabs,
    Measures,
    Sanctuary,
    SizeLimit,
    World,
    molt,
    recruit,
)

M, ALWAYS = 0.9, (-100.0, -90.0)
GRAMS = 0.001089 * 150**2.363
SEASON_MONTHS = [4, 4, 2, 2]
STEADY = World(recruitment_sd=0, effort_trend=0, years=5, burn_in=7, simulated_recruits=30_000)
# Every crab is 150 mm wide for life, females mature in their first January, and F is 0.1 a month.
EVEN_POTS = replace(
    POTS,
    effort=1.2,
    season_shares=(1 / 3, 1 / 3, 1 / 6, 1 / 6),
    selectivity=ALWAYS,
    male_ratio=1.5,
    effort_sd=0,
    catch_cv=0,
)
PLAIN = replace(
    STEADY,
    recruit_width=150,
    recruit_width_sd=0,
    molt_months=(1,),
    intermolt_days=(1, 0),
    postmolt_width=(0, 1),
    postmolt_sd=0,
    terminal_molt=ALWAYS,
    fleets=(EVEN_POTS,),
    surveys=tuple(replace(s, selectivity=ALWAYS, cv=0, extra_sd=0) for s in (DREDGE, TRAWL)),
)


def baranov(kept, discarded=0.0, other=M):
    """Those alive as each month begins, and all kept and discarded, for one crab each January."""
    kept, discarded = np.broadcast_to(kept, 12), np.broadcast_to(discarded, 12)
    total = kept + discarded + other / 12
    alive = np.exp(total - total.cumsum()) / (1 - np.exp(-total.sum()))
    dying = alive * (1 - np.exp(-total)) / total
    return alive, dying @ kept, dying @ discarded


def by_season(*rates):
    return np.repeat(rates, SEASON_MONTHS)


@pytest.mark.parametrize(
    ("measures", "kept", "discarded"),
    [
        (None, 0.1, 0),
        (Measures(effort={"pots": (1, 0.5, 0, 2)}), by_season(0.1, 0.05, 0, 0.2), 0),
        (Measures(closed_months={"pots": tuple(range(1, 13))}, displaced=1), 0, 0),
        (
            Measures(effort={"pots": (2, 1, 1, 1)}, closed_months={"pots": (9, 10)}, displaced=0.7),
            by_season(0.22, 0.11, 0, 0.11),
            0,
        ),
        (Measures(limits=(SizeLimit(minimum=151),)), 0, 0.01),
        (Measures(limits=(SizeLimit(minimum=151, sex="male"),)), 0.1, 0),
        (
            Measures(limits=(SizeLimit(maximum=149, sex="female", mature=True, seasons=(3, 4)),)),
            by_season(0.1, 0.1, 0, 0),
            by_season(0, 0, 0.01, 0.01),
        ),
        (
            Measures(effort={"pots": (1, 0.5, 1, 1)}, release_females=(2,), compliance=0.8),
            by_season(0.1, 0.02, 0.1, 0.1),
            by_season(0, 0.004, 0, 0),
        ),
    ],
)
def test_females_per_recruit_follow_the_catch_equation(measures, kept, discarded):
    alive, landed, wasted = baranov(kept, discarded)
    found = per_recruit(PLAIN, measures, recruits=4000)
    females = found.catch.loc["pots", "female"]
    assert found.spawning_biomass == pytest.approx(GRAMS * alive[4] / 2, rel=1e-3)
    expected = np.array([landed, landed * GRAMS, wasted, wasted * GRAMS]) / 2
    assert females.to_numpy() == pytest.approx(expected, rel=1e-3)


def test_a_sanctuary_mixes_two_chances_of_survival_and_spares_no_male():
    found = per_recruit(PLAIN, Measures(sanctuary=Sanctuary(0.6, 0.2, (2,))), recruits=20_000)
    mixed = -np.log(0.6 * np.exp(-0.02) + 0.4 * np.exp(-0.1))
    alive = baranov(by_season(0.1, mixed, 0.1, 0.1))[0]
    assert found.spawning_biomass == pytest.approx(GRAMS * alive[4] / 2, rel=1e-3)
    assert found.catch.kept["pots", "male"] == pytest.approx(baranov(0.15)[1] / 2, rel=1e-3)


def test_drawn_deaths_surveys_and_tags_follow_the_catch_equation():
    stock = simulate(replace(PLAIN, tags_a_year=20_000, tag_loss=0.4))
    truth, (females, female_catch, _), (males, male_catch, _) = (
        stock.truth.mean(),
        baranov(0.1),
        baranov(0.15),
    )
    assert [truth.female_f, truth.male_f, truth.recruitment] == pytest.approx([1.2, 1.8, 400])
    index = stock.indices.groupby(["survey", "sex"])["index"].mean()
    catch = stock.catch.groupby("sex").catch.sum() / 5
    # The least of these rests on about 40,000 crabs, so its standard error is under 0.5%.
    for found, expected in [
        (truth.female_abundance, females[0]),
        (truth.spawning_biomass, females[4] * GRAMS),
        (truth.removals, female_catch + male_catch),
        (index["dredge", "male"], males[0]),
        (index["trawl", "both"], 0.001 * GRAMS * (females[8] + males[8])),
        (catch["female"], female_catch),
        (catch["male"], male_catch),
    ]:
        assert found == pytest.approx(200 * expected, rel=0.015)

    returned = stock.returns.query("release_year == 2000").returned.to_numpy()
    Z = 1.2 + M + 0.4
    years_out = np.cumsum([0, 2, *SEASON_MONTHS * 4]) / 12
    expected = 20_000 * 0.42 * 1.2 / Z * -np.diff(np.exp(-Z * years_out))
    assert np.all(abs(returned - expected) < 3.5 * np.sqrt(expected + 1))


def test_drawn_deaths_agree_with_the_cohort_under_every_measure_at_once():
    world = replace(STEADY, years=18, fleets=tuple(replace(f, effort_sd=0) for f in World.fleets))
    measures = Measures(
        effort={"recreational": (1, 4, 4, 1)},
        closed_months={"pots": (6,)},
        displaced=0.5,
        limits=(SizeLimit(minimum=140, sex="male"),),
        release_females=(4,),
        sanctuary=Sanctuary(0.5, 0.2, (2, 3)),
        compliance=0.8,
    )
    truth = simulate(world, measures).truth[4:].mean()
    cohort = per_recruit(world, measures, recruits=200_000)
    removals = cohort.catch.kept.sum() + cohort.catch.dead_discards.sum()
    found = truth[["spawning_biomass", "male_spawning_biomass", "removals"]].to_numpy() / 400
    # Each has a standard error of about 0.6%.
    expected = [cohort.spawning_biomass, cohort.male_spawning_biomass, removals]
    assert found == pytest.approx(expected, rel=0.02)


def test_molts_have_johnsons_wait_and_growth_and_end_with_a_females_maturity():
    rng, number = np.random.default_rng(0), 200_000
    mature = np.arange(number) < number / 2
    crabs = Crabs(np.full(number, 110.0), np.zeros(number, dtype=bool), mature.copy())
    which, _ = molt(World(), crabs, rng)
    assert not mature[which].any()
    assert 30.4 * number / 2 / len(which) == pytest.approx(16.326 + 4.2445e-5 * 110**3, rel=0.015)
    new = crabs.width[which]
    assert [new.mean(), new.std()] == pytest.approx([1.43 + 1.18 * 110, 2.58], abs=0.04)
    last = 1 / (1 + 19 ** ((135 - new) / 20))
    assert crabs.mature[which].mean() == pytest.approx(last.mean(), abs=0.008)


def test_males_stay_on_their_curve_of_maturity():
    rng = np.random.default_rng(0)
    males = recruit(World(), 100_000, rng)[1::2]
    for _ in range(4):
        molt(World(), males, rng)
    curve = 1 / (1 + 19 ** ((105 - males.width) / 25))
    assert males.mature.mean() == pytest.approx(curve.mean(), abs=0.006)


def test_a_sample_is_worth_its_effective_share():
    rng = np.random.default_rng(0)
    shares = [draw_sample(World(), np.array([3.0, 1.0]), rng).mean() for _ in range(2000)]
    assert np.mean(shares) == pytest.approx(0.25, abs=0.003)
    assert 0.25 * 0.75 / np.var(shares) == pytest.approx(0.4 * 600, rel=0.1)


def test_one_seed_gives_one_stock_with_whole_tables():
    world = World(years=3, burn_in=2, simulated_recruits=5000)
    first, again = simulate(world, rng=3), simulate(world, rng=3)
    for name in COLUMNS:
        pd.testing.assert_frame_equal(getattr(first, name), getattr(again, name))
    samples = first.sizes.groupby(["year", "season", "source"], dropna=False)["count"].sum()
    assert samples.tolist() == [600] * 12
    assert first.releases.groupby("year").released.sum().tolist() == [500] * 3
    assert (len(first.catch), len(first.indices), len(first.molts)) == (27, 9, 150)


def test_a_measure_for_a_fleet_that_does_not_exist_is_refused():
    with pytest.raises(ValueError, match="no fleet named"):
        per_recruit(World(), Measures(closed_months={"pot": (6,)}))
