"""What the first paragraph says, from results whose every number is given."""

import pytest

from sapidus._report import advice
from sapidus._report.pages import evaluate, project
from sapidus._report.pages.assess import abundance, first_page, verdict
from sapidus._result import Check, Estimate, Result
from sapidus._words import verdict_for
from tests.assessment.made_up import figures

GOAL = {"undefined": None, "unknown": None, "basis": "set in the stock file"}
GOALS = {
    f"{m}_{role}": GOAL for m in ("abundance", "exploitation") for role in ("threshold", "target")
}
NUMBERS = {
    "abundance": {2018: 300, 2019: 200, 2020: 100},
    "exploitation_rate": {2018: 0.1, 2019: 0.2, 2020: 0.4},
    "abundance_threshold": 80,
    "abundance_target": 160,
    "exploitation_threshold": 0.35,
    "exploitation_target": 0.25,
    "abundance_over_threshold": 1.25,
    "exploitation_over_threshold": 1.14,
    "probability_overfished": 0.03,
    "probability_overfishing": 0.93,
}


def result_of(failed=(), tables=None, rows=(), analysis="assess", settings=None, **numbers):
    estimates = [
        Estimate(model="kind", quantity=quantity, time=year, estimate=value)
        for quantity, values in (NUMBERS | numbers).items()
        for year, value in (values if isinstance(values, dict) else {None: values}).items()
    ]
    estimates += [Estimate(model="kind", quantity=q, estimate=v, group=g) for q, v, g in rows]
    return Result(
        analysis,
        settings=settings,
        estimates=estimates,
        checks=[Check("kind", name, False, "") for name in failed],
        tables={"stock": {"kind": "kind", "unit": "t"}} | (tables or {}),
    )


def status_with(**changes):
    return {"goals": GOALS | {f"{m}_threshold": GOAL | own for m, own in changes.items()}}


def said(result, **changes):
    return verdict.findings(result, status_with(**changes))[0]


def test_the_words_for_a_probability():
    chances = [0, 0.054, 0.056, 0.5, 0.894, 0.896, 1]
    assert [verdict_for(p) for p in chances] == ["unlikely"] * 2 + [None] * 3 + ["likely"] * 2
    chances = [0, 0.005, 0.006, 0.994, 0.995, 1]
    assert [verdict.chance(p) for p in chances] == ["<1%", "<1%", "1%", "99%", ">99%", ">99%"]


def test_the_verdict_has_each_number_in_its_place():
    text = said(result_of())
    assert figures(text) == "2020 3% 100 80.0 160 2020 93% 40.0% 35.0% 25.0%"
    assert "unlikely to be overfished" in text and "overfishing was likely" in text
    assert figures(said(result_of(["scale"]))) == "2020 3% 1.2 2020 93% 1.1"
    assert "1.2 times that level" in said(result_of(["scale"]))
    close = said(result_of(probability_overfished=0.5, probability_overfishing=0.5))
    assert close.count("too close to call") == 2 and "there was overfishing" in close


def test_a_verdict_that_is_not_known_gives_its_own_reason():
    one, other = {"undefined": "of this"}, {"unknown": "of that"}
    assert said(result_of(), abundance=one, exploitation=one).count("of this") == 1
    for first, second in ((one, other), (other, one)):
        text = said(result_of(), abundance=first, exploitation=second)
        reasons = [*first.values(), *second.values()]
        assert text.index("overfished") < text.index(reasons[0]) < text.index(reasons[1])
    assert figures(said(result_of(), abundance=other)).startswith("2020 93%")
    for goal in (one, other):
        status = status_with(abundance=goal)
        assert verdict.in_brief(result_of(), status, "abundance") == "not known"
        assert verdict.probability(result_of(), status, "abundance_threshold") is None
    assert verdict.probability(result_of(), status, "exploitation_threshold") == 0.93


@pytest.mark.parametrize(("chance", "warned"), [(0.02, True), (0.5, True), (0.95, False)])
def test_a_threshold_that_is_too_high_is_no_reassurance(chance, warned):
    result, unsound = result_of(probability_overfishing=chance), {"unsound": "is too high"}
    text = said(result, exploitation=unsound)
    assert ("may be overfishing below it" in text) is ("above its threshold" in text) is warned
    status = status_with(exploitation=unsound, abundance=unsound)
    assert verdict.in_brief(result, status, "exploitation").startswith(
        "above a" if warned else "overfishing in"
    )
    assert (
        verdict.in_brief(result, status, "abundance")
        == "overfished in 2020: unlikely (probability 3%)"
    )


