"""The linear filter's plain twin, statsmodels set up as its peer, and random cases for both."""

import numpy as np
from scipy.stats import multivariate_normal
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from spreadlens.filters.linear import System, stationary_covariance


def padded(system, dates):
    """Loadings on every state, the noise as a matrix, and the drift by date."""
    size = len(system.transition)
    loadings = np.pad(system.loadings, [(0, 0), (0, size - system.loadings.shape[1])])
    noise = np.diag(system.noise) if system.noise.ndim == 1 else system.noise
    return loadings, noise, np.broadcast_to(system.drift, (dates, size))


def conditioned(system, values):
    """Log-likelihood, smoothed means and covariances, by conditioning the whole joint Gaussian."""
    dates, size = len(values), len(system.transition)
    loadings, noise, drift = padded(system, dates)
    spread = np.linalg.inv(np.eye(dates * size) - np.kron(np.eye(dates, k=-1), system.transition))
    shocks = np.kron(np.eye(dates), system.innovations)
    shocks[:size, :size] = system.start_covariance
    mean, covariance = spread @ np.r_[system.start_mean, drift[1:].ravel()], spread @ shocks @ spread.T
    seen = ~np.isnan(values).ravel()
    design = np.kron(np.eye(dates), loadings)[seen]
    total = design @ covariance @ design.T + np.kron(np.eye(dates), noise)[np.ix_(seen, seen)]
    errors = (values - system.intercept).ravel()[seen] - design @ mean
    gain = np.linalg.solve(total, design @ covariance).T
    left = (covariance - gain @ design @ covariance).reshape(dates, size, dates, size)
    smoothed = (mean + gain @ errors).reshape(dates, size)
    return multivariate_normal(cov=total).logpdf(errors), smoothed, np.einsum("titj->tij", left)


def peer(system, values, **settings):
    """The same model in statsmodels, whose intercept at t moves the state to t + 1."""
    loadings, noise, drift = padded(system, len(values))
    model = KalmanSmoother(values.shape[1], len(system.transition), **settings)
    model.bind(np.ascontiguousarray(values))
    model["design"], model["obs_cov"], model["obs_intercept"] = loadings, noise, system.intercept
    model["transition"], model["state_cov"] = system.transition, system.innovations
    model["selection"] = np.eye(len(system.transition))
    model["state_intercept"] = np.roll(drift, -1, axis=0).T if system.drift.ndim == 2 else system.drift
    model.initialize_known(system.start_mean, system.start_covariance)
    return model


def random_case(rng, dates, series, loaded, lags=1, full_noise=False, inputs=False):
    """A stationary system at the scale of interest rates, and data drawn from it."""
    size = loaded * lags
    transition = np.eye(size, k=-loaded)
    transition[:loaded] = 0.03 * rng.normal(size=(loaded, size)) + 0.7 * np.eye(loaded, size)
    root = np.zeros((size, loaded))
    root[:loaded] = 1e-3 * (np.eye(loaded) + 0.3 * rng.normal(size=(loaded, loaded)))
    sd = rng.uniform(2e-4, 8e-4, series)
    apart = np.abs(np.subtract.outer(np.arange(series), np.arange(series)))
    system = System(
        loadings=rng.normal(size=(series, loaded)),
        intercept=rng.normal(0.03, 0.01, series),
        noise=np.outer(sd, sd) * 0.6**apart if full_noise else sd**2,
        transition=transition,
        drift=1e-3 * rng.normal(size=(dates, size) if inputs else size),
        innovations=root @ root.T,
        start_mean=1e-3 * rng.normal(size=size),
        start_covariance=stationary_covariance(transition, root @ root.T),
    )
    loadings, noise, drift = padded(system, dates)
    states = [system.start_mean]
    for t in range(1, dates):
        states.append(drift[t] + transition @ states[-1] + root @ rng.normal(size=loaded))
    errors = rng.normal(size=(dates, series)) @ np.linalg.cholesky(noise).T
    return system, system.intercept + np.array(states) @ loadings.T + errors


def with_gaps(rng, values):
    """A long gap, scattered cells, blank dates (the first among them), and a date with one cell."""
    values, dates = values.copy(), len(values)
    values[dates // 2 :, 0] = np.nan
    values[: dates // 4][rng.random((dates // 4, values.shape[1])) < 0.15] = np.nan
    values[[0, 7, 8]] = np.nan
    values[11, 1:] = np.nan
    return values
