import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline
from scipy.stats import multivariate_normal

from spreadlens.models.sovereign.covariance import regress_covariance
from spreadlens.models.sovereign.covariance_moments import expected_rows
from tests.support.data import real_file

BASELINE = np.array([[1.0, 0.3, 0.0], [0.3, 1.0, -0.2], [0.0, -0.2, 0.5]])


def covariances(baseline, slopes, regressors):
    moves = np.einsum("kpq,tq->tkp", slopes, regressors)
    return baseline + np.einsum("tki,tkj->tij", moves, moves)


def simulated(rng, dates, rank):
    regressors = np.column_stack([np.ones(dates), rng.normal(size=(dates, 2))])
    truth = covariances(BASELINE, rng.normal(size=(rank, 3, 3)), regressors)
    responses = 2 + np.matvec(np.linalg.cholesky(truth), rng.normal(size=(dates, 3)))
    responses[rng.random(responses.shape) < 0.1] = np.nan
    return responses, regressors, truth


def density(errors, spreads):
    seen = ~np.isnan(errors)
    return sum(
        multivariate_normal(cov=spread[np.ix_(kept, kept)]).logpdf(error[kept])
        for error, spread, kept in zip(errors, spreads, seen, strict=True)
        if kept.any()
    )


@pytest.mark.parametrize(("rank", "reference"), [(0, -2005.800), (1, -1927.809), (2, -1922.385)])
def test_reaches_the_maximum_on_hoff_and_nius_example(rank, reference):
    table = pd.read_csv(real_file("reference/fev.csv"))
    age = table["age"].to_numpy(float)
    means = BSpline.design_matrix(age, np.r_[[age.min()] * 4, 11, [age.max()] * 4], 3).toarray()
    regressors = np.column_stack([age**0, age**0.5, age])
    responses = table[["fev", "height"]].to_numpy()
    found = regress_covariance(responses, means, regressors, rank, 16, np.random.default_rng(0))
    assert found.settled
    assert found.log_likelihood == pytest.approx(reference, abs=2e-3)


@pytest.mark.parametrize("rank", [1, 2])
def test_finds_the_true_covariances_through_gaps(rank):
    rng = np.random.default_rng(rank)
    responses, regressors, truth = simulated(rng, 1500, rank)
    found = regress_covariance(responses, regressors[:, :1], regressors, rank, 6, rng)
    fitted = covariances(found.baseline, found.slopes, regressors)
    assert found.log_likelihood == pytest.approx(density(responses - found.mean_slopes[:, 0], fitted))
    # Twice the gain over the truth is chi-squared, with fewer than 30 degrees of freedom.
    assert 0 < found.log_likelihood - density(responses - 2, truth) < 30
    assert np.abs(fitted - truth).mean() < 0.1 * np.abs(truth).mean()


def test_the_order_and_unit_of_responses_change_nothing():
    responses, regressors, _ = simulated(np.random.default_rng(3), 400, 1)
    first, second = (
        regress_covariance(given, regressors[:, :1], regressors, 1, 3, np.random.default_rng(0))
        for given in (responses, 1e-4 * responses[:, ::-1])
    )
    turned = covariances(second.baseline, second.slopes, regressors)[:, ::-1, ::-1]
    assert_allclose(1e8 * turned, covariances(first.baseline, first.slopes, regressors), atol=1e-5)


def test_the_compiled_e_step_equals_its_plain_twin():
    rng = np.random.default_rng(4)
    errors, loads, regressors = rng.normal(size=(5, 3)), rng.normal(size=(5, 2, 3)), rng.normal(size=(5, 2))
    means, precision = np.ones((5, 1)), np.linalg.inv(BASELINE)
    deviance, rows = expected_rows(errors, loads, means, regressors, np.zeros(5, int), precision[None])
    moments, plain = np.zeros((8, 8)), 0.0
    for error, load, x in zip(errors, loads, regressors, strict=True):
        total = BASELINE + load.T @ load
        gain = np.linalg.solve(total, load.T).T
        by_g = np.vstack([np.zeros(2), np.kron(np.eye(2), x[:, None]), -precision @ load.T])
        mean = np.r_[1, np.zeros(4), precision @ error] + by_g @ gain @ error
        moments += np.outer(mean, mean) + by_g @ (np.eye(2) - gain @ load.T) @ by_g.T
        plain += error @ np.linalg.solve(total, error) + np.log(np.linalg.det(total @ precision))
    assert deviance == pytest.approx(plain)
    assert_allclose(rows.T @ rows, moments, atol=1e-10)
