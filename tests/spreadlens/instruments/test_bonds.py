"""Coupon dates, accrued interest and spreads, against QuantLib."""

import numpy as np
import pytest
import QuantLib as ql

from spreadlens.instruments.bonds import Bonds, accrued_interest, cash_flows, z_spreads
from tests.spreadlens.markets.peer import DAY_COUNTS, peer_bond, peer_date

AWKWARD = ["2030-02-28", "2032-02-29", "2031-08-31", "2029-05-30", "2033-01-31", "2028-08-29", "2030-04-30"]
MONTH_ENDS = ["2024-02-29", "2023-02-28", "2024-08-31", "2024-01-31", "2024-03-30", "2024-05-30"]


def cases(day_count, count=120):
    """Bonds and days at random, with every awkward maturity on every awkward day first."""
    rng = np.random.default_rng(0)
    days = np.datetime64("2020-01-01") + rng.integers(2000, size=count)
    maturities = days + rng.integers(1, 9000, size=count)
    pairs = np.array([(maturity, day) for maturity in AWKWARD for day in MONTH_ENDS], dtype="M8[D]")
    maturities[: len(pairs)], days[: len(pairs)] = pairs.T
    terms = rng.uniform(0.01, 0.1, count), maturities, rng.choice([1, 2, 4, 12], count)
    return Bonds(np.arange(count).astype(str), *terms, np.full(count, day_count)), days


@pytest.mark.parametrize("day_count", DAY_COUNTS)
def test_accrued_interest_is_quantlibs(day_count):
    bonds, days = cases(day_count)
    expected = [peer_bond(bonds, i).accruedAmount(peer_date(day)) / 100 for i, day in enumerate(days)]
    np.testing.assert_allclose(accrued_interest(bonds, days), expected, atol=1e-12)


@pytest.mark.parametrize("day_count", ["ACT/ACT", "ACT/360", "ACT/365"])
def test_payments_are_quantlibs(day_count):
    bonds, days = cases(day_count)
    flows = cash_flows(bonds, days)
    for i, day in enumerate(days):
        expected = {}
        for flow in peer_bond(bonds, i).cashflows():
            if (ahead := flow.date() - peer_date(day)) > 0:
                expected[ahead] = expected.get(ahead, 0) + flow.amount() / 100
        own = flows.owners == i
        np.testing.assert_allclose(flows.years[own] * 365, list(expected), atol=1e-9)
        np.testing.assert_allclose(flows.amounts[own], list(expected.values()), atol=1e-12)


def test_a_30_360_bond_pays_equal_coupons_whatever_the_month():
    bonds, days = cases("30/360")
    flows = cash_flows(bonds, days)
    coupons = flows.amounts - (flows.years == flows.maturities[flows.owners])
    np.testing.assert_allclose(coupons, (bonds.coupons / bonds.payments_a_year)[flows.owners])


def test_z_spreads_are_quantlibs():
    bonds, days = cases("ACT/ACT", 60)
    flows = cash_flows(bonds, days)
    spreads = np.random.default_rng(1).uniform(-0.01, 0.4, len(days))
    clean = []
    for i, day in enumerate(map(peer_date, days)):
        curve = ql.FlatForward(day, 0.03, ql.Actual365Fixed())
        terms = ql.Actual365Fixed(), ql.Continuous, ql.Annual, day
        clean.append(ql.BondFunctions.cleanPrice(peer_bond(bonds, i), curve, spreads[i], *terms) / 100)
    found = z_spreads(flows.scaled(np.exp(-0.03 * flows.years)), clean + accrued_interest(bonds, days))
    np.testing.assert_allclose(found, spreads, atol=1e-9)