def test_a_level_on_record_is_not_called_overfished():
    lowest = {"basis": "the lowest earlier level (2011)"}
    text = said(result_of(), abundance=lowest)
    assert "below the lowest earlier level (2011)" in text and "its own record alone" in text
    assert verdict.in_brief(result_of(), status_with(abundance=lowest), "abundance").startswith(
        "below the lowest"
    )
    assert "record" not in said(result_of())


def test_an_old_catch_and_a_wide_scatter_are_named():
    for newest, stale in ((2020, False), (2021, False), (2022, True), (2025, True)):
        result = result_of(abundance={newest: 100}, exploitation_rate={2020: 0.4, 2021: None})
        assert ("no verdict on fishing since 2020" in said(result)) is stale
    for widening, named in ((1.2, False), (1.21, True)):
        (text,) = verdict.findings(result_of(), status_with() | {"widening": widening})
        assert ("scatter 1.2 times" in text) is named


@pytest.mark.parametrize(
    ("check", "in_verdict", "in_advice"),
    [
        ("walls", "failed checks (walls)", "failed checks (walls)"),
        ("data_conflict", "surveys disagree", "surveys disagree"),
        ("size_fit", "cannot match", "cannot match"),
        ("assumptions", "assumptions", "--kind ensemble"),
        ("newest_surveys", "out of date", "out of date"),
        ("reference_fishing", "harder than any fleet", "more than any fleet"),
        ("recent_recruitment", "", "recent recruitment"),
        ("reference_points", "", "unsafe or out of reach"),
    ],
)
def test_each_failed_check_adds_its_own_warning(check, in_verdict, in_advice):
    added = said(result_of([check])).removeprefix(said(result_of()))
    assert in_verdict in added and added.count(".") == bool(in_verdict)
    (warning,) = advice.warnings(result_of([check]))
    assert in_advice in warning and advice.warnings(result_of()) == []


def test_the_size_of_the_stock_is_the_latest_one():
    assert [figures(f) for f in abundance._findings(result_of())] == [
        "2020 100 50% 2018 2020 2020 40.0%"
    ]
    assert "of the stock" in abundance._findings(result_of())[0]
    assert "in doubt" in abundance._findings(result_of(["walls"]))[0]
    assert "too low" in abundance._findings(result_of(["last_catch"]))[0]
    assert figures(" ".join(abundance._findings(result_of(["converged"])))) == ""
    for result in (result_of(["scale"]), result_of(tables={"unbounded": True})):
        assert figures(" ".join(abundance._findings(result))) == "2020 50% 2018 2020"


@pytest.mark.parametrize(
    ("raw", "same"), [(0.419, True), (0.381, True), (0.421, False), (0.379, False)]
)
def test_the_raw_survey_s_rate_is_explained_if_it_differs_by_a_twentieth(raw, same):
    about = {"stages": [None], "estimated": {"dredge": 0.7}, "late": True}
    result = result_of(
        tables={"raw_survey": about}, survey_exploitation_rate={2018: 9, 2019: 9, 2020: raw}
    )
    text = abundance._findings(result)[1]
    assert figures(text) == f"2020 {raw:.1%}" + " 40.0% 70%" * (not same)
    assert ("after the start" in text) is not same


def first_advice(catch, failed=(), rows=(), **changes):
    about = {"rule": "r", "last_catch": 40, "last_caught": 2020, "words": "Take it."}
    about |= {"needs_scale": True, "standard": False} | changes
    return first_page._advice(
        result_of(failed, {"next_catch": about}, rows, catch_advice={2021: catch})
    )


@pytest.mark.parametrize(
    ("catch", "ending"),
    [
        (50, "25% more."),
        (30, "25% less."),
        (40.3, "1% more."),
        (40.1, "40.0 in 2020."),
        (0.3, "is 99% less."),
        (0.1, "over 99% less."),
        (0, "40.0 in 2020."),
    ],
)
def test_advice_is_set_against_the_last_catch(catch, ending):
    lead, rule = first_advice(catch)
    assert lead.endswith(ending) and rule.startswith("The rule is: take it.")
    assert first_advice(catch, last_catch=0)[0].endswith("against 0 in 2020.")


def test_advice_carries_its_doubts_and_its_other_units():
    for check, words in {
        "reference_points": "sustain",
        "reference_fishing": "no usable",
        "walls": "doubtful",
    }.items():
        assert words in first_advice(50, [check])[0]
        assert first_advice(50, [check], needs_scale=False)[0].endswith("were safe.")
    rows = [
        (f"catch_advice_{u}", v, {"rule": "r"})
        for u, v in {"lb": 999_700, "t": 5, "bushels": 0}.items()
    ]
    assert first_advice(50, rows=rows)[0].endswith("about 1.00 million lb.")


