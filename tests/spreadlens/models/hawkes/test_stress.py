"""The split and the stress at known parameters and intensities."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from spreadlens.errors import InputError
from spreadlens.markets.curves import ZeroCurves
from spreadlens.markets.tenors import Tenor
from spreadlens.models.hawkes.decompose import decompose
from spreadlens.models.hawkes.estimate import Estimate
from spreadlens.models.hawkes.parameters import DAY, Parameters
from spreadlens.models.hawkes.pricing import bond_price
from spreadlens.models.hawkes.simulate import BBB, EXAMPLE, FORD, simulate_market
from spreadlens.models.hawkes.stress import HawkesStress
from spreadlens.risk import engine
from spreadlens.risk.portfolios import Portfolio, Position
from spreadlens.risk.scenarios import Plan, Scenario, Shock

SAMPLE = simulate_market(FORD, np.random.default_rng(0), 20, (3, 10)).sample()
FLAT, TEN_YEARS = ZeroCurves.flat(0.04), Position("", 10, 1.0, 6.64)


def known(parameters, credit=2.0, liquidity=1.0, jumps=None):
    """An estimate with no uncertainty, whose intensities end at these."""
    path = np.array([[np.linspace(credit + 1, credit, 20), np.linspace(liquidity + 2, liquidity, 20)]])
    struck = np.zeros((1, 2, 20), np.int8) if jumps is None else jumps
    return Estimate(parameters.vector[None], path, struck, SAMPLE.days, 0.4, "", "all")


def stressed(estimate, *shocks, count_default=False, **plan):
    plan = Plan((Scenario("s", shocks),), **{"paths": 1000, **plan})
    model = HawkesStress.of(SAMPLE, estimate, plan, count_default=count_default)
    return engine.stress(model, plan, np.random.default_rng(0))


def spread_bp(parameters, intensities, years=10):
    return 1e4 * (-np.log(bond_price(parameters, intensities, Position("", years, 1.0), FLAT)) / years - 0.04)


def test_the_papers_split_is_section_6_1_priced_bond_by_bond():
    jumps = np.zeros((1, 2, 20), np.int8)
    jumps[0, 0, 4] = jumps[0, 1, 9] = 1
    table = decompose(SAMPLE, known(BBB, jumps=jumps), [Tenor.of(10, "Y")], feedback="past").tables[
        "components"
    ]
    from_credit, from_liquidity = (
        BBB.beta_lc * np.exp(-15 * DAY * BBB.alpha_l),
        BBB.beta_cl * np.exp(-10 * DAY * BBB.alpha_c),
    )
    credit_only = Parameters(BBB.alpha_c, BBB.level_c, BBB.var_c, beta_cc=BBB.beta_cc)
    credit, pure = spread_bp(credit_only, (2, 0)), spread_bp(credit_only, (2 - from_liquidity, 0))
    fed = spread_bp(Parameters(1.0, 0.0, 0.0, BBB.alpha_l, beta_ll=BBB.beta_ll, rho=0.25), (0, from_credit))
    expected = {
        "pure_credit": pure,
        "liquidity_induced_credit": credit - pure,
        "pure_liquidity": spread_bp(BBB, (2, 1)) - credit - fed,
        "credit_induced_liquidity": fed,
    }
    assert dict(table.tail(4)[["component", "value_bp"]].to_numpy()) == pytest.approx(expected, abs=1e-4)
    assert min(expected.values()) > 5


def split_of(estimate):
    table = decompose(SAMPLE, estimate, [Tenor.of(10, "Y")]).tables["components"]
    return dict(table.tail(4)[["component", "value_bp"]].to_numpy())


def test_feedback_that_is_still_to_come_is_induced():
    found = split_of(known(BBB))  # no jump has happened
    credit, unfed = spread_bp(replace(BBB, rho=0.0), (2, 1)), replace(BBB, beta_lc=0.0)
    pure_credit = spread_bp(replace(BBB, beta_cl=0.0, rho=0.0), (2, 1))
    pure_liquidity = spread_bp(unfed, (2, 1)) - spread_bp(replace(unfed, rho=0.0), (2, 1))
    expected = {
        "pure_credit": pure_credit,
        "liquidity_induced_credit": credit - pure_credit,
        "pure_liquidity": pure_liquidity,
        "credit_induced_liquidity": spread_bp(BBB, (2, 1)) - credit - pure_liquidity,
    }
    assert found == pytest.approx(expected, abs=1e-4)
    assert min(expected.values()) > 5


def test_a_pure_part_does_not_grow_with_feedback_and_none_is_induced_without_it():
    fed, unfed = (split_of(known(replace(FORD, beta_cl=0.0, beta_lc=size))) for size in (2.0, 0.0))
    assert fed["pure_liquidity"] == pytest.approx(unfed["pure_liquidity"])
    assert fed["credit_induced_liquidity"] > 200
    assert unfed["credit_induced_liquidity"] == pytest.approx(0, abs=1e-6)
    assert unfed["liquidity_induced_credit"] == pytest.approx(0, abs=1e-6)


def test_each_intensity_is_split_by_what_the_other_kinds_jumps_have_left():
    jumps = np.zeros((1, 2, 20), np.int8)
    jumps[0, 0, 4] = jumps[0, 1, 9] = 1
    table = decompose(SAMPLE, known(BBB, jumps=jumps)).tables["intensities"].set_index(["date", "risk"])
    left = [1.1064 * np.exp(-2.6513 * 10 / 260), 0.1557 * np.exp(-4.2087 * 15 / 260)]
    last = table.loc[SAMPLE.dates[-1]].loc[["credit", "liquidity"]]
    np.testing.assert_allclose(
        last[["total", "induced", "pure"]].T, [[2, 1], left, np.subtract([2, 1], left)]
    )
    assert table.loc[SAMPLE.dates[8], "induced"].gt(0).tolist() == [False, True]


def test_the_returns_are_the_distribution_behind_the_tail():
    tables = stressed(known(BBB), Shock("credit", 1, "jumps"), paths=20_000).tables
    returns = tables["returns"].groupby(["scenario", "variant"])
    np.testing.assert_allclose(returns["probability"].sum(), 1)
    for row in tables["tail"].itertuples():
        passing = returns.get_group((row.scenario, row.variant)).query("cumulative >= 0.01").iloc[0]
        assert passing["from_pct"] - 0.02 <= -row.var_pct <= passing["to_pct"] + 0.02


def test_with_no_excitation_the_value_at_risk_is_that_of_the_noncentral_chi_square():
    """The credit intensity is then a square-root diffusion, and liquidity's only fades."""
    plain, years = replace(FORD, beta_cc=0.0, beta_cl=0.0, beta_lc=0.0, beta_ll=0.0), 10 / 260
    kept = np.exp(-plain.alpha_c * years)
    unit = plain.var_c * (1 - kept) / (4 * plain.alpha_c)
    worst = unit * stats.ncx2.ppf(0.99, 4 * plain.alpha_c * plain.level_c / plain.var_c, 2 * kept / unit)
    faded = plain.level_l + (1 - plain.level_l) * np.exp(-plain.alpha_l * years)
    ratio = bond_price(plain, (worst, faded), TEN_YEARS, FLAT) / bond_price(plain, (2, 1), TEN_YEARS, FLAT)
    row = stressed(known(plain), paths=100_000).tables["tail"].iloc[0]
    assert row["var_pct"] == pytest.approx(100 * (1 - ratio), abs=4 * row["std_error_pct"])
    assert row["std_error_pct"] < 0.015 * row["var_pct"]


