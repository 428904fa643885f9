"""Survival, premia and deposits against QuantLib, an ODE solver and simulation."""

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from spreadlens.models.cds_panel.parameters import Intensity
from spreadlens.models.cds_panel.pricing import Contracts, schedule, survival

FELLER = [(Intensity(0.01, 0.5, 0.09), 0.015), (Intensity(0.06, 1.5, 0.3), 0.3)]
BEYOND_QUANTLIB = {
    "Feller fails": (Intensity(0.002, 0.3, 0.4), 0.02),
    "negative beta": (Intensity(0.003, -0.2, 0.2), 0.01),
    "negative beta, no volatility": (Intensity(0.003, -0.1, 0.0), 0.01),
    "no volatility": (Intensity(0.01, 0.5, 0.0), 0.05),
    "no reversion": (Intensity(0.01, 0.0, 0.1), 0.05),
    "only drift": (Intensity(0.01, 0.0, 0.0), 0.05),
    "nearly nothing": (Intensity(0.01, 1e-9, 1e-6), 0.05),
    "intensity above 1": (Intensity(0.1, 0.8, 0.9), 1.6),
    "at zero": (Intensity(0.02, 3.0, 0.3), 0.0),
}


def flat(tenors, rate, recovery=0.4):
    plan = schedule(tuple(tenors))
    return Contracts(plan, -rate * plan.times[None], recovery)


def by_ode(intensity, level, years, rate, recovery=0.4):
    """Survival, par premium and deposit value, integrating the Riccati equations and both legs together."""

    def slopes(t, y, paid):
        a, b = y[:2]
        da, db = intensity.alpha * b, -1 - intensity.beta * b + intensity.sigma**2 * b**2 / 2
        density = -(da + db * level) * np.exp(a + b * level - rate * t)
        return [da, db, density, density * (t - paid)]

    y, annuity, paid = np.zeros(4), 0.0, 0.0
    for due in [*np.arange(0.25, years - 1e-9, 0.25), years]:
        y = solve_ivp(slopes, (paid, due), y, "DOP853", args=(paid,), rtol=1e-11, atol=1e-14).y[:, -1]
        alive = np.exp(y[0] + y[1] * level)
        annuity, paid = annuity + (due - paid) * alive * np.exp(-rate * due), due
    return alive, (1 - recovery) * y[2] / (annuity + y[3]), alive * np.exp(-rate * years) + recovery * y[2]


def quantlib_survival(intensity, level):
    model = ql.CoxIngersollRoss(level, intensity.alpha / intensity.beta, intensity.beta, intensity.sigma)
    return lambda years: model.discountBond(0.0, years, level)


def quantlib_premium(intensity, level, years, rate):
    """Years of 360 days make a quarter a whole number of them."""
    today, count, alive = ql.Date(4, 1, 2021), ql.Actual360(), quantlib_survival(intensity, level)
    ql.Settings.instance().evaluationDate = today
    days = round(360 * years)
    curve = ql.SurvivalProbabilityCurve(
        [today + day for day in range(days + 2)],
        [1.0, *(alive(day / 360) for day in range(1, days + 2))],
        count,
    )
    payments = ql.Schedule([today + day for day in range(0, days + 1, 90)], ql.NullCalendar(), ql.Unadjusted)
    swap = ql.CreditDefaultSwap(
        ql.Protection.Buyer,
        1.0,
        0.01,
        payments,
        ql.Unadjusted,
        count,
        True,
        True,
        today,
        ql.FaceValueClaim(),
        count,
        False,
    )
    rates = ql.YieldTermStructureHandle(ql.FlatForward(today, rate, count))
    swap.setPricingEngine(
        ql.IntegralCdsEngine(
            ql.Period(1, ql.Days), ql.DefaultProbabilityTermStructureHandle(curve), 0.4, rates
        )
    )
    return swap.fairSpread()


@pytest.mark.parametrize(("intensity", "level"), FELLER)
def test_survival_is_quantlibs_bond_price(intensity, level):
    years = np.array([0.02, 0.25, 1, 5, 30])
    expected = list(map(quantlib_survival(intensity, level), years))
    np.testing.assert_allclose(survival(intensity, np.array([level]), years)[0], expected, rtol=1e-12)


@pytest.mark.parametrize(("intensity", "level"), FELLER)
@pytest.mark.parametrize("rate", [0.03, -0.006])
def test_premia_are_quantlibs(intensity, level, rate):
    # QuantLib puts each default at the end of its day: half a day of accrual and of discounting.
    half_day = (max(level, intensity.alpha / intensity.beta) + abs(rate)) / 720
    premia = flat([0.5, 1, 5], rate).premium(intensity, np.array([level]))[0]
    expected = [quantlib_premium(intensity, level, years, rate) for years in (0.5, 1, 5)]
    np.testing.assert_allclose(premia, expected, rtol=1.1 * half_day)


