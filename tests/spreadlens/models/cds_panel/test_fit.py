"""Recovery of simulated truth, the verdicts, and awkward quotes."""

from dataclasses import replace

import numpy as np
import pytest

from spreadlens.errors import InputError
from spreadlens.markets.units import BP
from spreadlens.models.cds_panel.calibration import calibrate
from spreadlens.models.cds_panel.decompose import decompose
from spreadlens.models.cds_panel.fit import fit
from spreadlens.models.cds_panel.simulate import ETA, simulate


def rng():
    return np.random.default_rng(0)


def small(**changes):
    return simulate(rng(), **{"banks": 3, "dates": 150, "prime_banks": 2, **changes})


def with_cds(sample, values):
    return replace(sample, cds=replace(sample.cds, values=values))


def true_pins(truth):
    banks = zip(truth.sample.banks, truth.borrowers.intensities, strict=True)
    return {"eta": ETA} | {
        f"{bank}.{name}": value for bank, each in banks for name, value in vars(each).items()
    }


def split(sample, estimate, draws=0):
    totals = decompose(sample, estimate, rng(), draws=draws).tables["totals"]
    return {
        name: totals[name].to_numpy().reshape(len(sample.dates), -1)
        for name in totals
        if name.endswith("_bp")
    }


def codes(found):
    return {caution.code for caution in found.outcome.cautions}


def test_exact_curves_give_back_every_parameter_and_state():
    truth = small(cds_noise=0.0)
    found = fit(truth.sample, rng())
    values = found.outcome.tables["parameters"].set_index("name")["value"]
    for name, value in true_pins(truth).items():
        assert values[name] == pytest.approx(value, rel=0.3 if name == "eta" else 1e-4)
    states = found.outcome.tables["states"]["value"].to_numpy().reshape(150, -1)
    np.testing.assert_allclose(
        states, np.column_stack([truth.borrowers.levels, truth.liquidity_level]), atol=0.01 * BP
    )
    assert found.verdict.converged
    assert found.verdict.identified
    assert found.outcome.diagnostics["method"] == "term_structure"


@pytest.mark.parametrize("short_rate", [0.04, -0.008])
def test_noisy_curves_give_back_the_components(short_rate):
    truth = small(short_rate=short_rate)
    parts = split(truth.sample, fit(truth.sample, rng()).estimate)
    assert np.sqrt(np.mean((parts["credit_bp"] - truth.credit / BP) ** 2)) < 1
    assert np.sqrt(np.mean((parts["liquidity_bp"] - truth.liquidity / BP) ** 2)) < 1
    np.testing.assert_allclose(parts["residual_bp"], 0, atol=1e-9)


def test_bands_cover_the_true_credit_when_quotes_are_noisy():
    truth = small(cds_noise=2 * BP)
    found = fit(truth.sample, rng())
    parts, true = split(truth.sample, found.estimate, draws=200), truth.credit / BP
    np.testing.assert_allclose(found.outcome.tables["banks"]["noise_bp"], 2.2, rtol=0.2)
    assert 0.9 < ((parts["credit_low_bp"] <= true) & (true <= parts["credit_high_bp"])).mean() < 1


def test_one_tenor_gives_the_parameters_from_their_own_history():
    truth = small(cds_tenors=["1Y"], cds_noise=0.0, dates=5000, banks=2)
    for name, intensity in zip(truth.sample.banks, truth.borrowers.intensities, strict=True):
        found = calibrate(truth.sample, name, {}, None, 200)
        assert found.settled
        assert found.bank.method == "dynamics"
        miss = np.abs(found.bank.intensity.vector - intensity.vector)
        assert (miss[:2] < 4 * np.sqrt(np.diag(found.bank.covariance))[:2]).all()
        assert found.bank.intensity.sigma == pytest.approx(intensity.sigma, rel=0.25)


def test_one_tenor_says_so_and_is_surest_there():
    truth = small(cds_tenors=["1Y"], dates=400)
    found = fit(truth.sample, rng())
    parts = split(truth.sample, found.estimate, draws=50)
    width = (parts["credit_high_bp"] - parts["credit_low_bp"]).mean(axis=0)
    assert "single_tenor" in codes(found)
    assert width[-1] < width[0] / 2
    assert np.abs(parts["credit_bp"] - truth.credit / BP)[:, -1].mean() < 1


def test_five_year_quotes_alone_do_not_identify_money_market_credit():
    found = fit(small(cds_tenors=["5Y"]).sample, rng())
    assert any("only one CDS tenor" in reason for reason in found.verdict.not_identified)