def test_a_spread_that_moves_more_than_the_model_allows_sets_the_value_at_risk():
    """The model has next to no risk, and the quoted spread moves by 10 bp a day, up or down at random."""
    rng, still = np.random.default_rng(0), Parameters(1.0, 1e-6, 1e-6, noise=1e-5)
    market = simulate_market(still, rng, 1000, (14,), first=(0.0, 0.0), steps=1)
    sample, spreads = market.sample(), 0.06 + np.cumsum(rng.choice([-0.001, 0.001], 1000))
    flows = sample.flows
    dirty = flows.total(flows.amounts * np.exp(-(0.04 + spreads[flows.owners]) * flows.years))
    sample = replace(sample, clean_prices=dirty - sample.dirty_prices + sample.clean_prices)
    estimate = Estimate(
        still.vector[None], market.intensities[None], market.jumps[None], sample.days, 0.4, ""
    )
    plan = Plan(
        (Scenario("s", ()),),
        portfolios=(Portfolio("zero", (Position(sample.series, 5, 1.0),)),),
        horizon_days=1,
    )
    added, plain = (
        engine.stress(HawkesStress.of(sample, estimate, plan, recent_volatility=recent), plan, rng).tables[
            "tail"
        ]
        for recent in (True, False)
    )
    worst = 0.001 * stats.t.ppf(0.99, 5) / stats.t.std(5)
    assert added["var_pct"][0] == pytest.approx(100 * (1 - np.exp(-5 * worst)), rel=0.05)
    assert plain["var_pct"][0] < 0.01