@pytest.mark.parametrize("case", BEYOND_QUANTLIB)
@pytest.mark.parametrize("rate", [0.04, -0.006])
def test_prices_solve_the_equations(case, rate):
    (intensity, level), tenors = BEYOND_QUANTLIB[case], [7 / 365, 1 / 3, 1.0, 1.1, 10.0]
    alive, premia, deposits = np.array([by_ode(intensity, level, years, rate) for years in tenors]).T
    contracts, levels = flat(tenors, rate), np.array([level])
    np.testing.assert_allclose(survival(intensity, levels, np.array(tenors))[0], alive, rtol=1e-8)
    np.testing.assert_allclose(contracts.premium(intensity, levels)[0], premia, rtol=2e-5)
    np.testing.assert_allclose(contracts.deposit(intensity, levels)[0], deposits, rtol=2e-5)


def test_each_date_is_priced_on_its_own_curve_with_tenors_in_any_order():
    rng, intensity, tenors = np.random.default_rng(0), Intensity(0.01, 0.4, 0.2), (3.0, 0.4, 1.0)
    rates, levels, plan = rng.uniform(-0.01, 0.08, 150), rng.uniform(0, 0.3, 150), schedule(tenors)
    levels[70] = np.nan
    swaps = Contracts(plan, -np.outer(rates, plan.times), 0.4)
    premia = swaps.premium(intensity, levels)
    for row in (0, 63, 64, 149):  # the kernel takes 64 dates at a time
        expected = [by_ode(intensity, levels[row], years, rates[row])[1] for years in tenors]
        np.testing.assert_allclose(premia[row], expected, rtol=1e-6)
    assert np.isnan(premia).sum() == np.isnan(premia[70]).sum() == 3
    found = swaps.implied_level(intensity, np.nan_to_num(premia[:, 0]))
    np.testing.assert_allclose(found, np.nan_to_num(levels), atol=1e-10)


def test_a_deposit_is_worth_its_simulated_payoff():
    intensity, level, liquidity, eta, rate, steps, paths = (
        Intensity(0.1, 0.6, 0.5),
        0.25,
        0.02,
        0.3,
        0.03,
        200,
        40_000,
    )
    rng, dt = np.random.default_rng(0), 1 / steps
    levels, gamma = np.full(paths, level), np.full(paths, liquidity)
    alive, discount, paid = np.ones(paths), np.ones(paths), np.zeros(paths)
    for _ in range(steps):
        shocks = rng.standard_normal((2, paths)) * np.sqrt(dt)
        later = np.maximum(levels + (0.1 - 0.6 * levels) * dt + 0.5 * np.sqrt(levels) * shocks[0], 0)
        discount *= np.exp(-(rate + gamma + eta * shocks[1] / 2) * dt)
        lost = -alive * np.expm1(-(levels + later) / 2 * dt)
        paid, alive, levels, gamma = (
            paid + 0.4 * lost * discount,
            alive - lost,
            later,
            gamma + eta * shocks[1],
        )
    paid += alive * discount
    value = flat([1.0], rate).illiquid(np.array([liquidity]), eta).deposit(intensity, np.array([level]))
    assert abs(value[0, 0] - paid.mean()) < 4 * paid.std() / np.sqrt(paths)


@pytest.mark.parametrize("premium", [0.0001, 0.012, 0.1214, 0.2816, 0.9])
def test_with_no_drift_volatility_or_rates_the_intensity_is_premium_over_loss(premium):
    level = flat([1.0], 0.0).implied_level(Intensity(), np.array([premium]))
    assert level[0] == pytest.approx(premium / 0.6, rel=1e-5)


@given(
    st.floats(0, 0.2), st.floats(-0.3, 5), st.floats(0, 1), st.floats(0, 3), st.sampled_from([0.5, 1.0, 5.0])
)
def test_a_premium_gives_back_its_intensity(alpha, beta, sigma, level, years):
    intensity, swaps = Intensity(alpha, beta, sigma), flat([years], 0.02)
    premium = swaps.premium(intensity, np.array([level]))[:, 0]
    assert swaps.implied_level(intensity, premium)[0] == pytest.approx(level, rel=1e-7, abs=1e-10)


def test_a_premium_that_the_drift_alone_exceeds_gives_zero():
    assert (
        not flat([1.0], 0.02).implied_level(Intensity(0.02, 0.3, 0.1), np.array([0.001, 0.0, -0.001])).any()
    )
