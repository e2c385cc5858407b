"""The first paragraph where status is of part of the stock, and in its rarer branches."""

import pytest

from sapidus._report import advice
from sapidus._report.pages import evaluate, project
from sapidus._report.pages.assess import abundance, first_page, verdict
from sapidus._result import Check, Estimate, Result
from tests._report.test_headlines import (
    GOAL,
    GOALS,
    evaluated,
    first_advice,
    projected,
    result_of,
    said,
)
from tests.assessment.made_up import figures

FEMALE = {"sex": "female"}
SIZES = {"structure": {"spawners": "female", "biomass_unit": "kt", "sexes": ["female", "male"]}}
SPAWNERS = {"counted": {"quantity": "spawning_biomass", "group": {}}}
F = {"rate": {"quantity": "fishing_mortality"}}


def of_part(quantity, group, values):
    return [
        Estimate(model="kind", quantity=quantity, group=group, time=year, estimate=value)
        for year, value in values.items()
    ]


def test_spawners_and_f_are_set_against_their_own_levels():
    status = {"goals": GOALS} | SPAWNERS | F
    result = result_of(
        tables=SIZES | {"status": status},
        spawning_biomass={2018: 30, 2019: 10},
        fishing_mortality={2018: 0.5, 2019: 0.9},
        fishing_mortality_threshold=0.7,
        fishing_mortality_target=0.6,
    )
    (text,) = verdict.findings(result, status)
    assert figures(text) == "2019 3% 10.0 80.0 160 2019 93% 0.900 0.700 0.600"
    assert text.startswith("In 2019") and "female spawning biomass stood at 10.0 kt" in text
    (text,) = abundance._findings(result)
    assert figures(text) == "2019 10.0 50% 2018 2019 2019 0.900" and text.endswith("a year.")


def test_adults_and_a_rate_of_one_sex_are_named():
    adults = of_part("abundance", {"stage": "adult"}, {2019: 45, 2020: 15})
    females = of_part("exploitation_rate", FEMALE, {2020: 0.55})
    for rate, ending in (({}, "40.0% of the whole stock."), ({"group": FEMALE}, "of the females.")):
        status = {"goals": GOALS, "adults": True, "rate": rate}
        result = result_of(tables={"status": status})._with(estimates=adults + females)
        (text,) = abundance._findings(result)
        assert "adults were 15.0 t, 50% of their average" in text and text.endswith(ending)
    (text,) = verdict.findings(result, status)
    assert "adults stood at 15.0 t" in text and "took 55.0% of the females" in text


def test_the_latest_estimate_is_the_last_that_has_a_value():
    for values, year in (([1, 2, 3, None], 2), ([1, None, None, None], 0), ([None] * 4, 3)):
        assert verdict.last(result_of(abundance=dict(enumerate(values))), "abundance").time == year
    assert verdict.last(result_of(), "abundance", time=1990) is None


def test_an_undefined_target_is_left_out():
    status = {"goals": GOALS | {"abundance_target": GOAL | {"undefined": "of this"}}}
    assert "against a threshold of 80.0. " in verdict.findings(result_of(), status)[0]
    assert verdict.level(result_of(), {"none": "why"}, "abundance_threshold") is None
    assert verdict.in_brief(result_of(), {"none": "why"}, "abundance") == "not known"


def test_only_a_defined_limit_on_fishing_is_said_to_be_out_of_reach():
    result, undefined = result_of(["reference_fishing"]), {"undefined": "of this"}
    assert "any fleet" in said(result, abundance=undefined)
    assert "any fleet" not in said(result, exploitation=undefined)


def test_a_stated_record_comes_before_the_words_of_the_basis():
    text = said(result_of(), exploitation={"on_record": "its average"})
    assert "In 2020 exploitation was likely to be above its average" in text
    assert said(result_of(), abundance={"basis": "half the lowest", "on_record": None}) == said(
        result_of()
    )