def test_with_everything_pinned_only_states_are_estimated():
    truth = small(cds_noise=0.0)
    found = fit(truth.sample, rng(), true_pins(truth))
    table = found.outcome.tables["parameters"].set_index("name")
    assert table["value"].to_dict() == true_pins(truth)
    assert table["fixed"].all()
    assert found.rmse_bp < 1e-6


@pytest.mark.parametrize("tenors", [["1Y"], ["1Y", "5Y"]])
@pytest.mark.parametrize("name", ["alpha", "beta", "sigma"])
def test_one_parameter_can_be_pinned(tenors, name):
    bank = calibrate(small(cds_tenors=tenors).sample, "bank_1", {f"bank_1.{name}": 0.003}, None, 200).bank
    assert getattr(bank.intensity, name) == 0.003
    assert np.count_nonzero(np.diag(bank.covariance)) == 2


def test_a_search_cut_off_is_not_converged():
    assert "cut off" in fit(small().sample, rng(), max_iterations=1).verdict.not_converged[0]


def test_a_refit_reaches_the_same_answer_when_a_bank_has_joined():
    sample = small().sample
    earlier = fit(
        replace(sample, cds=sample.cds.where(lambda column: column.series != "bank_3")), rng()
    ).estimate
    warm, cold = (
        split(sample, fit(sample, rng(), previous=previous).estimate) for previous in (earlier, None)
    )
    np.testing.assert_allclose(warm["credit_bp"], cold["credit_bp"], atol=0.01)
    with pytest.raises(InputError, match="bank_3"):
        split(sample, earlier)


def test_banks_come_and_go_and_tenors_are_ragged():
    truth = small(cds_noise=0.0, prime_banks=3)
    values = truth.sample.cds.values.copy()
    values[:60, :3] = values[100:, 3] = values[:, 8] = np.nan
    values[0, 8] = truth.sample.cds.values[0, 8]
    sample = with_cds(truth.sample, values)
    found = fit(sample, rng())
    credit = split(sample, found.estimate)["credit_bp"]
    np.testing.assert_allclose(credit[60:], truth.credit[60:] / BP, atol=0.01)
    stayers = replace(truth.sample, cds=truth.sample.cds.where(lambda column: column.series != "bank_1"))
    np.testing.assert_allclose(credit[:60], split(stayers, found.estimate)["credit_bp"][:60], atol=0.01)
    assert "fewer_banks" in codes(found)


def test_a_bank_with_two_quotes_gets_a_flat_intensity():
    sample = small().sample
    values = sample.cds.values.copy()
    values[2:, :3] = np.nan
    found = fit(with_cds(sample, values), rng())
    assert "flat_intensity" in codes(found)
    assert found.verdict.identified
    assert found.outcome.diagnostics["method"] == "mixed"


@pytest.mark.parametrize(("low", "high", "least_level"), [(1214, 2816, 0.4), (6500, 9000, 1.0)])
def test_distressed_premia_are_ordinary(low, high, least_level):
    sample = small().sample
    values = sample.cds.values.copy()
    values[:, :3] = np.outer(np.linspace(low, high, 150), [1, 0.8, 0.72]) * BP
    found = fit(with_cds(sample, values), rng())
    states, fitted = found.outcome.tables["states"], found.outcome.tables["fitted"]
    assert states.query("state == 'bank_1'")["value"].max() > least_level
    reference = fitted.query("series == 'bank_1' and years == 1")
    np.testing.assert_allclose(reference["fitted_bp"], reference["observed_bp"], rtol=1e-8)


def test_an_impossible_curve_is_fitted_as_given_with_a_warning():
    sample = small().sample
    values = sample.cds.values.copy()
    values[:, :3] *= np.array([500, 100, 100]) * BP / values[:, :3].mean(axis=0)
    found = fit(with_cds(sample, values), rng())
    (warning,) = (caution for caution in found.outcome.cautions if caution.code == "inverted_cds")
    assert "'bank_1' on 150 dates" in warning.message
    observed = found.outcome.tables["fitted"].query("series == 'bank_1'")["observed_bp"]
    np.testing.assert_allclose(observed, values[:, :3].ravel() / BP)


@pytest.mark.parametrize("tenors", [["1Y"], ["1Y", "5Y"]])
def test_a_zero_premium_is_named_and_changes_little_else(tenors):
    truth = small(cds_tenors=tenors)
    values = truth.sample.cds.values.copy()
    values[70, 0] = 0.0
    sample = with_cds(truth.sample, values)
    found = fit(sample, rng())
    assert {"cds_not_positive", "intensity_at_zero"} <= codes(found)
    assert np.median(np.abs(split(sample, found.estimate)["credit_bp"] - truth.credit / BP)[:, -1]) < 1


