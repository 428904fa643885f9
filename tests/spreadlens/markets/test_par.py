"""Par yields, swap rates and bills, from a request's input to zero rates."""

import numpy as np
import pytest
import QuantLib as ql
from pydantic import TypeAdapter

from spreadlens.errors import InputError
from spreadlens.inputs import panel_of
from spreadlens.intake.source import Source
from spreadlens.schemas.inputs import PremiaInput, RatesInput
from tests.spreadlens.intake.reading_aids import series

STEEP = {"6M": 1.0, "1Y": 1.3, "18M": 1.6, "2Y": 2.0, "5Y": 3.1, "10Y": 4.0, "30Y": 4.8}
MONTHS = [6, 12, 18, 24, 60, 120, 360]


def read(quotes, dataset="curve", kind=RatesInput, **given):
    """The panel's values and the cautions."""
    source = Source(lambda _: series(**{label: np.atleast_1d(one) for label, one in quotes.items()}))
    request = TypeAdapter(kind).validate_python({"dataset": dataset, "unit": "percent", **given})
    return panel_of(request, source).values, source.cautions


@pytest.mark.parametrize("shift", [0, -2.5])
@pytest.mark.parametrize(
    ("quote", "step", "scale"),
    [("annual", 12, 1), ("semiannual", 6, 1), ("quarterly", 3, 1), ("act360", 12, 365 / 360)],
)
def test_zero_rates_are_those_of_quantlibs_bootstrap(quote, step, scale, shift):
    today, basis = ql.Date(15, 1, 2024), ql.Thirty360(ql.Thirty360.BondBasis)
    ends = [today + ql.Period(months, ql.Months) for months in MONTHS]
    rules = ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        bonds = [
            ql.FixedRateBondHelper(
                ql.makeQuoteHandle(100.0),
                0,
                100,
                ql.Schedule(today, end, ql.Period(step, ql.Months), *rules),
                [(rate + shift) / 100 * scale],
                basis,
            )
            for end, rate in zip(ends, STEEP.values(), strict=True)
        ]
        curve = ql.PiecewiseLinearZero(today, bonds, basis)
        expected = [curve.zeroRate(end, basis, ql.Continuous).rate() for end in ends]
    zeros, cautions = read({label: rate + shift for label, rate in STEEP.items()}, quote=quote, par=True)
    np.testing.assert_allclose(zeros[0], expected, atol=1e-10)
    assert not cautions


@pytest.mark.parametrize("par", [None, True])
def test_a_flat_ois_curve_is_flat_past_a_year(par):
    zeros, _ = read({f"{years}Y": 4.0 for years in (1, 2, 5, 10, 30)}, quote="act360", par=par)
    np.testing.assert_allclose(zeros[0], np.log(1 + 0.04 * 365 / 360), rtol=1e-12)


def test_a_bill_at_a_discount_grows_from_its_price_to_its_face_value():
    zeros, _ = read({"13W": 5.2, "52W": 4.9}, quote="discount")
    prices = [100 - 5.2 * 91 / 360, 100 - 4.9 * 364 / 360]
    np.testing.assert_allclose(prices * np.exp(zeros[0] * [91, 364] / 365), 100, rtol=1e-12)


def test_each_series_is_bootstrapped_alone_and_both_sides_before_minus():
    both = {f"A {label}": rate + 1 for label, rate in STEEP.items()} | {f"B {k}": v for k, v in STEEP.items()}
    par = {"quote": "annual", "par": True}
    zeros, _ = read(both, **par)
    np.testing.assert_array_equal(zeros[:, 7:], read(STEEP, **par)[0])
    minus = {"dataset": "curve", "unit": "percent", "columns": list(both)[7:], **par}
    spread, _ = read(both, columns=["A 10Y"], minus=minus, **par)
    assert spread[0, 0] == pytest.approx(np.log(1.05) - zeros[0, 12])


def test_the_parts_of_a_list_are_one_curve():
    table = series(**{"6M": [1.0], "1Y": [1.5], "2Y": [3.0]})
    parts = [
        {"dataset": "usd", "unit": "percent", "columns": ["6M", "1Y"], "quote": "discount"},
        {"dataset": "usd", "unit": "percent", "columns": ["2Y"], "quote": "annual", "par": True},
    ]
    zeros = panel_of(TypeAdapter(RatesInput).validate_python(parts), Source(lambda _: table)).values[0]
    assert 0.03 * (1 - 0.015 * 365 / 360) + 1.03 * np.exp(-2 * zeros[2]) == pytest.approx(1, abs=1e-13)


def test_a_missing_quote_stays_missing_and_does_not_jolt_the_others():
    quotes = {label: [rate, rate + 0.1] for label, rate in STEEP.items()}
    whole, _ = read(quotes, quote="annual", par=True)
    holed, _ = read({**quotes, "5Y": [3.1, np.nan]}, quote="annual", par=True)
    assert np.isnan(holed[1, 4])
    np.testing.assert_allclose(np.delete(holed[1], 4), np.delete(whole[1], 4), atol=1e-6)


@pytest.mark.parametrize(
    ("quotes", "given", "words"),
    [
        (STEEP, {"par": True}, "needs a `quote`"),
        ({"Close": 4.0}, {"par": True, "quote": "annual"}, "No tenor"),
        ({"10Y": 1.0, "11Y": 30.0}, {"par": True, "quote": "annual"}, "'curve 11Y' on 2012-01-02"),
        (STEEP, {"quote": "discount"}, "Only bills.*'curve 18M'"),
    ],
)
def test_what_cannot_be_bootstrapped_is_refused(quotes, given, words):
    with pytest.raises(InputError, match=words):
        read(quotes, **given)


@pytest.mark.parametrize(
    ("quotes", "given", "warned"),
    [
        (STEEP, {"quote": "annual"}, True),
        (STEEP, {"quote": "act360"}, True),
        ({"DGS10": 4.0}, {}, True),
        ({"5Y": 4.0}, {"dataset": "eur_swaps"}, True),
        ({f"{years}Y": 1 + years / 8 for years in (1, 2, 3, 5, 7, 10, 20, 30)}, {}, True),
        (STEEP, {}, False),
        (STEEP, {"quote": "annual", "par": False}, False),
        (STEEP, {"quote": "annual", "dataset": "ois_zero"}, False),
        (dict.fromkeys(STEEP, 4.0), {"quote": "annual"}, False),
        ({"3M": 4.0}, {"dataset": "eur_swaps"}, False),
    ],
)
def test_par_rates_taken_as_zero_rates_are_warned_of(quotes, given, warned):
    assert [caution.code for caution in read(quotes, **given)[1]] == ["par_as_zero"] * warned


def test_premia_are_par_already():
    premia, cautions = read(STEEP, dataset="swaps", kind=PremiaInput, quote="act360", par=True)
    np.testing.assert_allclose(premia[0], np.array(list(STEEP.values())) / 100 * 365 / 360)
    assert not cautions
