"""The model again, from its parameters' names: in statsmodels, and the paper's steps in plain matrices."""

import numpy as np
from scipy.linalg import block_diag, solve_discrete_lyapunov, sqrtm
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

FACTORS = ("level", "slope", "curvature")


def matrices(named, sample, country):
    """Loadings, means, H, the companion transition, its Q, and A, from values by name."""

    def get(name):
        return named.get(f"{country}.{name}", 0.0)

    curve = sample.yields.only(country)
    x = get("decay") * curve.years
    loadings = np.column_stack([x**0, (1 - np.exp(-x)) / x, (1 - np.exp(-x)) / x - np.exp(-x)])
    sds, places = np.array([get(f"error_sd_{each.tenor}") for each in curve.columns]), np.arange(len(x))
    noise = np.outer(sds, sds) * get("error_corr") ** np.abs(np.subtract.outer(places, places))
    lags = [[get(f"{f}_on_{g}_lag{lag}") for lag in (1, 2) for g in FACTORS] for f in FACTORS]
    a, b, c = map(get, ("corr_level_slope", "corr_level_curvature", "partial_corr_slope_curvature"))
    unit = [
        [1, 0, 0],
        [a, np.sqrt(1 - a * a), 0],
        [b, *np.sqrt(1 - b * b) * np.array([c, np.sqrt(1 - c * c)])],
    ]
    root = np.array([[get(f"sd_{f}")] for f in FACTORS]) * unit
    if f"{country}.error_ratio" in named:
        along = loadings @ np.linalg.solve(loadings.T @ loadings, loadings.T)
        noise = get("error_sd") ** 2 * (np.eye(len(x)) - (1 - get("error_ratio")) * along)
    effects = np.array([[get(f"{f}_on_{group}") for group in sample.groups] for f in FACTORS])
    means = np.array([get(f"mean_{f}") for f in FACTORS])
    shocks = block_diag(root @ root.T, np.zeros((3, 3)))
    return loadings, means, noise, np.vstack([lags, np.eye(3, 6)]), shocks, effects


def peer(named, sample, country):
    """One country in statsmodels, whose intercept at t moves the state to t + 1."""
    loadings, means, noise, transition, shocks, effects = matrices(named, sample, country)
    model = KalmanSmoother(len(loadings), 6, tolerance=0)
    model.bind(np.ascontiguousarray(sample.yields.only(country).values))
    model["design"], model["obs_cov"] = np.pad(loadings, [(0, 0), (0, 3)]), noise
    model["obs_intercept"] = loadings @ means
    model["transition"], model["state_cov"], model["selection"] = transition, shocks, np.eye(6)
    model["state_intercept"] = np.pad(effects @ np.roll(sample.changes, -1, axis=0).T, [(0, 3), (0, 0)])
    model.initialize_known(np.zeros(6), solve_discrete_lyapunov(transition, shocks))
    return model


def papers_steps(named, sample, covariances):
    """Steps 2 to 7 on complete data's moves from the day before's curves, given all errors' covariances."""
    countries, yields = sample.yields.series, sample.yields.values
    parts = [matrices(named, sample, country) for country in countries]
    roots = np.array([sqrtm(covariance) for covariance in covariances])
    whiteners = np.linalg.inv(roots)
    curves = np.hstack(
        [
            (peer(named, sample, country).smooth().smoothed_state[:3].T + part[1]) @ part[0].T
            for country, part in zip(countries, parts, strict=True)
        ]
    )
    before = np.vstack([curves[0], curves[:-1]])
    white = np.einsum("tij,tj->ti", whiteners, yields - before)
    loadings = whiteners @ np.vstack([part[0] for part in parts])
    noise = np.mean([np.diag(part[2]) for part in parts]) * np.linalg.inv(covariances)
    predicted = np.empty_like(yields)
    for country, part in zip(countries, parts, strict=True):
        own = np.flatnonzero([column.series == country for column in sample.yields.columns])
        for t in range(len(yields)):
            design = loadings[t, own]
            weighted = np.linalg.solve(noise[t][np.ix_(own, own)], design).T
            state = np.linalg.solve(
                np.linalg.inv(part[4][:3, :3]) + weighted @ design, weighted @ white[t, own]
            )
            predicted[t, own] = design @ state
    return before + np.einsum("tij,tj->ti", roots, predicted)


def by_name(table):
    return dict(zip(table["name"], table["value"], strict=True))