@pytest.mark.parametrize("check", ["data_conflict", "size_fit", "mortality_trend"])
def test_a_check_that_the_verdict_explains_is_not_also_listed(check):
    result = result_of([check, "hessian", "index_fit"])
    assert said(result).endswith("failed checks (hessian and index fit).")
    assert check.replace("_", " ") in advice.warnings(result)[0]


def test_only_the_assessment_s_own_failures_count():
    checks = [Check("refit", "walls", False, ""), Check("kind", "hessian", None, "")]
    assert said(result_of()._with(checks=checks)) == said(result_of())


def test_a_check_of_assumptions_that_was_skipped_is_owned_up_to():
    for name, message, warned in (
        ("assumptions", "Skipped by --quick.", True),
        ("assumptions", "They hold.", False),
        ("retrospective", "Skipped by --quick.", False),
        ("agreement", "Skipped by --quick.", False),
    ):
        result = result_of()._with(checks=[Check("kind", name, None, message)])
        assert ["skipped" in text for text in advice.warnings(result)] == [True] * warned
    assert "ensemble" not in advice.warnings(result_of(["assumptions"], SIZES))[0]


def test_an_evaluation_without_a_scale_sets_no_quota():
    usual = result_of(["walls", "newest_surveys"], {"advice": {}})
    assert advice.no_scale(usual) is None and evaluate._warnings(usual) == advice.warnings(usual)
    first, second = evaluate._warnings(result_of(["scale", "newest_surveys"], {"advice": {}}))
    assert "scale check failed" in first and "quota" in first and "out of date" in second
    (own,) = evaluate._warnings(result_of(tables={"advice": {"no_scale": "of this"}}))
    assert own.startswith("Warning: of this.")


def test_the_raw_survey_s_rate_is_of_its_own_last_year_and_names_what_it_misses():
    about = {"stages": ["adult"], "estimated": {}, "late": False}
    rows = [("abundance", 5, {"stage": stage}) for stage in ("adult", "recruit")]
    raw = {2018: 0.1, 2019: 0.6}
    result = result_of((), {"raw_survey": about}, rows, survey_exploitation_rate=raw)
    (text,) = abundance._raw_words(result)
    assert figures(text) == "2019 60.0% 20.0%" and "leaves out the recruits" in text
    assert "adults" not in text and "after the start" not in text


@pytest.mark.parametrize(
    ("catch", "ending"),
    [
        (396, "890% more."),
        (400, "10 times as much."),
        (1000, "25 times as much."),
        (39.7, "1% less."),
    ],
)
def test_advice_of_ten_times_the_last_catch_is_given_as_a_multiple(catch, ending):
    assert first_advice(catch)[0].endswith(ending)


def test_advice_says_whose_rule_it_is_and_what_was_left_out():
    left_out, lead, rule = first_advice(50, standard=True, left_out=["One is left out."])
    assert left_out == "One is left out." and figures(lead) == "50.0 2021 40.0 2020 25%"
    assert rule.startswith("It is a standard rule")
    assert first_advice(50, none="of this") == ["There is no catch advice, because of this."]
    assert "holds no catch advice" in first_page._advice(result_of())[0]


def test_a_catch_is_given_in_each_other_unit_to_three_digits():
    amounts = {"lb": 999_400, "t": 5, "bushels": 24_567_890}
    rows = [(f"catch_advice_{unit}", value, {"rule": "r"}) for unit, value in amounts.items()]
    later = of_part("catch_advice_lb", {"rule": "r"}, {2022: 7})
    text = first_page.converted(result_of(rows=rows)._with(estimates=later), "r")
    assert text == " That catch is about 999,000 lb, or 24.6 million bushels."