def test_panels_on_different_dates_are_refused():
    sample = small().sample
    with pytest.raises(InputError, match="same dates"):
        replace(sample, cds=replace(sample.cds, dates=sample.dates.shift(1, "D")))


def test_cds_that_imply_more_than_the_spread_are_not_identified():
    sample = small().sample
    found = fit(with_cds(sample, 4 * sample.cds.values), rng())
    assert found.outcome.tables["states"].query("state == 'liquidity'")["value"].mean() < 0
    assert "negative_liquidity" in codes(found)
    assert "is larger than the spread" in found.verdict.not_identified[0]


@pytest.mark.parametrize("dates", [40, 150, 400])
def test_one_tenor_reprices_every_quote_however_short_the_sample(dates):
    truth = small(cds_tenors=["1Y"], dates=dates, banks=12, prime_banks=6)
    found = fit(truth.sample, rng())
    parts = split(truth.sample, found.estimate, draws=40)
    assert found.verdict.converged
    assert found.outcome.diagnostics["cds_rmse_bp"] < 1e-6
    assert np.abs(parts["credit_bp"] - truth.credit / BP)[:, -1].max() < 1
    assert (parts["credit_high_bp"] - parts["credit_low_bp"])[:, -1].max() < 3


def reasons(sample):
    return " ".join(fit(sample, rng()).verdict.not_identified)


def test_another_samples_cds_fail_the_placebo_test():
    other = simulate(np.random.default_rng(1), banks=3, dates=150).sample
    assert "fails the placebo test" in reasons(with_cds(small().sample, other.cds.values))


def test_a_spread_that_follows_a_third_of_credit_is_not_identified():
    truth = small(dates=600)
    rates = truth.sample.unsecured.values - 2 / 3 * (truth.credit - truth.credit.mean(axis=0))
    sample = replace(truth.sample, unsecured=replace(truth.sample.unsecured, values=rates))
    assert "fails the pass-through test" in reasons(sample)


def test_liquidity_whose_sign_hangs_on_one_more_bank_is_not_identified():
    truth = small()
    worst = np.repeat(truth.borrowers.levels.mean(axis=0), 3)
    sample = with_cds(truth.sample, truth.sample.cds.values + 400 * BP * (worst == worst.max()))
    assert "bp with `prime_banks` 3" in reasons(sample)


@pytest.mark.parametrize("tenors", [["1Y"], ["1Y", "5Y"]])
@pytest.mark.parametrize(("factor", "words"), [(-1, "zero or less"), (1e4, "larger than the spread")])
def test_nonsense_for_cds_is_not_identified(tenors, factor, words):
    sample = small(cds_tenors=tenors, dates=60).sample
    assert words in reasons(with_cds(sample, factor * sample.cds.values))


def test_absurd_premia_are_refused():
    sample = small(dates=20).sample
    with pytest.raises(InputError, match="Check its unit"):
        with_cds(sample, 1e200 * sample.cds.values)


def test_one_tenor_shows_its_own_noise():
    truth = small(cds_tenors=["1Y"], dates=1000, cds_noise=3 * BP)
    found = fit(truth.sample, rng())
    parts, true = split(truth.sample, found.estimate, draws=200), truth.credit[:, -1] / BP
    np.testing.assert_allclose(found.outcome.tables["banks"]["noise_bp"], 3, rtol=0.15)
    assert (
        0.9
        < ((parts["credit_low_bp"][:, -1] <= true) & (true <= parts["credit_high_bp"][:, -1])).mean()
        < 0.99
    )


def test_a_search_survives_a_singular_information_matrix():
    """Two tenors that never move are one equation in three parameters."""
    sample = small(cds_tenors=["1Y", "5Y"], short_rate=0.0).sample
    flat = replace(sample.risk_free, values=0 * sample.risk_free.values)
    sample = with_cds(replace(sample, risk_free=flat), np.tile([80 * BP, 120 * BP], (150, 3)))
    found = fit(sample, rng())
    assert found.verdict.converged
    assert found.outcome.diagnostics["cds_rmse_bp"] < 0.01
    assert "never move" in found.verdict.not_identified[0]


def test_threads_do_not_change_a_fit_or_its_bands(monkeypatch):
    sample, found = small().sample, []
    for threads in "13":
        monkeypatch.setenv("SPREADLENS_THREADS", threads)
        found.append(split(sample, fit(sample, rng()).estimate, draws=10)["credit_high_bp"])
    np.testing.assert_array_equal(*found)
