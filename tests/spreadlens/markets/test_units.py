import numpy as np
import pytest
import QuantLib as ql

from spreadlens.errors import InputError
from spreadlens.markets.units import to_continuous, to_decimal, unit_doubts


@pytest.mark.parametrize(("value", "unit"), [(4.25, "percent"), (0.0425, "decimal"), (425, "bp")])
def test_each_unit_gives_the_same_decimal(value, unit):
    values = np.array([value, np.nan, -value])
    np.testing.assert_allclose(to_decimal(values, unit, "rate"), [0.0425, np.nan, -0.0425], rtol=1e-15)
    assert not unit_doubts(values, unit, "rates")


@pytest.mark.parametrize(
    ("value", "unit", "words"),
    [
        (4.25, "decimal", "probably 'percent'"),
        (425, "decimal", "probably 'bp'"),
        (425, "percent", "probably 'bp'"),
        (1e6, "bp", "a rate at all"),
    ],
)
def test_an_implausible_unit_is_refused_with_the_likely_one(value, unit, words):
    with pytest.raises(InputError, match=words):
        to_decimal(np.array([value]), unit, "rate")


def test_distressed_spreads_and_one_bad_print_pass():
    assert to_decimal(np.array([1214, 2816, 25_000.0]), "bp", "cds")[-1] == 2.5
    assert to_decimal(np.array([4.2, 425, 4.3]), "percent", "rate")[1] == 4.25


@pytest.mark.parametrize(
    ("value", "unit", "likely"),
    [
        (0.0425, "percent", "decimal"),
        (4.25, "bp", "percent"),
        (0.25, "decimal", "percent"),
        (25, "percent", "bp"),
    ],
)
def test_a_unit_that_is_possible_but_odd_gets_a_caution(value, unit, likely):
    (caution,) = unit_doubts(np.full(5, value), unit, "rates")
    assert caution.code == "doubtful_unit"
    assert f"not '{likely}'" in caution.message


@pytest.mark.parametrize("rate", [-0.006, 0.0425])
@pytest.mark.parametrize("days", [7, 91, 365])
@pytest.mark.parametrize(
    ("quote", "convention"),
    [
        ("continuous", (ql.Actual365Fixed(), ql.Continuous, ql.Annual)),
        ("act360", (ql.Actual360(), ql.Simple, ql.Annual)),
        ("act365", (ql.Actual365Fixed(), ql.Simple, ql.Annual)),
        ("annual", (ql.Actual365Fixed(), ql.Compounded, ql.Annual)),
        ("semiannual", (ql.Actual365Fixed(), ql.Compounded, ql.Semiannual)),
    ],
)
def test_a_converted_rate_grows_money_as_quantlib_does(quote, convention, days, rate):
    start = ql.Date(15, 1, 2024)
    growth = ql.InterestRate(rate, *convention).compoundFactor(start, start + days)
    continuous = to_continuous(np.array(rate), quote, days / 365)
    assert np.exp(continuous * days / 365) == pytest.approx(growth, rel=1e-14)
