"""VaR, its shares and its backtest, against arch, QuantLib and known truths."""

import numpy as np
import pandas as pd
import pytest
from arch.univariate import EWMAVariance
from scipy.stats import norm

from spreadlens.book.simulation import simulate
from spreadlens.book.splits import Splitter
from spreadlens.book.valuation import value_book
from spreadlens.progress import silent
from spreadlens.risk.backtests import basel_zone
from spreadlens.risk.historical import contribution_weights, scales_to_today, var_and_es
from tests.spreadlens.book.cases import CURVES, DAY, figure, market, one, planned, random_book, run, said
from tests.spreadlens.book.peer import PeerMarket

ONE_CURVE = {"govt": CURVES["govt"]}


def arch_losses(pnl):
    """Filtered by the mean of three of arch's exponentially weighted variances."""
    padded, variances = np.append(pnl, 0), []
    for decay in (0.8, 0.95, 0.99):
        model = EWMAVariance(decay)
        variances.append(np.zeros(len(padded)))
        model.compute_variance(
            np.empty(0), padded, variances[-1], np.mean(pnl**2), model.variance_bounds(padded)
        )
    volatility = np.sqrt(np.mean(variances, axis=0))
    return -pnl / volatility[:-1] * volatility[-1]


@pytest.mark.slow
def test_var_is_archs_filter_on_quantlibs_revaluations():
    data, book = market(days=101), random_book(6, 10, longest_years=12)
    values = []
    for row in range(101):
        moved = {name: table[-1:].copy() for name, table in data.items()}
        for name, table in data.items() if row else ():
            moved[name].iloc[0, 1:] += table.iloc[row, 1:] - table.iloc[row - 1, 1:]
        peer = PeerMarket(moved, DAY)
        values.append(sum(peer.value(position) for position in book.itertuples()))
    losses = 2 * arch_losses(np.array(values[1:]) - values[0])
    found = run(book, data, levels=[0.95], horizon_days=4).summary
    assert found["var"] == pytest.approx(np.quantile(losses, 0.95), rel=1e-8)
    assert found["es"] == pytest.approx(np.sort(losses)[-5:].mean(), rel=1e-8)


def test_condensing_the_terms_changes_no_daily_pnl():
    plan = planned(random_book(7, 600), by=["id"])
    splitter = Splitter(plan.market, {})
    valued = value_book(plan, splitter, silent)
    changes = 5 * simulate(plan, valued, splitter).total[:20]
    assert valued.condensed.values.shape[1] < 0.8 * valued.exposure.values.shape[1]
    np.testing.assert_allclose(
        valued.condensed.pnl(changes), valued.exposure.pnl(changes), atol=1e-4, rtol=1e-10
    )


def test_shares_of_normal_pnl_are_the_textbook_ones():
    covariance, samples = np.array([[4, 1, -1.5], [1, 1, 0], [-1.5, 0, 1]]), 200
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(3), covariance, (samples, 1000))
    shares = np.array([contribution_weights(pnl.sum(axis=1), [0.975])[:, 0] @ pnl for pnl in draws])
    sizes = [norm.ppf(0.975), norm.pdf(norm.ppf(0.975)) / 0.025]
    expected = np.outer(sizes, covariance.sum(axis=1) / np.sqrt(covariance.sum()))
    errors = shares.std(axis=0) / np.sqrt(samples)
    assert (np.abs(shares.mean(axis=0) - expected) < 4 * errors + 0.01 * np.abs(expected)).all()
    assert shares[:, 0].std(axis=0).max() < 0.3  # from one scenario, it would be about 1


def test_a_hedge_has_a_negative_share_and_a_var_of_its_own():
    book = pd.concat([one(), one(id="hedge", type="swap", notional=-6e5, fixing=3.0)])
    found, keys = run(book, by=["id"]), {"risk": "total", "level": 0.99}
    shares, alone = (
        figure(found, table, "var", "id", "group", **keys) for table in ("contributions", "tail")
    )
    assert shares["hedge"] < 0 < found.summary["var"] < alone["hedge"] < alone["A"]
    assert alone["hedge"] == pytest.approx(run(book[1:]).summary["var"])


def test_stale_quotes_before_a_move_do_not_make_it_vast():
    pnl = np.concatenate([np.full(900, 1e-12), np.random.default_rng(0).normal(size=100)])[None]
    assert 1 < var_and_es(pnl * scales_to_today(pnl), [0.99])[0].item() < 4


def test_a_past_forecast_is_that_days_own_var_and_the_pnl_is_what_followed():
    data = market(days=160)
    book = pd.concat([one(coupon=0, curve="corp"), one(coupon=0, notional=-3e6, maturity="2026-01-01")])
    table = run(book, data, window_days=120, horizon_days=5).tables["backtest"].query("level == 0.99")
    dates = data["govt"]["date"]

    def as_of(row, **request):
        maturities = pd.to_datetime(book["maturity"]) - (pd.Timestamp(DAY) - dates[row])
        return run(
            book.assign(maturity=maturities), data, date=f"{dates[row]:%F}", window_days=120, **request
        ).summary

    for horizon, end in ((1, 105), (5, 154)):
        (row,) = table[(table["horizon_days"] == horizon) & (table["date"] == dates[end])].itertuples()
        before = as_of(end - horizon, horizon_days=horizon)
        assert row.var == pytest.approx(before["var"], rel=1e-8)
        assert row.pnl == pytest.approx(as_of(end)["value"] - before["value"], rel=1e-7)
    assert table.groupby("horizon_days").size().to_dict() == {1: 59, 5: 11}


def test_var_is_breached_as_often_as_promised_when_volatility_clusters():
    rng, days = np.random.default_rng(0), 3500
    data = market(days=days)
    volatility = np.exp(np.convolve(rng.normal(0, 0.08, days), 0.98 ** np.arange(days))[:days])
    data["govt"].iloc[:, 1:] = (
        3 + np.cumsum(0.02 * volatility * rng.standard_t(5, days))[:, None] + np.zeros(5)
    )
    found = run(one(), data, curves=ONE_CURVE, backtest={"start": f"{data['govt']['date'][500]:%F}"})
    for test in found.tables["backtest_tests"].itertuples():
        assert (test.days, test.expected) == (3000, pytest.approx(3000 * (1 - test.level)))
        assert abs(test.breaches - test.expected) < 3 * np.sqrt(test.expected)


def test_a_var_that_keeps_being_breached_is_not_calibrated():
    data = market(days=800)
    data["govt"].iloc[-240:, 1:] += np.repeat(0.2 * 1.25 ** np.arange(16), 15)[:, None]
    found = run(one(), data, curves=ONE_CURVE)
    assert not found.diagnostics["calibrated"]
    assert found.tables["backtest_tests"]["zone"][0] == "red"
    assert "understates" in said(found, "not_calibrated")


def test_a_var_with_nothing_to_test_it_on_is_not_calibrated():
    found = run(one(), market(days=101))
    assert (found.diagnostics["calibrated"], len(found.tables["backtest"])) == (False, 0)
    assert "only 100 daily moves" in said(found, "short_history")


def test_basels_zones_are_those_of_its_table():
    assert [basel_zone(250, count, 0.99) for count in (0, 4, 5, 9, 10)] == [
        "green",
        "green",
        "amber",
        "amber",
        "red",
    ]
