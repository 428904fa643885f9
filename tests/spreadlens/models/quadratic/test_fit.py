"""The estimator on simulated truth, and its verdicts."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from spreadlens.errors import InputError
from spreadlens.examples import SEED, example_file
from spreadlens.models.quadratic import fit as fitting
from spreadlens.models.quadratic.fit import fit
from spreadlens.models.quadratic.parameters import Specification
from spreadlens.models.quadratic.simulate import TYPICAL, example_tables, simulate
from spreadlens.models.quadratic.verdict import fit_cautions, judge
from tests.spreadlens.models.quadratic.examples import estimates, example, fit_with, reasons
from tests.spreadlens.models.quadratic.recovery import recover
from tests.support.desk import Desk, example_jobs

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("variant", ["separate", "pooled"])
def test_the_true_components_are_recovered_and_covered(variant):
    runs = [recover(rng, variant, starts=4, draws=200) for rng in np.random.default_rng(0).spawn(2)]
    cells = pd.concat([cells for _, cells in runs])
    assert all(found.verdict.converged for found, _ in runs)
    assert cells["covered"].mean() >= 0.85
    if variant == "separate":
        assert (cells["value_bp"] - cells["true_bp"]).abs().mean() < 0.25 * cells["true_bp"].abs().mean()
    else:  # the levels trade off against `constant`, but the movements are clear
        for _, run in runs:
            for _, part in run.query("component != 'constant'").groupby(
                ["component", "years"], observed=True
            ):
                assert part["value_bp"].corr(part["true_bp"]) > 0.9


def test_standard_errors_are_of_the_size_of_the_true_errors(fitted):
    table = fitted.tables["parameters"].set_index("name")
    names = ["phi_cc", "phi_cl", "phi_ll", "mu_q_c", "mu_q_l", "phi_q_c", "phi_q_l", "lambda_l", "var_spread"]
    scores = ((table["value"] - pd.Series(TYPICAL["separate"])) / table["std_error"])[names]
    assert 0.3 < np.sqrt((scores**2).mean(skipna=False)) < 2


def test_the_examples_are_what_the_simulator_makes_and_run_with_no_warning():
    for name, table in example_tables(np.random.default_rng(SEED)).items():
        np.testing.assert_allclose(pd.read_csv(example_file(name)).iloc[:, 1:], table.iloc[:, 1:], atol=2e-3)
    jobs = example_jobs("quadratic")
    assert [done.warnings for done in jobs.values()] == [[], [], []]
    assert {"events", "regressions", "unit_roots"} <= set(jobs["decompose"].tables)


def test_two_fits_at_once_on_any_threads_give_the_numbers_of_one(fitted, monkeypatch):
    monkeypatch.setenv("SPREADLENS_THREADS", "3")
    with ThreadPoolExecutor(2) as pool:
        assert [estimates(done) for done in pool.map(fit_with, [{}, {}])] == [estimates(fitted)] * 2


def test_fixed_and_freed_parameters(fitted):
    options = {"starts": 6, "free": ["phi_lc"]}
    done = fit_with({"fixed": {"phi_q_c": 1, "mu_l": 0.3}, "options": options})
    table = done.tables["parameters"].set_index("name")
    assert set(table.index[table["fixed"]]) == {"phi_q_c", "mu_l", "var_proxy_c", "var_proxy_l"}
    assert table.loc[["phi_q_c", "mu_l"], "value"].tolist() == [1, 0.3]
    assert (table.loc[["phi_lc", "mu_c"], "std_error"] > 0).all()
    assert list(table.index) == list(estimates(fitted))


@pytest.mark.parametrize("variant", ["separate", "pooled"])
def test_with_every_parameter_fixed_only_the_states_are_estimated(variant, fitted, pooled):
    first = pooled if variant == "pooled" else fitted
    done = fit_with({"fixed": estimates(first), "options": {"variant": variant}})
    assert done.diagnostics["converged"]
    assert done.diagnostics["log_likelihood"] == pytest.approx(first.diagnostics["log_likelihood"], abs=1e-7)
    assert done.tables["parameters"]["fixed"].all()
    parts = Desk().decompose(done, options={"draws": 100}).tables["totals"]
    assert (parts["credit_low_bp"] < parts["credit_high_bp"]).all()


def test_a_search_cut_off_early_is_not_converged():
    done = fit_with({"options": {"starts": 3, "max_iterations": 2}})
    assert not done.diagnostics["converged"]
    assert "cut off after 2 iterations" in reasons(done, "not_converged")


def test_white_noise_is_not_identified():
    rng, tables = np.random.default_rng(0), {}
    for role in ("spreads", "credit_proxy", "liquidity_proxy"):
        tables[role] = example(role)[:60].copy()
        tables[role].iloc[:, 1:] = rng.normal(50, 10, tables[role].iloc[:, 1:].shape)
    assert "look like noise" in reasons(fit_with(**tables), "not_identified")


@pytest.mark.parametrize(
    ("role", "change", "reason"),
    [
        ("liquidity_proxy", lambda _: example("credit_proxy"), "nearly the same series"),
        ("liquidity_proxy", lambda t: t.assign(cds=example("credit_proxy")["bank_a"]), "the same series as"),
        ("credit_proxy", lambda t: t.assign(bank_b=t["bank_a"]), "'bank_a', 'bank_b' are identical"),
        ("spreads", lambda t: t.assign(**{"interbank 9M": t["interbank 6M"]}), "are identical"),
        ("spreads", lambda t: t.assign(**dict.fromkeys(t.columns[1:], 40.0)), "explains only 0%"),
        (
            "credit_proxy",
            lambda t: t.assign(date=t["date"].sample(frac=1, random_state=0).values),
            "credit proxy's values look like noise",
        ),
    ],
)
def test_data_that_cannot_tell_the_risks_apart_are_not_identified(role, change, reason):
    done = fit_with({"options": {"starts": 4}}, **{role: change(example(role))})
    assert not done.diagnostics["identified"]
    assert reason in reasons(done, "not_identified")


def test_a_risk_that_gets_none_of_the_spread_is_not_identified(fitted):
    done = fit_with({"fixed": estimates(fitted) | {"lambda_c": 1e-9}})
    assert "gives credit under 1%" in reasons(done, "not_identified")


@pytest.mark.parametrize("risk", ["credit", "liquidity"])
def test_a_random_walk_is_no_proxy(risk):
    walk = example("spreads")[["date"]].assign(walk=np.random.default_rng(0).normal(size=316).cumsum())
    done = fit_with({"options": {"starts": 3}}, **{f"{risk}_proxy": walk})
    assert f"The {risk} proxy fails the placebo test" in reasons(done, "not_identified")
    assert "unrelated_proxy" in done.codes


def test_a_part_that_is_all_but_constant_is_not_identified(fitted):
    done = fit_with({"fixed": estimates(fitted) | {"mu_q_c": 3, "phi_q_c": 0.8}})
    assert "does not inform the level of credit" in reasons(done, "not_identified")


@pytest.fixture(scope="module")
def sample():
    return simulate(np.random.default_rng(SEED)).sample


@pytest.fixture(scope="module")
def found(sample):
    return fit(sample, np.random.default_rng(0), starts=6)


@pytest.mark.parametrize(
    ("behind", "share", "identified", "warned"),
    [
        (4, 0.36, True, False),
        (4, 0.45, True, True),
        (4, 0.6, False, True),
        (4, 0.01, False, True),
        (11, 0.9, True, False),
    ],
)
def test_a_rival_counts_if_it_is_near_and_tells_another_story(found, behind, share, identified, warned):
    def maximum(behind, share):
        optimum = replace(found.maxima[0].optimum, log_likelihood=-behind)
        return replace(
            found.maxima[0], optimum=optimum, credit=np.array([share]), liquidity=np.array([1 - share])
        )

    maxima, uncertainty = [maximum(0, 0.35), maximum(behind, share)], found.estimate.peaks[0].uncertainty
    assert judge(found.evidence, maxima, uncertainty).identified == identified
    assert ("near_rivals" in [each.code for each in fit_cautions(maxima, uncertainty, 0, False)]) == warned


def test_a_refit_starts_from_the_last_fit_and_a_few_fresh_points(fitted):
    done = fit_with({"options": {}}, previous=fit_with({"end": "2020-12-31"}))
    assert done.diagnostics["warm_start"]
    assert done.diagnostics["searches"] < 10
    assert done.diagnostics["log_likelihood"] > fitted.diagnostics["log_likelihood"] - 0.01
    assert done.warnings == []


def test_a_refit_searches_in_full_if_the_last_fit_is_beaten_or_of_another_problem(sample, found, monkeypatch):
    def refit(previous, specification=None):
        return fit(sample, np.random.default_rng(0), specification, previous=previous)

    monkeypatch.setattr(fitting, "STARTS", 3)
    (peak, *_), space = found.estimate.peaks, found.estimate.space
    values = space.values(peak.uncertainty.point)
    values[space.names.index("lambda_c")] = 1e-10  # so little credit that no gradient leads back
    stuck = replace(peak, uncertainty=replace(peak.uncertainty, point=space.point(values)))
    recovered = refit(replace(found.estimate, peaks=(stuck,)))
    assert not recovered.warm
    assert recovered.log_likelihood > found.log_likelihood - 1
    assert refit(found.estimate).warm
    assert not refit(found.estimate, Specification(fixed={"phi_cl": 0})).warm
    assert not refit(found.estimate, Specification("pooled")).warm


def test_the_library_refuses_data_of_another_frequency(sample, found):
    monthly = simulate(np.random.default_rng(0), Specification(frequency="monthly")).sample
    with pytest.raises(InputError, match="is weekly, but these data are monthly"):
        found.estimate.factors(monthly)
    with pytest.raises(InputError, match="is daily, but the data are weekly"):
        fit(sample, np.random.default_rng(0), Specification(frequency="daily"))
