"""Awkward and wrong inputs, as the gateway sees them on submission."""

import copy

import numpy as np
import pandas as pd
import pytest

from spreadlens.archive import unpack
from spreadlens.errors import InputError
from spreadlens.examples import example_file
from spreadlens.jobs.checks import parse_fit, prepare_fit
from spreadlens.models.hawkes.estimate import sample_hash
from spreadlens.schemas.models.hawkes import CONTRACT
from tests.support.desk import Desk

ROLES = ("bonds", "prices", "indicator", "risk_free")
BONDS, PRICES, INDICATOR, CURVE = (pd.read_csv(example_file(f"simulated-hawkes-{role}")) for role in ROLES)
FIRST = PRICES["bond"] == "SIM000"


def prepared(curve=None, request=None, **tables):
    """The example request, with these tables in place of its own."""
    asked = copy.deepcopy(CONTRACT.examples["fit"]) | (request or {})
    asked["inputs"]["risk_free"] |= curve or {}
    desk = Desk(**{f"simulated-hawkes-{role}": table for role, table in tables.items()})
    return prepare_fit(parse_fit(asked), lambda ref: unpack(desk.datasets[ref]))


def digest(*arguments, **tables):
    return sample_hash(prepared(*arguments, **tables).sample)


def cautions(data):
    return {caution.code: caution.message for caution in (*data.sample.cautions, *data.source.cautions)}


def priced(rows, price):
    return PRICES.assign(price=PRICES["price"].mask(rows, price))


@pytest.mark.parametrize(("unit", "scale"), [("bp", 100), ("decimal", 0.01)])
def test_the_curves_unit_makes_no_difference(unit, scale):
    scaled = CURVE.assign(**{tenor: CURVE[tenor] * scale for tenor in ("1Y", "30Y")})
    np.testing.assert_allclose(
        prepared({"unit": unit}, risk_free=scaled).sample.curves.rates, 0.04, rtol=1e-14
    )


def test_order_and_empty_columns_make_no_difference():
    curve = CURVE.assign(**{"5Y": np.nan}).iloc[::-1, ::-1]
    turned = {"bonds": BONDS[::-1], "prices": PRICES[::-1], "indicator": INDICATOR[::-1], "risk_free": curve}
    assert digest(**turned) == digest()


def test_a_deleted_week_is_a_blank_week_and_one_blank_is_one_price():
    week = PRICES["date"].between("2021-03-01", "2021-03-05")
    assert digest(prices=PRICES[~week]) == digest(prices=priced(week, np.nan)) != digest()
    one = PRICES.astype({"price": object}).assign(price=lambda t: t["price"].mask(t.index == 55, "#N/A N/A"))
    assert len(prepared(prices=one).sample.rows) == len(PRICES) - 1


def test_columns_are_renamed():
    inputs = CONTRACT.examples["fit"]["inputs"] | {
        "prices": {"dataset": "simulated-hawkes-prices", "columns": {"bond": "cusip", "price": "last"}}
    }
    renamed = PRICES.rename(columns={"bond": "cusip", "price": "last"})
    assert digest(None, {"inputs": inputs}, prices=renamed) == digest()


def test_an_indicator_may_list_its_jumps_alone():
    assert digest(indicator=INDICATOR.query("jump == 1")) == digest()


@pytest.mark.parametrize(
    ("tables", "field", "words"),
    [
        ({"prices": PRICES.replace("SIM003", "XYZ")}, "prices", "'XYZ', which `bonds` does not list"),
        ({"prices": priced(FIRST, PRICES["price"] / 100)}, "prices", "'SIM000'.*per 1 of face"),
        ({"prices": PRICES.assign(price=PRICES["price"] * 10)}, "prices", "per 1,000"),
        ({"prices": pd.concat([PRICES, PRICES[:1].assign(price=80)])}, "prices", "SIM000.*2021-01-04"),
        ({"prices": PRICES.rename(columns={"price": "last"})}, "prices", "no column 'price'"),
        ({"bonds": BONDS.assign(coupon=0.0664)}, "bonds", "per cent"),
        ({"bonds": BONDS.assign(coupon=664)}, "bonds", "per cent"),
        ({"bonds": BONDS.assign(maturity=5745)}, "bonds", "must hold dates"),
        ({"bonds": BONDS.assign(day_count="BUS/252")}, "bonds", "BUS/252"),
        ({"bonds": pd.concat([BONDS, BONDS[:1].assign(coupon=5)])}, "bonds", "'SIM000' is listed twice"),
        ({"indicator": INDICATOR.assign(jump=2)}, "indicator", "0 or 1"),
        (
            {"risk_free": CURVE.assign(date=pd.bdate_range("2015-01-01", periods=252))},
            "risk_free",
            "no overlap",
        ),
    ],
)
def test_a_wrong_table_is_refused_by_name(tables, field, words):
    with pytest.raises(InputError, match=words) as refusal:
        prepared(**tables)
    assert refusal.value.field == f"inputs.{field}"


