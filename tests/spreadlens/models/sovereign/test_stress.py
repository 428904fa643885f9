from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from spreadlens.errors import InputError
from spreadlens.markets.nelson_siegel import loadings
from spreadlens.markets.tenors import parse_tenor
from spreadlens.markets.units import BP
from spreadlens.models.sovereign.horizon import factor_covariance
from spreadlens.models.sovereign.pricing import paths_of
from spreadlens.models.sovereign.shocks import Sizer
from spreadlens.models.sovereign.simulate import simulate
from spreadlens.models.sovereign.stress import stress
from spreadlens.models.sovereign.whitening import block_shifts, predicted_yields
from spreadlens.risk.portfolios import Portfolio, Position
from spreadlens.risk.scenarios import Plan, Scenario, Shock
from tests.spreadlens.models.sovereign.twins import by_name, matrices, papers_steps

pytestmark = pytest.mark.slow

DOWNGRADE = Shock("credit", 100, "bp", ("periphery",))
FREEZE = Shock("liquidity", 2, "sd", ("middle",))
DEVALUATION = Shock("macro", -1, "sd", ("exchange_rate",))


@pytest.fixture
def run(world, found):
    def run(*shocks, plan=None, **options):
        plan = Plan((Scenario("shock", shocks),), **{"paths": 200, **(plan or {})})
        return stress(world.sample, found.estimate, plan, np.random.default_rng(0), **options)

    return run


def changes(outcome):
    return outcome.tables["impact"]["change_bp"].to_numpy()


@pytest.mark.parametrize("shock", [DOWNGRADE, FREEZE, DEVALUATION])
def test_response_recovers_known_spillovers_within_its_standard_errors(world, run, shock):
    tables, years = run(shock, propagate=False).tables, world.sample.yields.only("core").years
    moves = (BP * tables["driver_moves"]["change_bp"]).fillna(tables["driver_moves"]["change"]).to_numpy()
    truth = (
        np.hstack([loadings(each.decay, years) @ each.effects @ moves for each in world.truths.values()]) / BP
    )
    impact = tables["impact"]
    assert (np.abs(impact["change_bp"] - truth) < 3.5 * impact["std_error_bp"]).all()
    clear = np.abs(truth) > 3.5 * impact["std_error_bp"]
    assert clear.any()
    assert (np.sign(impact["change_bp"]) == np.sign(truth))[clear].all()


def test_quotes_that_answer_a_driver_off_the_curve_are_named(world, found, run):
    assert run(DOWNGRADE).cautions == []
    values = world.sample.yields.values.copy()
    values[:, 2] += 0.5 * world.drivers["credit"].only("periphery").values[:, 0]
    sample = replace(world.sample, yields=replace(world.sample.yields, values=values))
    plan = Plan((Scenario("shock", (DOWNGRADE,)),), paths=200)
    outcome = stress(sample, found.estimate, plan, np.random.default_rng(0))
    assert "'core 5Y'" in outcome.cautions[0].message
    assert outcome.tables["impact"]["quoted_change_bp"][2] > changes(outcome)[2] + 20


def test_unshocked_drivers_move_by_their_regression_on_the_shocked(world, run):
    moves = run(DOWNGRADE, FREEZE).tables["driver_moves"]
    steps, shocked = np.diff(world.sample.levels, axis=0), moves["shocked"].to_numpy()
    assert moves["series"][shocked].tolist() == ["periphery", "middle"]
    sizes = [100 * BP, 2 * world.sample.levels[:, shocked][:, 1].std(ddof=1)]
    expected = sizes @ np.linalg.lstsq(steps[:, shocked], steps)[0]
    assert_allclose((BP * moves["change_bp"]).fillna(moves["change"]), expected)


def test_a_driver_shocked_by_zero_is_held_still(run):
    moves = run(DOWNGRADE, Shock("credit", 0, "bp", ("core",))).tables["driver_moves"]["change_bp"]
    assert moves[0] == 0
    assert moves[1] > 1


def test_shocks_add_up(run):
    alone = sum(changes(run(shock, propagate=False)) for shock in (DOWNGRADE, DOWNGRADE, DEVALUATION))
    assert_allclose(changes(run(DOWNGRADE, DOWNGRADE, DEVALUATION, propagate=False)), alone)


