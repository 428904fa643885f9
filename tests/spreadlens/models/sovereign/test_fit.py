from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from spreadlens.archive import pack, unpack
from spreadlens.errors import InputError
from spreadlens.markets.nelson_siegel import loadings
from spreadlens.models.sovereign.estimate import Estimate
from spreadlens.models.sovereign.fit import fit
from spreadlens.models.sovereign.sample import sample_of
from spreadlens.models.sovereign.settings import Settings
from spreadlens.models.sovereign.simulate import simulate
from tests.spreadlens.models.sovereign.twins import FACTORS, by_name, peer

pytestmark = pytest.mark.slow

QUICK = Settings(dynamics="ar1", starts=1)


def rng():
    return np.random.default_rng(0)


def test_bic_finds_each_true_dynamics():
    truth = ["ar1", "ar2", "var1", "var2"]
    sample = simulate(rng(), 1372, truth, dynamics=truth).sample
    found = fit(sample, rng(), Settings(starts=2, rank=0))
    table = found.outcome.tables["selection"]
    assert table[table["selected"]]["dynamics"].tolist() == truth
    assert_allclose(table["bic"] - table["aic"], table["parameters"] * (np.log(1372) - 2))
    ar1, ar2, var1, var2 = table["log_likelihood"].to_numpy().reshape(4, 4).T
    assert (np.minimum(ar2, var1) >= ar1).all()
    assert (var2 >= np.maximum(ar2, var1)).all()


def test_recovers_the_effects_and_decays_within_their_standard_errors(world, found):
    assert found.verdict.converged
    assert found.verdict.identified
    table, truth = found.outcome.tables["parameters"].set_index("name"), {}
    for country, known in world.truths.items():
        names = [f"{country}.{factor}_on_{group}" for factor in FACTORS for group in world.sample.groups]
        truth |= {f"{country}.decay": known.decay, **dict(zip(names, known.effects.ravel(), strict=True))}
    scores = (table["value"][list(truth)] - list(truth.values())) / table["std_error"][list(truth)]
    assert np.abs(scores).max() < 4
    assert 0.6 < scores.std() < 1.4


def test_the_states_cover_the_true_factors(world, found):
    states = found.outcome.tables["states"]
    truth = np.hstack([each.factors for each in world.truths.values()]).ravel()
    assert 0.9 < ((states["low"] < truth) & (truth < states["high"])).mean() < 0.98


def test_errors_widen_when_drivers_and_yields_are_wild_together():
    """Ten times the scale on a tenth of the dates: White's variance is 1000.9 / 10.9^2 of the usual one."""
    calm = simulate(rng(), 1000, ["a"], contagion=0).sample
    scales = np.where(np.arange(1000) % 100 < 10, 10.0, 1.0)[:, None]
    steps = np.random.default_rng(1).normal(size=(2, 1000, 1)) * scales * 1e-4
    walk = np.cumsum(steps[0], axis=0)
    yields = replace(calm.yields, values=calm.yields.values + 10 * np.cumsum(steps[1], axis=0))
    driver = replace(calm.yields.where(lambda column: column.years == 5), values=walk)
    table = fit(sample_of(yields, "daily", {"credit": driver}), rng(), QUICK).outcome.tables["parameters"]
    usual = 10 / np.sqrt(1000)
    assert 1.5 * usual < table.set_index("name")["std_error"]["a.level_on_credit_a"] < 4 * usual


def test_pinning_every_parameter_estimates_only_the_states(world, found):
    pinned = by_name(found.outcome.tables["parameters"])
    again = fit(world.sample, rng(), Settings(starts=1, fixed=pinned))
    assert again.outcome.tables["parameters"]["fixed"].all()
    assert again.outcome.tables["selection"]["dynamics"].tolist() == ["ar1", "var1", "ar2"]
    assert again.log_likelihood == pytest.approx(found.log_likelihood, abs=1e-6)
    assert again.verdict == found.verdict
    assert_allclose(again.outcome.tables["states"]["value"], found.outcome.tables["states"]["value"])


def test_a_pinned_lag_leaves_only_the_dynamics_that_have_it():
    sample, pins = simulate(rng(), 200, ["a"]).sample, {"a.decay": 0.7308, "a.level_on_slope_lag1": 0.01}
    tables = fit(sample, rng(), Settings(starts=1, fixed=pins)).outcome.tables
    assert tables["selection"]["dynamics"].tolist() == ["var1", "var2"]
    assert by_name(tables["parameters"][tables["parameters"]["fixed"]]) == pins


def test_equal_errors_are_one_parameter_at_the_maximum_of_the_pinned_fits():
    sample = simulate(rng(), 200, ["a"]).sample
    equal = fit(sample, rng(), replace(QUICK, errors="equal"))
    sizes = {
        name: value for name, value in by_name(equal.outcome.tables["parameters"]).items() if "error" in name
    }
    assert list(sizes) == ["a.error_sd"]
    pins = [
        {f"a.error_sd_{each.tenor}": by * sizes["a.error_sd"] for each in sample.yields.columns}
        for by in (0.95, 1, 1.05)
    ]
    below, at, above = (
        fit(sample, rng(), replace(QUICK, errors="diagonal", fixed=each)).log_likelihood for each in pins
    )
    assert equal.log_likelihood == pytest.approx(at, abs=1e-3)
    assert at > max(below, above)


def test_a_country_that_begins_late_keeps_its_correlation_with_the_others():
    sample = simulate(rng(), 1200, ["a", "b"], dynamics=["ar1"]).sample
    whole = fit(sample, rng(), replace(QUICK, rank=0)).estimate.shock_covariance
    sample.yields.values[:800, 8:] = np.nan
    late = fit(sample, rng(), replace(QUICK, rank=0)).estimate.shock_covariance
    first, second = (each[0, 3] / np.sqrt(each[0, 0] * each[3, 3]) for each in (whole, late))
    assert second == pytest.approx(first, abs=0.1)


