"""From trade reports to closing prices, bid-ask spreads and the indicator."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from spreadlens.errors import InputError
from spreadlens.intake.columns import as_rates, to_panel
from spreadlens.models.hawkes.bid_ask import innovations
from spreadlens.models.hawkes.sample import Rules, assemble
from spreadlens.models.hawkes.simulate import FORD, simulate_market, simulate_trades
from tests.support.data import real_file

BONDS = pd.DataFrame(
    {"bond": ["A", "SHORT", "OLD"], "coupon": 5, "maturity": ["2030-06-15", "2021-09-15", "2020-12-15"]}
)
CURVE = as_rates(
    to_panel(pd.DataFrame({"date": pd.bdate_range("2019-01-01", "2022-01-01"), "5Y": 4.0}), "c"), "percent"
)
TRADE = {
    "date": "2021-01-04",
    "time": "10:00:00",
    "bond": "A",
    "price": 100.0,
    "size": 5e4,
    "side": "B",
    "status": "T",
}


def cleaned(*changes, **rules):
    """Two good trades, a day apart, and one more for each of `changes`."""
    trades = pd.DataFrame([TRADE | change for change in ({}, {"date": "2021-01-05"}, *changes)])
    sample = assemble(BONDS, CURVE, trades=trades, rules=Rules(**rules))
    assert sample.cleaning["dropped"].sum() + len(sample.rows) == len(trades)
    dropped = sample.cleaning.query("dropped > 0")
    return 100 * sample.clean_prices[0], dict(zip(dropped["rule"], dropped["dropped"], strict=True))


LATE = {"time": "15:00", "price": 101.0}


@pytest.mark.parametrize(
    ("changes", "close", "counts"),
    [
        ([LATE], 101, {"not_closing": 1}),
        ([LATE | {"time": "9:30"}], 100, {"not_closing": 1}),
        ([{}], 100, {"duplicate": 1}),
        ([LATE, LATE | {"status": "Cancel"}], 100, {"cancelled": 2}),
        ([LATE, LATE | {"status": "reversal", "time": "16:00"}], 100, {"cancelled": 2}),
        ([LATE, LATE | {"status": "W", "price": 102.0}], 102, {"corrected": 1, "not_closing": 1}),
        ([LATE | {"size": 9999}], 100, {"under_min_size": 1}),
        ([LATE, {"time": "16:00", "price": 130.0}], 101, {"far_from_median": 1, "not_closing": 1}),
        ([{"date": "2021-01-06", "price": 70.0}], 100, {"far_from_previous": 1}),
        ([{"bond": "SHORT"}], 100, {"outside_1_to_30_years": 1}),
        ([{"bond": "OLD"}], 100, {"matured": 1}),
        ([LATE | {"price": np.nan}, LATE | {"price": 0.0}], 100, {"no_price": 1, "not_positive": 1}),
        ([{"date": None}, {"bond": None}], 100, {"no_date_or_bond": 2}),
    ],
)
def test_each_rule_counts_what_it_drops(changes, close, counts):
    assert cleaned(*changes) == (pytest.approx(close), counts)


def test_a_cancellation_finds_its_trade_by_number():
    first = LATE | {"sequence": 7}
    cancel = {"time": "17:00", "price": np.nan, "status": "C", "sequence": 9, "original_sequence": 7}
    assert cleaned(first, cancel) == (100, {"cancelled": 2})


@pytest.mark.parametrize(
    ("change", "named"), [({"side": "?x"}, "'side'"), ({"time": "noon"}, "noon"), ({"status": "Q"}, "'Q'")]
)
def test_an_unknown_code_is_refused(change, named):
    with pytest.raises(InputError, match=named):
        cleaned(change)


def test_rules_that_leave_nothing_say_which():
    with pytest.raises(InputError, match="under_min_size"):
        cleaned(min_size=1e6)


@pytest.fixture(scope="module")
def traded():
    rng = np.random.default_rng(0)
    market = simulate_market(FORD, rng, 200, (3, 5, 7, 10, 15, 20), fewest_jumps=3)
    trades = simulate_trades(market, rng, 10).drop_duplicates(["date", "time", "bond"])
    return market, trades, assemble(market.bonds, CURVE, trades=trades)


def test_a_days_half_spread_is_statsmodels_slope(traded):
    _, trades, sample = traded
    day = trades[trades["date"] == sample.days[5]].sort_values(["bond", "time"])
    levels = day.assign(price=np.log(day["price"]), side=np.where(day["side"] == "S", 1, -1))
    pairs = levels.groupby("bond")[["price", "side"]].diff().dropna()
    slope = sm.OLS(pairs["price"], sm.add_constant(pairs["side"])).fit().params["side"]
    assert sample.bid_ask.loc[5, ["half_spread_bp", "spread_bp"]].tolist() == pytest.approx(
        [1e4 * slope, 2e4 * slope]
    )


def test_the_indicator_flags_the_days_when_the_spread_leapt(traded):
    market, _, sample = traded
    np.testing.assert_allclose(sample.bid_ask["half_spread_bp"], 20 + 20 * market.intensities[1], atol=6)
    np.testing.assert_array_equal(sample.flags[1:], market.jumps.any(axis=0)[1:])


def test_whose_side_the_file_gives_makes_no_difference(traded):
    market, trades, sample = traded
    turned = trades.assign(side=trades["side"].map({"B": "sell", "S": "buy"})).iloc[::-1]
    pd.testing.assert_frame_equal(assemble(market.bonds, CURVE, trades=turned).bid_ask, sample.bid_ask)


def test_innovations_are_the_regression_of_true_changes_on_measured_ones():
    true, noise = np.random.default_rng(0).normal(size=(2, 200_000))
    changes = np.diff(true.cumsum() + noise)
    around = np.lib.stride_tricks.sliding_window_view(changes, 5)
    best = around @ np.linalg.lstsq(around, true[3:-2], rcond=None)[0]
    assert np.std(innovations(true.cumsum() + noise)[2:-2] - best) < 0.03 * best.std()


def test_real_reports_are_all_accounted_for():
    trades = pd.read_csv(real_file("bonds/trades_sample.csv")).rename(columns={"cusip": "bond"})
    bonds = pd.DataFrame({"bond": trades["bond"].unique(), "coupon": 3.0, "maturity": "2025-01-15"})
    two_days = pd.concat([trades, trades.assign(date="2019-01-03")])
    sample = assemble(bonds, CURVE, trades=two_days)
    counts = sample.cleaning.set_index("rule")["dropped"] / 2
    assert counts[["cancelled", "duplicate", "under_min_size"]].tolist() == [2, 5, 10]
    np.testing.assert_allclose(100 * sample.clean_prices[:3], [99.54, 99.0, 101.685])
    assert [caution.code for caution in sample.cautions] == ["no_indicator"]


def test_an_indicator_from_few_of_the_days_is_warned_of(traded):
    market, trades, sample = traded
    early = trades.assign(side=trades["side"].where(trades["date"] < sample.days[24]))
    messages = {one.code: one.message for one in assemble(market.bonds, CURVE, trades=early).cautions}
    assert "24 of the 200 days" in messages["sparse_indicator"]
    assert "sparse_indicator" not in [one.code for one in sample.cautions]