def test_a_quantile_shock_is_of_changes_over_the_horizon(world, run):
    outcome = run(Shock("credit", 0.95, "quantile", ("periphery",)), plan={"horizon_days": 20})
    past = pd.Series(world.drivers["credit"].only("periphery").values[:, 0]).diff(20)
    assert outcome.tables["driver_moves"]["change_bp"][2] == pytest.approx(past.quantile(0.95) / BP)


def test_a_parallel_shift_prices_the_papers_books_exactly(run):
    tables = run(Shock("other", 100, "bp", ("core",))).tables
    assert_allclose(tables["impact"]["change_bp"], np.repeat([100, 0, 0], 6), atol=1e-9)
    returns = 100 * np.expm1(-0.01 * np.array([2, 3, 5, 10, 20, 30]))
    expected = [returns.mean(), (returns * np.repeat([-1, 1], 3)).mean(), 0, 0, 0, 0]
    assert_allclose(tables["portfolio"]["return_pct"], expected, atol=1e-10)
    assert_allclose(
        tables["haircuts"]["add_on_pct"][18:24], -100 * np.expm1(-0.01 * np.array([1, 2, 5, 10, 20, 30]))
    )


@pytest.mark.parametrize("method", ["response", "paper"])
def test_a_zero_shock_changes_nothing(run, method):
    tables = run(Shock("credit", 0), Shock("macro", 0), method=method).tables
    assert not tables["impact"]["change_bp"].any()
    assert not tables["portfolio"]["return_pct"].any()
    for name, column in (("tail", "es_pct"), ("correlations", "correlation"), ("haircuts", "haircut_pct")):
        base, shocked = (rows[column].to_numpy() for _, rows in tables[name].groupby("scenario"))
        assert np.array_equal(base, shocked)


@pytest.mark.parametrize("periods", [1, 7])
def test_the_horizon_equals_stepping_the_equations(world, found, periods):
    sample, estimate, rng, count = world.sample, found.estimate, np.random.default_rng(0), 40_000
    paths, named = paths_of(sample, estimate.curves), by_name(found.outcome.tables["parameters"])
    parts = [matrices(named, sample, country) for country in sample.yields.series]
    states = [np.tile(np.resize(path.states[-1], 6), (count, 1)) for path in paths]
    for _ in range(periods):
        drivers = rng.multivariate_normal(np.zeros(7), estimate.change_covariance, count)
        shocks = np.hsplit(rng.multivariate_normal(np.zeros(9), estimate.shock_covariance, count), 3)
        states = [
            state @ part[3].T + np.pad(drivers @ part[5].T + shock, [(0, 0), (0, 3)])
            for state, part, shock in zip(states, parts, shocks, strict=True)
        ]
    stepped = np.hstack([state[:, :3] for state in states])
    sds, covariance = stepped.std(axis=0), factor_covariance(estimate, sample, paths, periods)
    assert_allclose(covariance / np.outer(sds, sds), np.corrcoef(stepped.T), atol=6.75 / np.sqrt(count))


def spread_trade(world, found, yields, days):
    """The 99% VaR and ES of the middle country's 10Y against the core's, in bp of that spread."""
    book = Portfolio("trade", (Position("middle", 10, 1.0), Position("core", 10, -1.0)))
    plan = Plan((Scenario("shock", (DOWNGRADE,)),), (book,), horizon_days=days, paths=200_000)
    sample = replace(world.sample, yields=replace(world.sample.yields, values=yields))
    tail = stress(sample, found.estimate, plan, np.random.default_rng(0)).tables["tail"]
    return 20 * tail.loc[0, ["var_pct", "es_pct"]].to_numpy(float)