def test_explosive_pins_are_refused():
    with pytest.raises(InputError, match="'a' has no stationary dynamics"):
        fit(simulate(rng(), 100, ["a"]).sample, rng(), replace(QUICK, fixed={"a.level_on_level_lag1": 1.01}))


def test_a_warm_start_from_the_stored_estimate_reaches_the_same_peak_from_fewer_starts(world, found):
    yields = world.sample.yields.between(None, world.sample.yields.dates[-6])
    earlier = fit(
        sample_of(yields, "daily", world.drivers, [("macro", world.drivers["macro"].columns[0])]),
        rng(),
        Settings(starts=3),
    )
    warm = fit(world.sample, rng(), previous=unpack(pack(earlier.estimate), Estimate))
    assert warm.log_likelihood == pytest.approx(found.log_likelihood, abs=0.01)
    assert warm.outcome.tables["selection"]["starts"].max() == 2
    assert warm.outcome.tables["covariance_fits"]["starts"].max() == 2


def test_a_warm_start_survives_other_countries_tenors_and_drivers(found):
    sample = simulate(rng(), 300, ["core", "new"]).sample
    cold, warm = (fit(sample, rng(), Settings(starts=2), previous) for previous in (None, found.estimate))
    assert warm.verdict.converged
    assert warm.log_likelihood > cold.log_likelihood - 0.01


def test_a_search_cut_off_early_is_not_converged():
    verdict = fit(simulate(rng(), 200, ["a"]).sample, rng(), replace(QUICK, max_iterations=2)).verdict
    assert "cut off after 2 iterations" in verdict.not_converged[0]


def test_the_thread_count_changes_nothing(monkeypatch):
    sample, estimates = simulate(rng(), 150).sample, []
    for threads in "12":
        monkeypatch.setenv("SPREADLENS_THREADS", threads)
        estimates.append(pack(fit(sample, rng(), QUICK).estimate))
    assert estimates[0] == estimates[1]


def with_lasting_errors(sample):
    """Each tenor gains an error of about 5 bp with a half-life of 35 days."""
    errors = lfilter([1e-4], [1, -0.98], rng().standard_normal(sample.yields.values.shape), axis=0)
    return replace(sample, yields=replace(sample.yields, values=sample.yields.values + errors))


def test_errors_that_last_get_least_squares_which_keeps_the_effects_and_can_be_pinned():
    world = simulate(rng(), 1000, ["a"], contagion=0)
    sample, usual = with_lasting_errors(world.sample), replace(QUICK, fall_back=True)
    found = fit(sample, rng(), usual)
    assert found.outcome.diagnostics["errors"] == "least_squares"
    assert "equal_errors" in [caution.code for caution in found.outcome.cautions]
    truth, responses = world.truths["a"], found.outcome.tables["responses"]
    moves = loadings(truth.decay, sample.yields.years) @ truth.effects * sample.levels.std(axis=0) / 1e-4
    assert (abs(responses["change_bp"] - moves.T.ravel()) < 3.5 * responses["std_error_bp"]).all()
    again = fit(sample, rng(), replace(usual, fixed=by_name(found.outcome.tables["parameters"])))
    assert again.log_likelihood == pytest.approx(found.log_likelihood, abs=1e-6)
    pinned = fit(sample, rng(), replace(usual, fixed={"a.error_corr": 0.0}))
    assert pinned.outcome.diagnostics["errors"] == "ar1"


def test_missing_yields_are_statsmodels_filtered_ones_and_their_bands_hold_the_hidden_quotes():
    sample = simulate(rng(), 600, ["a"], contagion=0).sample
    quotes, hidden = sample.yields.values.copy(), rng().random(sample.yields.values.shape) < 0.1
    sample.yields.values[hidden] = np.nan
    tables = fit(sample, rng(), replace(QUICK, errors="diagonal", fill_sd=2)).outcome.tables
    gaps, theirs = tables["missing_yields"], peer(by_name(tables["parameters"]), sample, "a")
    run, design = theirs.filter(), theirs["design"]
    expected = (design @ run.filtered_state).T + theirs["obs_intercept"]
    errors = np.sqrt(np.einsum("ij,jkt,ik->ti", design, run.filtered_state_cov, design))
    assert_allclose(gaps["filled_bp"], 1e4 * (expected + 2 * errors)[hidden], rtol=1e-7)
    assert (
        0.9
        < (abs(1e4 * quotes[hidden] - gaps["expected_bp"]) < gaps["high_bp"] - gaps["expected_bp"]).mean()
        < 0.99
    )
    assert gaps["bond"].tolist() == [str(sample.yields.columns[i]) for i in np.nonzero(hidden)[1]]


def test_the_drivers_correlations_equal_numpys(world, found):
    credit, liquidity = (world.drivers[role].values for role in ("credit", "liquidity"))
    table = found.outcome.tables["driver_correlations"].set_index(["driver", "other"])
    pair = np.array([credit[:, 0], liquidity[:, 2]])
    assert_allclose(
        table.loc["credit_core", "liquidity_periphery"][["correlation", "change_correlation"]].astype(float),
        [np.corrcoef(pair)[0, 1], np.corrcoef(np.diff(pair))[0, 1]],
    )
    pooled = found.outcome.tables["credit_liquidity_correlations"]
    assert pooled["correlation"].item() == pytest.approx(np.corrcoef(credit.ravel(), liquidity.ravel())[0, 1])
