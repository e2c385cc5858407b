from typing import Any

from sapidus._cli.options import SUMMARY, Output, Sheet, open_table, split_numbers, split_words
from sapidus._errors import InputError


def run(
    file: str | None = None,
    /,
    *,
    max_age: str | None = None,
    age_at_maturity: str | None = None,
    growth_coefficient: str | None = None,
    asymptotic_size: str | None = None,
    asymptotic_weight: str | None = None,
    temperature: str | None = None,
    size: str | None = None,
    weight: str | None = None,
    weight_coefficient: float | None = None,
    weight_exponent: float | None = None,
    methods: str | None = None,
    input_column: str = "input",
    low_column: str = "low",
    high_column: str | None = None,
    sheet: Sheet = None,
    output: Output = SUMMARY,
) -> None:
    """Predict natural mortality from life history, by every method that the inputs allow.

    Each input is one value or a range, such as --max-age 4:6.

    Parameters
    ----------
    file
        A table of inputs with their low and high values, or the name of an example. Optional.
    max_age
        The greatest age, in years.
    age_at_maturity
        In years.
    growth_coefficient
        Von Bertalanffy's K, per year.
    asymptotic_size
        In mm.
    asymptotic_weight
        In g. By default it follows from the asymptotic size.
    temperature
        The mean temperature of the water, in °C.
    size
        The size of the animals in question, in mm, if their weight is not given.
    weight
        The weight of the animals in question, in g.
    weight_coefficient
        The a of weight in g = a × (size in mm)^b. The default curve is for blue crab.
    weight_exponent
        The b of that curve.
    methods
        Only these methods, with commas between them; hewitt2008 stands for his eight.
    input_column
        The column that names each input, such as max_age.
    low_column
        The column of low or only values.
    high_column
        The column of high values, if not "high".
    """
    from sapidus.mortality import predict_natural

    flags = {
        "max_age": max_age,
        "age_at_maturity": age_at_maturity,
        "growth_coefficient": growth_coefficient,
        "asymptotic_size": asymptotic_size,
        "asymptotic_weight": asymptotic_weight,
        "temperature": temperature,
        "size": size,
        "weight": weight,
    }
    ranges: dict[str, Any] = {
        name: split_numbers(f"--{name.replace('_', '-')}", text, ":")
        for name, text in flags.items()
        if text is not None
    }
    if file is None and (sheet or high_column or (input_column, low_column) != ("input", "low")):
        raise InputError("A sheet or a column is named, but no file. Give the file too.")
    result = predict_natural(
        None if file is None else open_table(file, sheet),
        weight_coefficient=weight_coefficient,
        weight_exponent=weight_exponent,
        methods=split_words(methods),
        input_column=input_column,
        low_column=low_column,
        high_column=high_column,
        **ranges,
    )
    output.show(result)