@pytest.mark.parametrize("wilder", [1, 3])
def test_the_tail_of_a_spread_trade_is_as_wide_as_its_recent_moves(world, found, wilder):
    """The spread's volatility rises smoothly over the last 300 days, and neither yield's alone says so."""
    yields = world.sample.yields.values.copy()
    steps = np.diff(yields[:, 6:12] - yields[:, :6], axis=0, prepend=0)
    steps[-300:] *= np.geomspace(1, wilder, 300)[:, None]
    yields[:, 6:12] = yields[:, :6] + steps.cumsum(axis=0)
    recent = np.sqrt(pd.Series((steps[1:, 3] / BP) ** 2).ewm(alpha=0.03).mean().iloc[-1])
    normal = np.array([norm.ppf(0.99), norm.pdf(norm.ppf(0.99)) / 0.01])
    # The simulated errors' size varies, so their tail is a little heavier than the normal's.
    assert_allclose(spread_trade(world, found, yields, 1), 1.02 * recent * normal, rtol=0.03)


def test_the_ten_day_tail_is_as_wide_as_the_true_ten_day_moves(world, found):
    """A day's move is in good part noise that passes, so the square root of time would be far too wide."""
    yields = world.sample.yields.values
    long = simulate(np.random.default_rng(1), 20_000, tenors=("12M", "2Y", "5Y", "10Y", "20Y", "30Y"))
    spread = pd.Series(long.sample.yields.values[:, 9] - long.sample.yields.values[:, 3])
    growth = spread_trade(world, found, yields, 10)[0] / spread_trade(world, found, yields, 1)[0]
    assert growth == pytest.approx(spread.diff(10).std() / spread.diff().std(), rel=0.08)


@pytest.mark.parametrize("method", ["response", "paper"])
def test_a_stress_starts_from_the_quotes_and_uses_nothing_later(world, found, run, method):
    plan = Plan((Scenario("shock", (FREEZE, Shock("other", 1))),), paths=200)
    past = run(*plan.scenarios[0].shocks, plan={"row": 599}, method=method).tables
    yields = world.sample.yields.between(None, world.sample.yields.dates[599])
    cut = replace(world.sample, yields=yields, levels=world.sample.levels[:600])
    for name, table in stress(cut, found.estimate, plan, np.random.default_rng(0), method).tables.items():
        pd.testing.assert_frame_equal(past[name], table)
    assert_allclose(past["impact"]["base_bp"], yields.values[-1] / BP)
    known = world.drivers["liquidity"].only("middle").values[:600].std(ddof=1)
    assert past["driver_moves"]["change_bp"][4] == pytest.approx(2 * known / BP)


@pytest.mark.parametrize("shock", [DOWNGRADE, DEVALUATION, Shock("other", 50, "bp", ("core",))])
def test_a_shock_with_tenors_moves_those_tenors_as_the_whole_shock_would(run, shock):
    short, long = (tuple(map(parse_tenor, each)) for each in (("12M", "3Y"), ("5Y", "10Y", "20Y", "30Y")))
    whole, front, back = (changes(run(replace(shock, tenors=each))) for each in ((), short, long))
    assert_allclose(front, whole * np.tile([1, 1, 0, 0, 0, 0], 3), atol=1e-9)
    assert_allclose(front + back, whole, atol=1e-9)


def test_the_distributions_are_quantiles_of_the_quotes_and_of_the_shifted_quotes(world, run):
    tables, quotes = run(Shock("other", -50, "bp")).tables, world.sample.yields.values[:, 2] / BP
    levels, moves = (
        tables[f"{name}_distribution"].query("bond == 'core 5Y'") for name in ("yield", "change")
    )
    shares = levels["quantile"].unique()
    assert_allclose(levels["yield_bp"], np.r_[np.quantile(quotes, shares), np.quantile(quotes - 50, shares)])
    assert_allclose(moves["absolute_change_bp"], np.r_[np.quantile(abs(np.diff(quotes)), shares), [50] * 11])


def test_a_shock_that_raises_the_errors_covariance_raises_the_tail_and_the_haircuts(run):
    book = Portfolio("short", (Position("periphery", 2, 1.0),))
    plan = {"portfolios": (book,), "horizon_days": 1, "paths": 5000}
    tables = run(replace(DOWNGRADE, amount=500), plan=plan).tables
    assert tables["tail"]["var_pct"][1] > 1.05 * tables["tail"]["var_pct"][0]
    base, shocked = tables["haircuts"].query("series == 'periphery' and tenor == '2Y'")["var_pct"]
    assert shocked > 1.05 * base