def test_a_single_rule_under_a_single_scenario_is_compared_with_nothing():
    columns = {"mean_catch": 7, "probability_depleted": 0.1, "probability_overfishing": 0.2}
    rows = [Estimate(model="kind", quantity=q, estimate=value) for q, value in columns.items()]
    tables = {"advice": {"rules": {"a": ""}}, "stock": {"unit": "t"}}
    text = evaluate._verdict(Result("evaluate", estimates=rows, tables=tables), ["usual"])
    assert text.endswith('in 90% of years under "usual", and catches 7.00 t a year.')


def test_the_rule_that_an_evaluation_names_may_be_the_first_or_the_last():
    assert '"a" catches most: 9.00' in evaluated([9, 7, 5], [0, 0, 0])
    assert '"c" catches most: 9.00' in evaluated([5, 7, 9], [0, 0, 0])
    assert 'The safest, "a", leaves it below in up to 20%' in evaluated([5, 7, 9], [0.2, 0.3, 0.4])


def test_spawners_are_first_counted_in_the_year_before_the_first_catch():
    assert project._below(projected([30], tables=SIZES, **SPAWNERS)).endswith("in 2021")
    rested = projected([30], tables=SIZES | {"judged_in": 2022}, **SPAWNERS)
    assert project._below(rested).endswith("in 2022 with no further catch")
    early = projected([30], tables={"judged_in": 2021})
    assert project._below(early).endswith("in 2021")


def test_a_forecast_says_what_it_has_seen():
    def forecast(**keys):
        return project._findings(projected([30], **keys))[1]

    assert forecast(recruitment={}).endswith("The stock at the start of 2021 is forecast at 120 t.")
    seen = forecast(tables={"opening_made": ["dredge"]})
    assert "120 t, with that year's dredge" in seen and "recruits" not in seen
    sized = forecast(tables=SIZES)
    assert sized.startswith("The whole stock") and "recruits" not in sized


def test_a_risk_is_that_of_the_rule_s_own_catch_or_is_not_given():
    decisions = {"catch": [20, 30, 55], "overfishing": [0.1, 0.2, 0.3]}
    older = projected([30, 55], tables={"first_risks": {}, "decisions": decisions})
    assert [project._option(older, rule).overfishing for rule in "ab"] == [0.2, 0.3]
    risks = {"rule": ["z", "a", "b"], "overfishing": [0.5, None, 0.7]}
    lead = project._findings(projected([30, 55, 55], tables={"first_risks": risks}))[0]
    assert "chance" not in lead and lead.endswith("The other rules advise 55.0.")


def test_the_other_rules_catches_keep_their_unit_after_a_conversion():
    pounds = of_part("catch_advice_lb", {"rule": "a"}, {2021: 66_000})
    lead = project._findings(projected([30, 55])._with(estimates=pounds))[0]
    assert "about 66,000 lb." in lead and lead.endswith("advises 55.0 t.")
    assert project._findings(projected([30], no_catch=["a"])) == []


@pytest.mark.parametrize(
    ("setting", "lowest", "tables", "words"),
    [
        ("curve", 12, SIZES, "lowest on record, 12.0 kt"),
        ("curve", None, SIZES, ""),
        ("resample", 12, SIZES, "because it is resampled"),
        ("resample", None, {}, "because it is resampled"),
    ],
)
def test_a_caveat_says_how_future_recruits_depend_on_the_spawners(setting, lowest, tables, words):
    recruits = {"lowest": lowest, "units": {"adults": "kt"}, "no_curve": None, "wall": None}
    result = result_of(
        tables=tables | {"advice": {"undefined": {}, "recruitment": recruits}},
        rows=[("probability_capped", 0, {"rule": "a"})],
        analysis="project",
        settings={"project": {"recruitment": setting}},
    )
    assert [words in text for text in advice.caveats(result)] == [True] * bool(words)


def test_only_a_quota_must_leave_room_for_discards():
    assert "leave room" in project._findings(projected([30], tables=SIZES))[-1]
    (text,) = project._findings(projected([30], tables=SIZES, no_catch=["a"]))
    assert "dead discards" in text and "leave room" not in text