BRANCHING = {"alpha_c": 1, "alpha_l": 1, "beta_cc": 0.6, "beta_cl": 0.5, "beta_lc": 0.5, "beta_ll": 0.6}


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"fixed": BRANCHING}, "explosive.*1.1"),
        ({"fixed": {"beta_12": 0}}, "beta_12"),
        ({"fixed": {"alpha_l": 2}, "options": {"liquidity": False}}, "alpha_l"),
        ({"fixed": {"gamma": 0.2}, "options": {"free": ["gamma"]}}, "cannot be freed"),
        ({"options": {"curve": "par"}}, "`quote`"),
        ({"end": "2021-01-08"}, "5 dates"),
    ],
)
def test_a_wrong_request_is_refused(request_, words):
    with pytest.raises(InputError, match=words):
        prepared(None, request_)


def test_per_cent_declared_as_decimal_is_refused():
    with pytest.raises(InputError, match="percent"):
        prepared({"unit": "decimal"})


def test_semiannual_rates_are_par_yields_unless_said_otherwise():
    rising = {"risk_free": CURVE.assign(**{"30Y": 6.0})}
    par = prepared({"quote": "semiannual"}, **rising).sample.curves.rates[0, -1]
    zero = prepared({"quote": "semiannual"}, {"options": {"curve": "zero"}}, **rising).sample.curves.rates[
        0, -1
    ]
    assert zero == pytest.approx(2 * np.log(1.03))
    assert par > zero + 5e-4


def test_the_example_raises_no_caution():
    assert not cautions(prepared())


def test_a_matured_bond_is_counted_and_named():
    data = prepared(bonds=BONDS.assign(maturity=BONDS["maturity"].mask(BONDS.index == 0, "2021-12-15")))
    assert data.sample.cleaning.set_index("rule").loc["matured", "dropped"] == 5
    assert "'SIM000' on 2021-12-15" in cautions(data)["prices_dropped"]


def test_a_lone_zero_is_counted_and_named():
    assert (
        "'SIM005' on 2021-01-11"
        in cautions(prepared(prices=priced(PRICES.index == 55, 0.0)))["prices_dropped"]
    )


def test_a_frozen_price_is_named_and_left_out_on_request():
    frozen = priced(FIRST & PRICES["date"].between("2021-03-01", "2021-04-23"), 70.0)
    kept, cut = prepared(prices=frozen), prepared(None, {"suspect_values": "missing"}, prices=frozen)
    assert "'SIM000' at 70 from 2021-03-01 to 2021-04-23" in cautions(kept)["stale_run"]
    assert (len(kept.sample.rows), len(cut.sample.rows)) == (len(PRICES), len(PRICES) - 39)


def test_a_false_zero_in_the_curve_is_named():
    moving = 1.375 + np.random.default_rng(0).normal(0, 0.01, len(CURVE)).cumsum()
    curve = CURVE.assign(**{"1Y": np.where(CURVE["date"] == "2021-06-01", 0.0, moving), "30Y": moving + 1})
    assert "2021-06-01" in cautions(prepared(risk_free=curve))["false_zero"]


def test_a_weekly_sample_keeps_each_weeks_last_prices():
    sample = prepared(None, {"frequency": "weekly"}).sample
    assert set(sample.dates.day_name()) == {"Friday"}
    assert len(sample.rows) == len(BONDS) * len(sample.dates)


def test_the_portfolio_correction_takes_out_each_bonds_level():
    path = PRICES[FIRST]
    levels = {"A": 0.9, "B": 1.0, "C": 1 / 0.9, "DEFAULTED": 0.2}
    bonds = pd.DataFrame(
        {"bond": list(levels), "coupon": 5, "maturity": "2030-01-15", "issuer": list(levels)}
    )
    prices = pd.concat(
        [path.assign(bond=name, price=path["price"] * level) for name, level in levels.items()]
    )
    options = {"options": {"portfolio": True}}
    alike = prepared(None, options, bonds=bonds, prices=prices.query("bond != 'DEFAULTED'"))
    np.testing.assert_allclose(100 * alike.sample.clean_prices, path["price"].repeat(3))
    cleaning = prepared(None, options, bonds=bonds, prices=prices).sample.cleaning.set_index("rule")
    assert cleaning.loc["correction_too_large", "dropped"] == len(path)
    assert "mixed_bonds" in cautions(prepared(bonds=bonds, prices=prices))
