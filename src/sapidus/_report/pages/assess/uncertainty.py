"""Intervals from the bootstrap and from MCMC, beside the delta method's."""

from sapidus._report.blocks import in_words, line
from sapidus._report.page import Block, Figure, Layer, Line, Page, Panel, Section
from sapidus._report.pages.assess.abundance import fitted, relative
from sapidus._result import Result

_VEHTARI = (
    "Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, P.-C. (2021). "
    "Rank-normalization, folding, and localization: an improved R-hat for assessing convergence "
    "of MCMC. Bayesian Analysis 16: 667-718."
)


def part(result: Result) -> Page:
    if relative(result):
        return Page("", [])
    unit, posterior = result._stored("stock")["unit"], result._stored("posterior")
    label, own, delta = (
        f"Abundance ({unit})",
        fitted(result, "abundance"),
        result._table("delta_abundance"),
    )
    findings: list[str] = []
    blocks: list[Block] = []
    if len(delta):
        layers: list[Layer] = [
            line(own, label="bootstrap"),
            Line(delta.time, delta.lower, label="delta method", color="black", dashed=True),
            Line(delta.time, delta.upper, color="black", dashed=True),
        ]
        which, others = "abundance, fishing", "the reference points"
        if result._stored("structure"):
            which = "abundance, spawners, recruits, total fishing"
            others = "the fleets, the parameters, the reference points"
        blocks += [
            f"The intervals of {which} and catchability in this report are percentiles "
            f"of {result.settings['bootstrap']:,} refits to data simulated from the fit. Those of "
            f"{others} and status are not.",
            Figure("bootstrap", "The two kinds of 95% interval.", [Panel("Year", label, layers)]),
        ]
    if posterior:
        rows, trace = result.select("abundance", model=posterior["model"]), result._table("trace")
        last = rows.iloc[-1]
        findings.append(f"The posterior median for {last.time} is {in_words(last, unit=unit)}.")
        both = [line(rows, label="posterior median"), line(own, label="best fit", dashed=True)]
        chains = [Line(trace.index + 1, values, label=name) for name, values in trace.items()]
        blocks += [
            f"The posterior is from {len(chains)} chains of {posterior['draws']:,} draws by the "
            f"no-U-turn sampler. Its priors are: {posterior['priors']}",
            Figure(
                "posterior",
                "The posterior beside the best fit, with 95% bands, and the chains, which should "
                "mix.",
                [
                    Panel("Year", label, both),
                    Panel("Draw (thinned)", f"Mean abundance ({unit})", chains, from_zero=False),
                ],
            ),
        ]
    return Page(
        "",
        findings,
        sections=[Section("Uncertainty", blocks)],
        citations=[_VEHTARI] * bool(posterior),
        headline=0,
    )
