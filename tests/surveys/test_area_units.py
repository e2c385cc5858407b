import pandas as pd
import pytest

from sapidus.surveys import estimate_stratified


@pytest.mark.parametrize(
    ("unit", "square_meters"), [("m2", 1), ("ha", 10_000), ("km2", 1_000_000), ("nmi2", 3_429_904)]
)
def test_each_unit_of_area_has_its_defined_size(unit, square_meters):
    tows = pd.DataFrame({"year": 2000, "catch": [3, 5], "effort": 200, "stratum": "a"})
    strata = pd.DataFrame({"stratum": ["a"], "area": [5000]})
    result = estimate_stratified(tows, strata, gear_efficiency=1, area_unit=unit)
    assert result.value("abundance") == pytest.approx(100 * square_meters)
