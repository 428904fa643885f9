"""Prices, by the reference table, QuantLib, SciPy and simulation."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from spreadlens.instruments.bonds import accrued_interest, cash_flows
from spreadlens.markets.curves import ZeroCurves
from spreadlens.models.hawkes.chain import Problem
from spreadlens.models.hawkes.loadings import solve
from spreadlens.models.hawkes.parameters import DAY, Parameters, Prior
from spreadlens.models.hawkes.pricing import Nodes, bond_price, node_values
from spreadlens.models.hawkes.repricing import NODES, Scratch, linearise, reprice, squared_error
from spreadlens.models.hawkes.simulate import BBB, FORD, simulate_market
from spreadlens.risk.portfolios import Position
from tests.spreadlens.instruments.test_bonds import cases
from tests.spreadlens.markets.peer import peer_bond, peer_date
from tests.spreadlens.models.hawkes import twin

FLAT = ZeroCurves.flat(0.04)
REFERENCE = [
    (FORD, (0.35, 0.015), 0.75140422, 0.90173219, 5.4725),
    (FORD, (2, 1), 0.61929397, 0.73489098, 6.8869),
    (BBB, (0.1768, 0.005), 1.03172772, 1.01525705, 1.70),
    (BBB, (2, 1), 0.88408080, 0.87118102, 2.8751),
]
"""Intensities, 10-year and 3-year prices of a 6.64% bond, and the 10-year zero spread in per cent."""
SLOW = Parameters(0.05, 2.0, 0.5, 0.9, 0.005, 0.0, 0.04, 0.001, 0.1, 0.8, 0.1, 0.25)
FAST = Parameters(15.0, 0.5, 20.0, 30.0, 0.1, 3.0, 6.0, 3.0, 8.0, 10.0, 0.5, 1.0)


def bond(years, coupon=6.64):
    return Position("", years, 1.0, coupon)


@pytest.fixture(scope="module")
def ragged():
    """A sample with a third of its prices missing, on a sloping curve, and its true path."""
    rng = np.random.default_rng(0)
    market = simulate_market(FORD, rng, 37, (0.3, 1, 2.7, 10, 30))
    prices = market.prices[(rng.random(len(market.prices)) < 0.67) | market.prices.index.isin([0, 184])]
    curve = market.risk_free.assign(**{"1Y": 1.0, "3Y": 1.8, "10Y": 3.0})
    return replace(market, prices=prices, risk_free=curve).sample(), market.intensities


@pytest.mark.parametrize(("parameters", "intensities", "ten", "three", "spread"), REFERENCE)
def test_the_reference_prices(parameters, intensities, ten, three, spread):
    assert bond_price(parameters, intensities, bond(10), FLAT) == pytest.approx(ten, abs=1e-7)
    assert bond_price(parameters, intensities, bond(3), FLAT) == pytest.approx(three, abs=1e-7)
    zero = bond_price(parameters, intensities, bond(10, 0.0), FLAT)
    assert -10 * np.log(zero) - 4 == pytest.approx(spread, abs=1e-4)


@pytest.mark.parametrize("rate", [0.04, -0.006])
def test_with_no_risk_clean_prices_are_quantlibs(rate):
    bonds, days = cases("ACT/ACT")
    flows, riskless = cash_flows(bonds, days), Parameters(1.0, 0.0, 0.0)
    nodes = Nodes(float(flows.years.max()))
    weights = nodes.weights(flows, ZeroCurves.flat(rate), np.zeros(len(days), dtype=int), 0.4)
    clean = weights @ node_values(nodes.loadings(riskless.vector), np.zeros(2)) - accrued_interest(
        bonds, days
    )
    for i, day in enumerate(map(peer_date, days)):
        curve = ql.FlatForward(day, rate, ql.Actual365Fixed())
        assert 100 * clean[i] == pytest.approx(
            ql.BondFunctions.cleanPrice(peer_bond(bonds, i), curve, day), abs=1e-8
        )


def test_a_constant_intensity_gives_the_textbook_price():
    steady, rate = Parameters(1.0, 3.0, 0.0, 1.0, 0.2, gamma=0.5, rho=0.25), 0.04 + 1.5 + 0.05
    expected = np.exp(-2 * rate) + 0.4 * 1.5 / rate * -np.expm1(-2 * rate)
    assert bond_price(steady, (3.0, 0.2), bond(2, 0.0), FLAT) == pytest.approx(expected, abs=1e-9)


def test_the_equations_give_what_simulation_does():
    both, days, count = replace(FORD, var_l=0.5, beta_cl=0.8), 260, 10_000
    path, jumps, _ = twin.forward(
        both.vector, np.tile([2.0, 1.0], (count, 1)), days + 1, np.random.default_rng(0)
    )
    discount = np.exp(-DAY * (0.04 + both.rho * path[:-1, :, 1]).cumsum(axis=0))
    alive = (1 - both.gamma) ** jumps[:, :, 0].cumsum(axis=0)
    paid = discount[-1] * alive[-1] - 0.4 * (discount * np.diff(alive, axis=0)).sum(axis=0)
    price = bond_price(both, (2.0, 1.0), bond(1, 0.0), FLAT)
    assert price == pytest.approx(paid.mean(), abs=4 * paid.std() / np.sqrt(count))


@pytest.mark.parametrize(("parameters", "error"), [(FORD, 1e-5), (BBB, 1e-5), (SLOW, 1e-5), (FAST, 1e-3)])
def test_the_samplers_prices_are_scipys(ragged, parameters, error):
    sample, path = ragged
    quotes, loadings = Problem.of(sample, 0.4, {}, Prior()).quotes, np.empty((6, NODES))
    scratch, expected = Scratch.of(quotes), twin.Pricer(sample)(parameters, path)
    solve(parameters.vector, quotes.nodes, 1.0, loadings)
    reprice(quotes, loadings, path, scratch, np.int64(1))
    np.testing.assert_allclose(scratch.ratios[0, quotes.cells] * sample.dirty_prices, expected, atol=error)
    squares = (np.log(scratch.ratios[0, quotes.cells].astype(float)) ** 2).sum()
    assert squared_error(quotes, loadings, path, scratch) == pytest.approx(squares, rel=1e-5)


def test_the_linearised_error_is_that_of_scipys_slopes(ragged):
    sample, anchor = ragged
    quotes, loadings = Problem.of(sample, 0.4, {}, Prior()).quotes, np.empty((6, NODES))
    pricer, daily = twin.Pricer(sample), np.empty((len(sample.days), 5))
    solve(FORD.vector, quotes.nodes, 1.0, loadings)
    constant = linearise(quotes, loadings, anchor, Scratch.of(quotes), daily)
    away = np.random.default_rng(0).normal(size=anchor.shape)
    at, near = np.log(pricer(FORD, anchor)), np.log(pricer(FORD, anchor + 1e-6 * away))
    expected = ((at + (near - at) / 1e-6 - np.log(sample.dirty_prices)) ** 2).sum()
    x, y = anchor + away
    assert constant + (daily.T * [x * x, 2 * x * y, y * y, -2 * x, -2 * y]).sum() == pytest.approx(
        expected, rel=1e-4
    )