@pytest.mark.slow
def test_little_risk_is_added_where_the_model_is_true():
    ratios, plan = [], Plan((Scenario("s", ()),), paths=10_000)
    for rng in np.random.default_rng(7).spawn(6):
        market = simulate_market(EXAMPLE, rng, years=(2, 3, 5, 7, 10, 15, 20), steps=1)
        sample = market.sample()
        true = Estimate(
            EXAMPLE.vector[None], market.intensities[None], market.jumps[None], sample.days, 0.4, ""
        )
        models = (HawkesStress.of(sample, true, plan, recent_volatility=recent) for recent in (True, False))
        added, plain = (
            engine.losses_ahead(model, model.portfolios()[0], 10, np.random.default_rng(0))
            for model in models
        )
        ratios.append(np.quantile(added, 0.99) / np.quantile(plain, 0.99))
    assert np.mean(ratios) == pytest.approx(1, abs=0.03)


def test_a_default_that_only_the_shock_makes_likely_is_warned_of():
    assert not stressed(known(FORD, 0.5)).cautions
    done = stressed(known(FORD, 0.5), Shock("credit", 6, "jumps"))
    base, shocked = done.tables["default"]["probability"]
    assert base < 0.01
    assert shocked == pytest.approx(0.1 * (0.5 + 6 * FORD.beta_cc) * 10 / 260, rel=0.05)
    assert f"{shocked:.2%} in 's'" in done.cautions[0].message


def test_the_history_is_of_quotes_and_takes_no_step_when_a_bond_arrives():
    market = simulate_market(FORD, np.random.default_rng(0), 20, (5.1, 4.9))
    early, late = 0.02 + 0.001 * np.arange(20), 0.04 + 0.001 * np.arange(20)
    whole = market.sample()
    flows, spreads = whole.flows, np.column_stack([early, late]).ravel()
    dirty = flows.total(flows.amounts * np.exp(-(0.04 + spreads[flows.owners]) * flows.years))
    prices = market.prices.assign(price=100 * (dirty - whole.dirty_prices + whole.clean_prices))
    sample = replace(market, prices=prices.drop(range(1, 20, 2))).sample()
    history = HawkesStress.of(sample, known(FORD), Plan((), row=15)).history()
    five = history.values[:, list(history.years).index(5)]
    assert history.dates[-1] == sample.dates[15]
    np.testing.assert_allclose(np.diff(five), 0.001, atol=1e-8)
    assert five[-1] == pytest.approx(0.045, abs=0.001)


@pytest.mark.slow
@pytest.mark.parametrize(("parameters", "expected"), [(FORD, [14.7, 6.1, 0.9]), (BBB, [8.4, 4.2, 0.1])])
def test_the_reference_value_at_risk(parameters, expected):
    tail = stressed(known(parameters), paths=100_000).tables["tail"].query("scenario == 'base'")
    assert tail["variant"].tolist() == ["full", "no_cross", "no_excitation"]
    rounding = 0.05
    assert (np.abs(tail["var_pct"] - expected) < rounding + 4 * tail["std_error_pct"]).all()
    assert (tail["es_pct"] > tail["var_pct"]).all()


