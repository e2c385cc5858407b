"""The options that ``project`` and ``evaluate`` share."""

from typing import Annotated

from cyclopts import Parameter

Years = Annotated[int, Parameter(help="Years to simulate.")]
Replicates = Annotated[int, Parameter(help="Simulated futures, which every rule meets.")]
Rule = Annotated[list[str] | None, Parameter(help="Only the rule of this name. May be repeated.")]
Recruitment = Annotated[
    str,
    Parameter(
        help='"curve", the fitted stock-recruit curve, or "resample", past years\' recruits.'
    ),
]
Deterministic = Annotated[
    bool, Parameter(help="One replicate of the best estimate, with no error of any kind.")
]
Kind = Annotated[str | None, Parameter(help="Use this kind of model instead of the stock file's.")]
Scheduler = Annotated[
    str | None,
    Parameter(help="The address of a Dask scheduler to run on, such as tcp://127.0.0.1:8786."),
]
