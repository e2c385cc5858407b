"""What each failed check of an assessment means to someone who must act on it."""

from sapidus._report.pages.assess.measures import has_sizes
from sapidus._result import Result

_RESIDUALS = "The model misses the data in a pattern, which chance does not explain."
PLAINLY = {
    "scale": "The data do not show how large the stock is.",
    "converged": "The model did not find a best fit, so none of its numbers can be used.",
    "hessian": "The data leave some of the estimates undetermined.",
    "starting_values": "Another fit, with a different stock, may suit the data about as well.",
    "fit": "The model misses the data by more than their stated errors allow.",
    "index_fit": "The model cannot follow the surveys, so its intervals are too narrow.",
    "assumptions": "The verdict rests on assumptions that may be wrong.",
    "members": (
        "One way of explaining the data could not be fitted, so the range may be too narrow."
    ),
    "recent_count": "The whole stock has not been counted lately, so the status is out of date.",
    "walls": "Some estimates are at the edge of what is possible, and are only limits.",
    "recruits_seen": "No survey saw the recruits of some years, so those years are partly a guess.",
    "last_catch": "The last catch is more than the estimated stock, so one of them is wrong.",
    "catch_counted": "In some years the catch exceeds the count, so exploitation is overstated.",
    "newest_surveys": "The newest surveys could not be used, so the status is out of date.",
    "zero_index": "A survey value of 0 weighs heavily, and may only mean that there was no survey.",
    "error_sizes": "The model fits only by allowing huge errors, which suggests a wrong value.",
    "outside_values": "The fit disagrees with what is known from outside it.",
    "reference_points": "A target or threshold is unsafe for the stock, or out of its reach.",
    "msy": "The data do not show the largest catch that can be sustained.",
    "one_way_trip": "The stock has never recovered, so the data say little of how fast it can.",
    "stability": "The fit holds only if growth never varies, so its intervals are far too narrow.",
    "whole_stock": "A survey of one stage sets the size of the whole stock, which is then wrong.",
    "process_sd": "The data cannot tell the stock's own swings from error in the surveys.",
    "stochastic_points": "The reference points ignore good and bad years, and are too hopeful.",
    "recent_recruitment": "Recruitment has lately been unlike that which the advice assumes.",
    "retrospective": "Later data have revised past estimates one way, and may revise this one too.",
    "hindcast": "The model predicts the surveys worse than repeating their last value does.",
    "residual_size": _RESIDUALS,
    "residual_runs": _RESIDUALS,
    "residual_trend": _RESIDUALS,
    "residual_normality": _RESIDUALS,
    "scale_profile": "Stocks of very different sizes suit the data about equally well.",
    "mortality_profile": "The data favor another natural mortality than the one assumed.",
    "leave_one_out": "The surveys disagree about the stock by more than chance explains.",
    "self_test": "The model does not reliably recover a known stock from data like these.",
    "bootstrap": "Many bootstrap refits failed, so the intervals may be too narrow.",
    "determined": "The data do not determine some parameters, whose values are only guesses.",
    "mortality_trend": "Natural mortality seems to have changed, and the model takes it as steady.",
    "size_fit": "The model cannot match the sizes that were measured, so F may be wrong.",
    "data_conflict": "The sizes and the surveys tell different stories about the stock.",
    "reference_fishing": "The usual limit on fishing is more than any fleet could exert.",
    "unused_catch": "Some rows of catch belong to no fleet, so fishing may be understated.",
}
_WITH_SIZES = {
    "walls": "In some years fishing is put higher than is credible.",
    "error_sizes": "The model fits only by all but ignoring some of the data.",
    "assumptions": (
        "Another natural mortality, weighting of the data or reading of the surveys would change "
        "the result."
    ),
}


def plainly(result: Result) -> dict[str, str]:
    return PLAINLY | _WITH_SIZES if has_sizes(result) else PLAINLY


def not_run(result: Result) -> list[str]:
    if "peels" in result.settings or result._stored("stock")["kind"] == "survey":
        return []
    return ["the diagnostics, such as the retrospective (add --diagnose)"]
