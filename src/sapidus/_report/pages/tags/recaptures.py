"""The report of live recaptures."""

from sapidus._report.page import Block, Equation, Listing, Page, Section
from sapidus._report.pages.tags import _models as shared
from sapidus._report.sources import JOHNSON
from sapidus._result import Result

_SUBJECTS = {
    "survival": "Apparent survival",
    "corrected_survival": "Survival corrected for tag loss",
    "daily_survival": "Daily survival",
    "capture_probability": "The chance of capture",
    "abundance": "Abundance",
    "density": "Density",
    "superpopulation": "The total of all animals ever present",
}
_DRAWN = ["survival", "capture_probability", "abundance", "recruits"]
_QUESTIONS = {
    "3.SR": "Are newly tagged animals caught again as often as others?",
    "3.SM": "And as soon?",
    "2.CT": "Does a capture change the chance of capture next time?",
    "2.CL": "Or later?",
    "all": "All together",
}
_LEBRETON = (
    "Lebreton, J.-D., Burnham, K. P., Clobert, J. and Anderson, D. R. (1992). Modeling survival "
    "and testing biological hypotheses using marked animals: a unified approach with case "
    "studies. Ecological Monographs 62: 67-118."
)
_POLLOCK = (
    "Pollock, K. H., Nichols, J. D., Brownie, C. and Hines, J. E. (1990). Statistical inference "
    "for capture-recapture experiments. Wildlife Monographs 107."
)
_CJS: list[str | Equation] = [
    "An animal survives an interval of length t, and stays in the area, with probability "
    "s = phi^t. It is then caught with probability p. With m marked animals caught, z missed but "
    "caught later, and R - r released and never caught again (Lebreton et al. 1992):",
    Equation(
        "chi[i] = 1 - s[i] + s[i] (1 - p[i+1]) chi[i+1]\n"
        "ln L = sum of (m + z) ln s + m ln p + z ln(1 - p) + (R - r) ln chi"
    ),
]
_METHODS: dict[str, tuple[str, list[str | Equation], list[str]]] = {
    "cormack-jolly-seber": (
        "Cormack-Jolly-Seber model",
        [
            *_CJS,
            "Abundance is the sum of 1/p over the animals caught, or n/p (Johnson 2004). It takes "
            "untagged animals to be as easily caught as tagged ones.",
            shared.COMPARISON,
        ],
        [_LEBRETON, JOHNSON, shared.MARK],
    ),
    "popan": (
        "POPAN model",
        [
            *_CJS,
            "In the POPAN form, a superpopulation of N animals enters in shares b, and first "
            "captures are multinomial among them. Gross recruits add those that enter and die "
            "within one interval.",
            Equation(
                "recruits[i] = N b[i]\n"
                "abundance[i+1] = (abundance[i] - losses[i]) s[i] + recruits[i]"
            ),
            shared.COMPARISON,
        ],
        [_LEBRETON, shared.MARK],
    ),
    "jolly-seber": (
        "closed-form Jolly-Seber estimates",
        [
            "With n caught, m of them marked, R released, r of those caught later, and z missed "
            "but caught later, the estimates corrected for small samples (Pollock et al. 1990) are",
            Equation(
                "M = m + (R + 1) z / (r + 1)      N = (n + 1) M / (m + 1)      p = m / M\n"
                "survival[i] = M[i+1] / (R[i] z[i] / r[i] + R[i])\n"
                "recruits[i] = N[i+1] - survival[i] (N[i] - n[i] + R[i])"
            ),
            "Survival is then put on the study's unit of time.",
        ],
        [_POLLOCK],
    ),
}


def page(result: Result) -> Page:
    title, method, citations = _METHODS[result.settings["kind"]]
    found = [
        s for name, subject in _SUBJECTS.items() for s in shared.sentence(result, name, subject)
    ]
    chosen = shared.choice(result) if "delta" in result.models else []
    labels = (
        "Survival and recruits are labeled with the occasion that starts their interval. Survival "
        "is apparent: an animal that leaves for good counts as dead."
    )
    return Page(
        f"Live recaptures: {title}",
        [*found, *chosen, _how_read(result)],
        shared.summary(result, "Occasion"),
        [
            shared.estimates_section(result, _DRAWN, "Occasion"),
            shared.models_section(result),
            _goodness(result),
            _counts(result),
        ],
        [*method, labels],
        citations,
    )


def _how_read(result: Result) -> str:
    study = result._stored("study")
    animals = "" if study["animals"] is None else f"{shared.whole(study['animals'])} animals over "
    lost = f", with {shared.whole(study['lost'])} not released after a capture" * (
        study["lost"] > 0
    )
    return (
        f"The data in {study['source']} were read as {study['form']}: {animals}"
        f"{len(result._table('counts'))} occasions{lost}."
    )


def _goodness(result: Result) -> Section:
    tests, parts = result._table("tests"), result._table("components")
    if parts.empty:
        return Section("Goodness of fit", [])
    blocks: list[Block] = [
        "These are the tests of U-CARE, for the model in which survival and capture change with "
        "time in each group. Sparse tables are pooled, and given Fisher's exact test if they stay "
        "sparse. P takes the total to be chi-square, which is too lenient where tables are sparse, "
        "so the check goes by the simulated P. c-hat is the total over its degrees of freedom.",
        Listing.of(
            "Tests of fit",
            {
                "Test": tests.test,
                "Question": [_QUESTIONS[test] for test in tests.test],
                "Chi-square": tests.chi_square,
                "df": tests.df.tolist(),
                "P": tests.p_value,
                **({"Simulated P": tests.simulated_p} if "simulated_p" in tests else {}),
                "Signed z": tests.signed,
            },
        ),
    ]
    largest = parts.nlargest(12, "chi_square")
    columns = {"Group": largest.group} if largest.group.any() else {}
    columns |= {"Test": largest.test, "Occasion": largest.time.tolist()}
    columns |= {"Chi-square": largest.chi_square.round(3), "df": largest.df.tolist()}
    blocks.append(
        Listing.of(
            f"The largest components ({len(largest)} of {len(parts)})",
            columns | {"Method": largest.method},
        )
    )
    return Section("Goodness of fit", blocks)


def _counts(result: Result) -> Section:
    counts = result._table("counts")
    headings = {
        "caught": "Caught (n)",
        "marked": "Marked (m)",
        "released": "Released (R)",
        "recaptured": "Caught later (r)",
        "missed": "Missed, caught later (z)",
    }
    columns = {heading: map(shared.whole, counts[name]) for name, heading in headings.items()}
    table = Listing.of("Animals on each occasion", {"Occasion": counts.time.tolist(), **columns})
    return Section("Captures", [table])
