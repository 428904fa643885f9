"""The three verbs, through the service's own checks and stored forms."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from spreadlens.archive import unpack
from spreadlens.errors import InputError
from spreadlens.models.hawkes.estimate import Estimate, carried_to
from spreadlens.models.hawkes.proxies import compare
from spreadlens.models.hawkes.simulate import EXAMPLE, FORD, example_market, simulate_market, simulate_trades
from spreadlens.models.hawkes.verdict import indicator_doubts
from spreadlens.schemas.models.hawkes import CONTRACT
from tests.spreadlens.models.hawkes import real_case
from tests.support.data import real_file
from tests.support.desk import Desk

pytestmark = pytest.mark.slow

MARKET, TRUTH = example_market(np.random.default_rng(1)), asdict(EXAMPLE)
SHORT = simulate_market(EXAMPLE, np.random.default_rng(2), 60, (2, 5, 10, 20), fewest_jumps=2)
QUICK = {"chains": 2, "draws": 100, "starts": 2}


def desk_of(market=MARKET, **tables):
    roles = ("bonds", "prices", "indicator", "risk_free")
    return Desk(**{role: getattr(market, role) for role in roles} | tables)


def request(*roles, **changes):
    inputs = {role: {"dataset": role} for role in ("bonds", *(roles or ("prices", "indicator")))}
    curve = {"risk_free": {"dataset": "risk_free", "unit": "percent"}}
    return {"model": "hawkes", "inputs": inputs | curve, **changes}


def states(done):
    return done.tables["states"].pivot(index="date", columns="state")


def estimate_of(done):
    return unpack(done.as_fit.estimate, Estimate)


def reasons(done, code):
    return " ".join(warning["message"] for warning in done.warnings if warning["code"] == code)


@pytest.fixture(scope="module")
def fitted():
    return desk_of().fit(request())


@pytest.fixture(scope="module")
def earlier():
    """A fit that ends before the last jump."""
    end = MARKET.risk_free["date"][np.flatnonzero(MARKET.jumps.any(axis=0))[-1] - 1]
    return desk_of().fit(request(end=f"{end:%F}", options={"draws": 100, "starts": 8}))


def test_the_defaults_converge_on_the_truth(fitted):
    assert not fitted.warnings
    assert fitted.diagnostics["rhat_max"] < 1.05
    assert fitted.diagnostics["ess_min"] >= 400
    table = fitted.tables["parameters"].query("not fixed")
    assert (np.abs(table["value"] - table["name"].map(TRUTH).astype(float)) < 3.5 * table["std_error"]).all()
    assert fitted.diagnostics["mean_relative_error"] == pytest.approx(0.8 * EXAMPLE.noise, rel=0.1)


def test_the_jumps_and_intensities_are_found(fitted):
    found = states(fitted)
    np.testing.assert_array_equal(found["value"][["credit_jump", "liquidity_jump"]].T > 0.5, MARKET.jumps > 0)
    mean, low, high = (found[part][["credit", "liquidity"]].to_numpy().T for part in ("value", "low", "high"))
    assert (np.abs(mean - MARKET.intensities) < high - low).all()


def test_every_table_and_figure_is_explained(fitted):
    stressed = desk_of().stress(fitted, paths=1000)
    usual = {"parameters", "states", "fitted", "totals", "impact", "portfolio", "tail", "adverse_scenarios"}
    optional = {"bid_ask", "bayes_factors", "proxies", "intensities"}
    assert {*fitted.tables, *stressed.tables} - usual == set(CONTRACT.tables) - optional
    assert set(fitted.tables["parameters"]["name"]) == set(CONTRACT.parameters)
    assert set(stressed.tables["tail"]["scenario"]) == {"base", "credit", "liquidity", "combined"}


def test_the_split_has_bands_at_any_tenor(fitted):
    done = desk_of().decompose(fitted, tenors=["6M", "30Y"], options={"draws": 50})
    table = done.tables["components"]
    assert set(table["component"]) == set(CONTRACT.components)
    assert set(table["years"]) == {0.5, 30}
    assert table["value_bp"].between(table["low_bp"] - 1e-8, table["high_bp"] + 1e-8).all()
    assert (table.query("tenor == '6M'")["low_bp"] > -1e-8).all()
    assert done.codes == {"few_draws", "recovery_dominates"}
    assert reasons(done, "recovery_dominates").startswith("At '30Y'")


def test_newer_data_are_split_as_a_fit_to_them_would(fitted, earlier):
    carried = desk_of().decompose(earlier, inputs=request()["inputs"], options={"draws": 60}).tables["totals"]
    whole = fitted.tables["totals"]
    assert carried["date"].equals(whole["date"])
    np.testing.assert_allclose(carried["model_bp"], whole["model_bp"], rtol=0.02)
    width = carried["liquidity_high_bp"] - carried["liquidity_low_bp"]
    assert (np.abs(carried["liquidity_bp"] - whole["liquidity_bp"]) < width).all()


def test_a_past_state_is_drawn_without_the_fits_own_which_saw_later_prices(fitted):
    whole = estimate_of(fitted).thinned(24)
    day = np.flatnonzero(MARKET.jumps.any(axis=0))[-2]
    sample = replace(MARKET, prices=MARKET.prices[MARKET.prices["date"] <= whole.days[day]]).sample()
    spoiled = replace(whole, intensities=whole.intensities[..., ::-1], jumps=whole.jumps[..., ::-1])
    found, other = (carried_to(each, sample, np.random.default_rng(0)) for each in (whole, spoiled))
    np.testing.assert_array_equal(found.intensities, other.intensities)
    np.testing.assert_array_equal(found.jumps.mean(axis=0) > 0.5, MARKET.jumps[:, : day + 1] > 0)
    last = found.intensities[:, :, -1]
    assert (np.abs(last.mean(axis=0) - MARKET.intensities[:, day]) < 4 * last.std(axis=0)).all()


def test_a_past_stress_is_the_same_whether_or_not_the_prices_go_on():
    done, day = desk_of(SHORT).fit(request(options={"chains": 1, "draws": 20, "starts": 2})), "2021-02-15"
    cut = desk_of(SHORT, short=SHORT.prices[SHORT.prices["date"] <= day])
    first, second = (
        cut.stress(done, date=day, paths=1000, **inputs).tables
        for inputs in ({}, {"inputs": {"prices": {"dataset": "short"}}})
    )
    for name in ("impact", "tail"):
        pd.testing.assert_frame_equal(first[name], second[name])


@pytest.mark.parametrize(
    ("cds", "words"),
    [
        (100 * MARKET.intensities[0], None),
        (2000 - 100 * MARKET.intensities[0], "contradicts the split"),
    ],
    ids=["its own", "upside down"],
)
def test_the_credit_intensity_is_judged_by_a_cds(fitted, cds, words):
    sample = replace(MARKET.sample(), proxies={"credit": cds})
    found, doubts = compare(sample, estimate_of(fitted), 2)
    assert [words in doubt for doubt in doubts] == ([True] if words else [])
    np.testing.assert_allclose(found.tables["proxies"]["market"], stats.zscore(cds, ddof=1))
    credit = states(fitted)["value", "credit"]
    assert found.diagnostics["cds_correlation"] == pytest.approx(np.corrcoef(credit, cds)[0, 1], abs=0.01)


def test_a_random_walk_seldom_passes_for_the_cds(fitted):
    sample, estimate = MARKET.sample(), estimate_of(fitted)
    walks = np.random.default_rng(0).normal(size=(25, 252)).cumsum(axis=1)
    doubts = [" ".join(compare(replace(sample, proxies={"credit": walk}), estimate, 2)[1]) for walk in walks]
    assert sum("`cds` fails the placebo test" not in each for each in doubts) <= stats.binom.ppf(
        0.999, 25, 0.04
    )


def test_a_cds_and_bid_ask_spreads_are_read_by_date_and_leave_the_draws_alone():
    credit, liquidity = SHORT.intensities
    quotes = pd.DataFrame({"date": SHORT.risk_free["date"], "x 5Y": 100 * credit, "wide": liquidity})
    desk, asked = desk_of(SHORT, quotes=quotes[5:], old=quotes[:3]), request(options=QUICK)
    plain = desk.fit(asked)
    asked["inputs"] |= {
        "cds": {"dataset": "quotes", "unit": "bp", "columns": ["x 5Y"]},
        "bid_ask": {"dataset": "quotes", "columns": ["wide"]},
    }
    done = desk.fit(asked)
    pd.testing.assert_frame_equal(done.tables["draws"], plain.tables["draws"])
    assert done.tables["proxies"].value_counts("risk").to_dict() == {"credit": 55, "liquidity": 55}
    assert min(done.diagnostics["cds_correlation"], done.diagnostics["bid_ask_correlation"]) > 0.8
    for given, words in (
        ({"dataset": "quotes"}, "Pick one"),
        ({"dataset": "old", "columns": ["wide"]}, "on 3 of"),
    ):
        with pytest.raises(InputError, match=words):
            desk.fit(asked | {"inputs": asked["inputs"] | {"bid_ask": given}})


def test_an_indicator_from_other_days_is_noticed(fitted):
    flags = MARKET.sample().flags
    assert not indicator_doubts(flags, estimate_of(fitted))
    assert "nothing to do with them" in indicator_doubts(np.roll(flags, 100), estimate_of(fitted))[0]


@pytest.mark.parametrize("factor", [-1.0, 1e200])
def test_nonsense_prices_are_refused(factor):
    with pytest.raises(InputError):
        desk_of(SHORT, prices=SHORT.prices.assign(price=factor * SHORT.prices["price"])).fit(request())


def test_a_named_refit_resumes_and_says_what_moved(fitted, earlier):
    refit = desk_of().fit(request(options={"draws": 100}), earlier)
    assert len(refit.tables["revisions"])
    new, cold = (done.tables["parameters"].query("not fixed") for done in (refit, fitted))
    assert (np.abs(new["value"] - cold["value"]) < cold["std_error"]).all()


def test_with_every_parameter_pinned_the_states_alone_are_sampled():
    done = desk_of(SHORT).fit(request(fixed=TRUTH))
    assert not done.warnings
    assert done.tables["parameters"]["value"].tolist() == list(TRUTH.values())
    np.testing.assert_allclose(states(done)["value"][["credit", "liquidity"]].T, SHORT.intensities, atol=0.6)


@pytest.mark.parametrize("pinned", [(), ("alpha_c", "level_c", "var_c", "beta_cc", "noise")])
def test_the_credit_only_model(pinned):
    alone = replace(EXAMPLE, level_l=0.0, beta_lc=0.0, rho=0.0)
    market = simulate_market(alone, np.random.default_rng(0), 60, (2, 5, 10), first=(8, 0))
    desk, fixed = desk_of(market), {name: TRUTH[name] for name in pinned}
    done = desk.fit(request(options=QUICK | {"liquidity": False}, fixed=fixed))
    assert set(done.tables["states"]["state"]) == {"credit", "credit_jump"}
    assert np.corrcoef(states(done)["value", "credit"], market.intensities[0])[0, 1] > 0.9
    np.testing.assert_allclose(desk.decompose(done).tables["totals"]["liquidity_bp"], 0, atol=1e-8)
    assert set(desk.stress(done, paths=1000, end="2021-03-01").tables["portfolio"]["scenario"]) == {"credit"}


def test_trades_on_a_negative_curve_with_everything_freed():
    trades = simulate_trades(SHORT, np.random.default_rng(0))
    curve = SHORT.risk_free.assign(**{"1Y": -0.6, "30Y": -0.6})
    desk = desk_of(SHORT, trades=trades, risk_free=curve, bonds=SHORT.bonds.assign(issuer="=1+1"))
    done = desk.fit(request("trades", options=QUICK | {"free": ["gamma", "rho", "var_l", "level_l"]}))
    assert not done.tables["parameters"]["fixed"].any()
    assert len(done.tables["bid_ask"]) == len(done.tables["proxies"]) == 60
    assert done.diagnostics["bid_ask_correlation"] > 0.8
    assert done.diagnostics["mean_relative_error"] < 0.02
    impact = desk.stress(done, paths=1000).tables["impact"]
    assert set(impact["series"]) == {"=1+1"}
    assert (impact["change_bp"] > 0).all()


def test_the_evidence_is_for_feedback_where_there_is_feedback():
    done = desk_of(SHORT).fit(request(options={"bayes_factors": True, "draws": 200, "starts": 2}))
    table = done.tables["bayes_factors"].set_index("model")
    assert set(table.index) == {"no_excitation", "no_cross", "no_self"}
    assert table.loc["no_excitation", "log10_bayes_factor"] < -2
    assert (table["std_error"].notna() == (table["reading"] == "estimate")).all()


def test_a_run_cut_short_has_not_converged_and_two_at_once_agree(monkeypatch):
    desk = desk_of(SHORT)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(desk.fit, [request(options=QUICK)] * 2)
    monkeypatch.setenv("SPREADLENS_THREADS", "1")
    alone = desk.fit(request(options=QUICK))
    for other in (first, second):
        pd.testing.assert_frame_equal(other.tables["draws"], alone.tables["draws"], check_exact=True)
    assert not alone.diagnostics["converged"]
    assert "`draws`" in reasons(alone, "not_converged")


NOISE = SHORT.prices.assign(price=np.random.default_rng(0).normal(80, 3, len(SHORT.prices)))
COPIED = pd.concat(
    [SHORT.prices.query("bond != 'SIM003'"), SHORT.prices.query("bond == 'SIM002'").assign(bond="SIM003")]
)
CALM = simulate_market(FORD, np.random.default_rng(0), 60, (2, 5, 10, 20), first=(0.35, 0.015)).prices
INVERTED = SHORT.prices.assign(
    price=np.where(SHORT.prices["bond"] == "SIM000", 0.5, 1.6) * SHORT.prices["price"]
)


@pytest.mark.parametrize(
    ("prices", "words"),
    [
        (NOISE, "look like noise"),
        (COPIED, "identical"),
        (CALM, "shows no credit jump"),
        (
            CALM.assign(price=CALM["price"] * np.random.default_rng(0).lognormal(0, 0.1, len(CALM))),
            "its prior",
        ),
        (SHORT.prices.query("bond == 'SIM001'"), "One bond"),
        (INVERTED, "misses prices"),
    ],
    ids=["noise", "a bond given twice", "calm", "calm and noisy", "one bond", "no curve fits"],
)
def test_data_that_cannot_give_a_split_are_not_identified(prices, words):
    done = desk_of(SHORT, prices=prices).fit(request("prices", options=QUICK))
    assert not done.diagnostics["identified"]
    assert words in reasons(done, "not_identified")
    assert np.isfinite(done.tables["totals"]["model_bp"]).all()


@pytest.mark.parametrize("issuer", ["petrobras", "ford"])
def test_real_calm_years_fit_closely_and_are_not_identified(issuer):
    desk = Desk(**{name: real_file(path) for name, path in real_case.files(issuer).items()})
    done = desk.fit(real_case.REQUEST | {"options": {"draws": 100, "starts": 8}})
    assert done.diagnostics["mean_relative_error"] < 0.012
    assert "shows no credit jump" in reasons(done, "not_identified")
    assert {"persistent_errors", "nearly_explosive"} <= done.codes
    quoted = done.tables["fitted"].query("7 < years < 12").groupby("date")["observed_bp"].mean()
    split = desk.decompose(done, tenors=["10Y"]).tables["totals"].set_index("date")
    assert split["model_bp"].corr(quoted) > 0.85
    stressed = desk.stress(done, paths=5000)
    assert (stressed.tables["portfolio"]["return_pct"] < 0).all()
    assert not stressed.diagnostics["identified"]
    assert "model_var_doubtful" not in stressed.codes


@pytest.mark.parametrize("counts", [(1, 1), (2, 0), (0, 2), (3, 0)])
def test_several_jumps_on_one_day_are_counted_and_named(monkeypatch, counts):
    jumps = np.zeros((2, 30))
    jumps[:, 10] = counts
    sizes = np.array([[EXAMPLE.beta_cc, EXAMPLE.beta_cl], [EXAMPLE.beta_lc, EXAMPLE.beta_ll]])
    fading = np.exp(-np.outer([EXAMPLE.alpha_c, EXAMPLE.alpha_l], np.arange(30)) / 260)
    path = fading * (np.array([[4.0], [2.0]]) + sizes @ jumps.cumsum(axis=1) / fading[:, 10:11])
    monkeypatch.setattr("spreadlens.models.hawkes.simulate.simulate_path", lambda *_: (path, jumps))
    flagged = replace(EXAMPLE, phi_high=1.0)  # unflagged, two liquidity jumps pass for one credit jump
    market = simulate_market(flagged, np.random.default_rng(0), 30, (2, 5, 10, 20))
    done = desk_of(market).fit(request(fixed=TRUTH, options=QUICK))
    assert (round(done.summary["credit_jumps"]), round(done.summary["liquidity_jumps"])) == counts
    assert states(done)["value"][["credit_jump", "liquidity_jump"]].max(axis=None) <= 1
    assert "'2021-01-18'" in reasons(done, "double_jump")