@pytest.mark.parametrize(
    ("shock", "after"),
    [
        (Shock("credit", 2, "jumps"), (2 + 2 * FORD.beta_cc, 1 + 2 * FORD.beta_lc)),
        (Shock("liquidity", 1, "jumps"), (2 + FORD.beta_cl, 1 + FORD.beta_ll)),
        (Shock("liquidity", 1.5, "sd"), (2, 1 + 1.5 * np.linspace(3, 1, 20).std())),
        (Shock("credit", -100, "sd"), (0, 1)),
    ],
)
def test_a_shock_is_the_same_bond_at_other_intensities(shock, after):
    done = stressed(known(FORD), shock)
    ratio = bond_price(FORD, after, TEN_YEARS, FLAT) / bond_price(FORD, (2, 1), TEN_YEARS, FLAT)
    assert done.tables["portfolio"]["return_pct"].item() == pytest.approx(100 * (ratio - 1), abs=1e-5)
    assert done.tables["impact"].query("tenor == '3Y'")["stressed_bp"].item() == pytest.approx(
        spread_bp(FORD, after, 3), abs=1e-3
    )
    assert ("shock_floored" in [caution.code for caution in done.cautions]) == (after[0] == 0)


@pytest.mark.parametrize("risk", ["credit", "liquidity"])
@pytest.mark.parametrize("size", [50, -20])
def test_a_shock_in_bp_moves_the_ten_year_spread_by_that(risk, size):
    impact = stressed(known(FORD), Shock(risk, size, "bp")).tables["impact"]
    assert impact.query("tenor == '10Y'")["change_bp"].item() == pytest.approx(size)


def test_a_shock_that_recovery_rules_out_is_refused():
    with pytest.raises(InputError, match="recovery holds the price up"):
        stressed(known(FORD), Shock("credit", 5000, "bp"))


def test_default_is_counted_on_request_and_as_often_as_prices_say():
    estimate = known(FORD, 6.0)
    left_out = stressed(estimate)
    chance = left_out.summary["default_probability"]
    assert chance == pytest.approx(0.6 * 10 / 260, rel=0.05)
    assert not left_out.summary["default_counted"]
    assert "default_not_counted" in [caution.code for caution in left_out.cautions]
    steady = known(replace(FORD, beta_cc=0.0, beta_cl=0.0, beta_lc=0.0, beta_ll=0.0), 6.0)
    lost = 100 * (1 - 0.4 / bond_price(Parameters(*steady.values[0]), (6, 1), TEN_YEARS, FLAT))
    done = stressed(steady, count_default=True, paths=100_000, levels=(1 - 0.85 * chance, 1 - 1.1 * chance))
    inside, outside = done.tables["tail"]["var_pct"][:2]
    assert inside == pytest.approx(lost)
    assert outside < lost / 5


def test_a_hedged_book_has_no_risk_and_a_short_one_gains():
    long, short = replace(TEN_YEARS, value=5.0), replace(TEN_YEARS, value=-5.0)
    books = Portfolio("hedged", (long, short)), Portfolio("short", (short, Position("", 45, -1.0)))
    tables = stressed(known(FORD), Shock("credit", 1, "jumps"), portfolios=books).tables
    assert tables["portfolio"]["return_pct"].tolist()[0] == pytest.approx(0, abs=1e-10)
    assert tables["portfolio"]["return_pct"].tolist()[1] > 5
    np.testing.assert_allclose(tables["tail"].query("portfolio == 'hedged'")["es_pct"], 0, atol=1e-10)


def test_one_jump_fades_from_the_long_run_levels():
    decay = stressed(known(FORD)).tables["decay"].query("jump == 'credit' and day == 260").iloc[0]
    after = (
        FORD.level_c + FORD.beta_cc * np.exp(-FORD.alpha_c),
        FORD.level_l + FORD.beta_lc * np.exp(-FORD.alpha_l),
    )
    assert decay["price"] == pytest.approx(100 * bond_price(FORD, after, TEN_YEARS, FLAT))
    assert decay["change_pct"] == pytest.approx(decay["price"] / 0.75140422 - 100, abs=1e-5)