def test_correlations_and_haircuts_equal_pandas_on_the_quotes(world, run):
    tables = run(DOWNGRADE, plan={"row": 799}, tenors=[parse_tenor("5Y")]).tables
    core, periphery = (
        pd.Series(world.sample.yields.only(name).values[:800, 2]).diff() for name in ("core", "periphery")
    )
    rows = tables["correlations"].query("scenario == 'base' and series == 'core' and other == 'periphery'")
    assert_allclose(rows["correlation"], core.rolling(30).corr(periphery).dropna(), atol=1e-9)
    losses = 100 * (1 - np.exp(-5 * core))
    row = tables["haircuts"].query("scenario == 'base' and series == 'core' and tenor == '5Y'").iloc[0]
    assert row["haircut_pct"] == pytest.approx(losses[-500:].quantile(0.99))
    breaches = sum(losses[day] > losses[day - 500 : day].quantile(0.99) for day in range(500, 800))
    assert (row["days"], row["breaches"]) == (300, breaches)


def test_an_early_date_has_a_short_lookback(run):
    outcome = run(DOWNGRADE, plan={"row": 199})
    assert outcome.diagnostics["lookback"] == 100
    assert [caution.code for caution in outcome.cautions] == ["short_lookback"]
    assert run(DOWNGRADE, plan={"row": 0}).tables["haircuts"]["haircut_pct"].isna().all()


def test_the_papers_method_equals_its_steps_in_plain_matrices(world, found):
    estimate, yields = found.estimate, world.sample.yields.between(None, world.sample.yields.dates[59])
    sample = replace(world.sample, yields=yields, levels=world.sample.levels[:60])
    shock = replace(DOWNGRADE, tenors=(parse_tenor("10Y"),))
    covariances = np.zeros((60, 18, 18))
    for block in estimate.blocks:
        levels = sample.levels + 100 * BP * np.eye(7)[2] * (block.tenor.years == 10)
        covariances[np.ix_(range(60), block.columns, block.columns)] = estimate.floored_covariance(
            block, levels
        )
    shifts = block_shifts(
        Sizer(estimate, sample, 1, estimate.driver_sds, np.zeros(3)), Scenario("shock", (shock,))
    )
    ours = predicted_yields(estimate, sample, paths_of(sample, estimate.curves), shifts)
    assert_allclose(
        ours, papers_steps(by_name(found.outcome.tables["parameters"]), sample, covariances), atol=1e-9
    )


def test_the_papers_method_gives_sizes_beside_its_no_shock_error(found, run):
    usual, median = (run(DOWNGRADE, method="paper", quantile=quantile) for quantile in (0.99, 0.5))
    assert (changes(usual) > changes(median)).all()
    assert (changes(median) > 0).all()
    halfway = usual.tables["change_distribution"].query("scenario == 'shock' and quantile == 0.5")
    assert_allclose(halfway["absolute_change_bp"], changes(median))
    misses = usual.tables["impact"]["no_shock_error_bp"]
    assert usual.diagnostics["no_shock_error_bp"] == pytest.approx(np.sqrt((misses**2).mean()))
    assert usual.diagnostics["no_shock_error_bp"] < 1.5 * found.rmse_bp
    assert [caution.code for caution in usual.cautions] == ["sizes_only"]


def test_a_macro_shock_has_the_same_size_under_both_methods(run):
    assert_allclose(
        changes(run(DEVALUATION, method="paper")), abs(changes(run(DEVALUATION, propagate=False)))
    )


@pytest.mark.parametrize(
    ("shock", "words"),
    [
        (Shock("credit", 1, "sd", ("atlantis",)), "no credit series 'atlantis'"),
        (Shock("macro", 1, "bp"), "'macro exchange_rate' was given no `unit`"),
        (Shock("other", 0.9, "quantile"), "cannot be sized by `quantile`"),
    ],
)
def test_a_shock_that_means_nothing_is_refused(run, shock, words):
    with pytest.raises(InputError, match=words):
        run(shock)