def evaluated(catches, risks, overfishing=(0, 0, 0)):
    """The second scenario has the risks, and twice the catches."""
    columns = {
        "mean_catch": [*catches, *(2 * catch for catch in catches)],
        "probability_depleted": [*(risk and risk / 2 for risk in risks), *risks],
        "probability_overfishing": [*overfishing, 1, 1, 1],
    }
    rows = [(q, v, {"rule": "abc"[i % 3]}) for q, own in columns.items() for i, v in enumerate(own)]
    result = result_of(
        tables={"advice": {"rules": dict.fromkeys("abc")}}, rows=rows, probability_overfishing={}
    )
    return evaluate._verdict(result, ["usual", "harsh"])


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (
            ([5, 7, 9], [0, 0.1, 0.11]),
            'in 90% of years in every scenario, "b" catches most: 7.00 t a year under "usual".',
        ),
        (
            ([0, 0.4, 9], [0, 0.1, 0.11]),
            '0.400 t a year under "usual". No other rule that fishes does so.',
        ),
        (([5, 7, 9], [0, 0, 0.2], [1, 0.49, 1]), 'a year under "usual".'),
        (([5, 7, 9], [0, 0, 0.2], [0, 0.5, 0]), "But it overfishes in 50% of years."),
        (([0, 7, 0.9], [0, 0.6, 0.3], [1, 1, 1]), '"c", leaves it below in up to 30% of years.'),
        (([0, 7, 0], [0, 1, 0]), '"b", leaves it below in up to 100% of years.'),
        (([0, 0, 0], [0.2, 0.4, 0.2]), "depleted in up to 40% of years."),
        (([5, 7, 9], [None] * 3), "no abundance threshold."),
    ],
)
def test_an_evaluation_names_the_safe_rule_that_catches_most(case, words):
    assert evaluated(*case).endswith(words)


def projected(catches, deterministic=False, tables=None, **about):
    rules = dict(zip("abc", catches, strict=False))
    own = {
        "rules": rules,
        "first_year": 2021,
        "recruitment": {"covariates": {"flow": [2021], "wind": [2022]}},
    }
    risks = {"rule": list(rules)[::-1], "overfishing": [0.9] * (len(rules) - 1) + [0.001]}
    rows = [("catch_advice", catch, {"rule": rule}) for rule, catch in rules.items()]
    rows += [("forecast_abundance", 120, {}), ("forecast_abundance", 70, {"stage": "recruit"})]
    tables = {"advice": own | about, "first_risks": risks, "last_catch": 40} | (tables or {})
    return result_of((), tables, rows, "project", {"project": {"deterministic": deterministic}})


def test_a_projection_leads_with_its_first_rule():
    lead, forecast = project._findings(projected([30, 55, 20]))
    assert figures(lead) == "30.0 2021 40.0 2020 <1% 20.0 55.0" and "The other rules advise" in lead
    assert figures(forecast) == "2021 120 70.0" and forecast.endswith("from the known flow.")
    lead = project._findings(projected([30, 55], deterministic=True, last_caught=2019))[0]
    assert figures(lead) == "30.0 2021 40.0 2019 0% 55.0" and "rule advises 55.0." in lead
    assert "Of those that set" in project._findings(projected([30, 55, 20], no_catch=["b"]))[0]
    assert project._below(projected([30])).endswith("in 2022")
    assert project._below(projected([30], tables={"judged_in": 2023})).endswith(
        "2023 with no further catch"
    )
    assert project._below(projected([30], tables={"judged_in": 2022})).endswith("in 2022")


def test_the_caveats_of_advice():
    def caveats(capped=(0, 0), recruits=None, **changes):
        about = {
            "undefined": {},
            "recruitment": recruits,
            "largest_fraction": 0.95,
            "no_future": None,
        }
        about |= {"goal_words": {"abundance_threshold": "the lowest"}} | changes
        rows = [("probability_capped", p, {"rule": r}) for r, p in zip("ab", capped, strict=True)]
        settings = {"project": {"recruitment": "curve"}}
        return " ".join(advice.caveats(result_of((), {"advice": about}, rows, "project", settings)))

    assert caveats() == "" == caveats(recruits={"no_curve": None, "wall": None})
    assert (
        caveats((0, 0.012)).startswith('Under "b",') and figures(caveats((0, 0.012))) == "1.2% 95%"
    )
    assert "because of this" in caveats(undefined={"abundance_threshold": "of this"})
    assert "healthy" in caveats(on_record=["abundance_threshold"])
    assert caveats(on_record=["abundance_threshold"], no_future="why") == ""
    assert "because of this" in caveats(recruits={"no_curve": None, "wall": "of this"})
