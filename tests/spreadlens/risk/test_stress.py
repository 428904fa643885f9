from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

from spreadlens.errors import InputError
from spreadlens.intake.panel import Column
from spreadlens.markets.tenors import Tenor
from spreadlens.risk.engine import StressModel, stress
from spreadlens.risk.portfolios import Market, Portfolio, Position
from spreadlens.risk.scenarios import Plan, Scenario, Shock
from spreadlens.risk.tail import tail


def flat(rate):
    return lambda series, years: np.multiply.outer(rate, np.ones_like(years))


@pytest.mark.parametrize("rate", [0.04, -0.006])
def test_a_bond_between_coupons_is_priced_as_quantlib_does(rate):
    today, basis = ql.Date(15, 1, 2020), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today
    schedule = ql.MakeSchedule(ql.Date(15, 10, 2019), ql.Date(15, 4, 2027), ql.Period("6M"))
    bond = ql.FixedRateBond(0, 100, schedule, [0.05], basis, ql.Unadjusted)
    bond.setPricingEngine(
        ql.DiscountingBondEngine(ql.YieldTermStructureHandle(ql.FlatForward(today, rate, basis)))
    )
    price = Market(flat(rate)).price(Position("x", 7.25, 1, coupon=5))
    assert 100 * price == pytest.approx(bond.dirtyPrice())


def test_the_tail_of_a_normal_and_its_error():
    rng = np.random.default_rng(0)
    tails = [tail(rng.normal(size=20_000), 0.99) for _ in range(200)]
    for found, truth in (
        ([each.value_at_risk for each in tails], norm.ppf(0.99)),
        ([each.expected_shortfall for each in tails], norm.pdf(norm.ppf(0.99)) / 0.01),
    ):
        assert abs(np.mean(found) - truth) < 4 * np.std(found) / np.sqrt(len(found))
    spread = np.std([each.value_at_risk for each in tails])
    assert np.mean([each.std_error for each in tails]) == pytest.approx(
        spread, rel=4 / np.sqrt(2 * len(tails))
    )


def test_shortfall_counts_only_the_tails_share_of_tied_losses():
    losses = np.r_[np.zeros(995), np.full(5, 60.0)]
    assert (tail(losses, 0.99).value_at_risk, tail(losses, 0.99).expected_shortfall) == (0, pytest.approx(30))


class FlatCurve(StressModel):
    """A flat curve at 2%, whose move over any horizon has a standard deviation of 20 bp."""

    columns = (Column("x", Tenor(2, "2Y")),)

    def state(self, row):
        return 0.02

    def shock(self, state, scenario):
        return state + sum(shock.amount for shock in scenario.shocks) / 1e4

    def evolve(self, state, days, rng, paths):
        return state + 0.002 * rng.normal(size=paths)

    def market(self, state):
        return Market(flat(state))

    def portfolios(self):
        return (Portfolio("book", (Position("x", 10, 300), Position("x", 2, -100))),)


def stressed(name, bp):
    plan = Plan((Scenario(name, (Shock("credit", bp, "bp"),)),), paths=45_000)
    return stress(FlatCurve(), plan, np.random.default_rng(0)).tables


def test_a_long_short_book_through_all_three_tables():
    tables = stressed("up", 100)
    assert tables["impact"]["change_bp"].tolist() == pytest.approx([100])

    long, short = 300 * np.exp(-0.1), -100 * np.exp(-0.02)
    row = tables["portfolio"].iloc[0]
    assert (row.base_value, row.stressed_value) == pytest.approx((200, long + short))
    assert row.return_pct == pytest.approx(100 * (long + short - 200) / 400)

    move, shocked = 0.002 * norm.ppf(0.99), tables["tail"].set_index("scenario").loc["up"]
    exact = -100 * (long * np.expm1(-10 * move) + short * np.expm1(-2 * move)) / (long - short)
    assert abs(shocked.var_pct - exact) < 4 * shocked.std_error_pct


def test_a_shock_that_leaves_no_price_is_refused():
    with pytest.raises(InputError, match="'wild'"):
        stressed("wild", -1e6)


def test_the_adverse_scenarios_are_each_risks_losing_direction_and_then_all_together():
    plan = Plan((Scenario("none", ()),), paths=100, risks=("credit", "liquidity"))
    short = Portfolio("short", (Position("x", 10, -100),))
    table = stress(FlatCurve(), replace(plan, portfolios=(short,)), np.random.default_rng(0)).tables[
        "adverse_scenarios"
    ]
    assert table["scenario"].tolist() == ["credit down, liquidity down", "credit down", "liquidity down"]
    np.testing.assert_allclose(table["pnl"], -100 * np.expm1(10 * np.array([2e-4, 1e-4, 1e-4])))
