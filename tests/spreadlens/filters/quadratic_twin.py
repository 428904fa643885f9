"""The Quadratic Kalman Filter as its authors write it: Kronecker products, on the state (x, vec xx')."""

import numpy as np
from scipy import stats


def plain_filter(system, member, observed, correction):
    """Each date's log-likelihood, state and covariance, the last two cut down to the distinct entries."""
    dynamics = system.dynamics
    mu, phi, sigma = dynamics.drift[member], dynamics.transition[member], dynamics.noise[member]
    n, eye = len(mu), np.eye(len(mu))
    rows, columns = np.triu_indices(n)
    distinct = np.concatenate([np.arange(n), n + n * rows + columns])
    symmetrise = np.eye(n * n) + np.eye(n * n).reshape(n, n, -1).transpose(1, 0, 2).reshape(n * n, -1)
    drift = np.concatenate([mu, (np.outer(mu, mu) + sigma).ravel()])
    cross = np.kron(mu[:, None], phi) + np.kron(phi, mu[:, None])
    transition = np.block([[phi, np.zeros((n, n * n))], [cross, np.kron(phi, phi)]])
    intercept, design = system.loadings[member, :, 0], np.zeros((observed.shape[1], n + n * n))
    design[:, distinct] = system.loadings[member, :, 1:]

    def noise(state):
        ahead = drift + transition @ state
        gamma = np.kron(eye, ahead[:n, None]) + np.kron(ahead[:n, None], eye)
        squares = symmetrise @ np.kron(sigma, ahead[n:].reshape(n, n) - sigma) @ symmetrise
        return np.block(
            [[sigma, sigma @ gamma.T], [gamma @ sigma, squares + symmetrise @ np.kron(sigma, sigma)]]
        )

    state = np.linalg.solve(np.eye(len(drift)) - transition, drift)
    spread = np.linalg.solve(np.eye(len(drift) ** 2) - np.kron(transition, transition), noise(state).ravel())
    covariance, found = spread.reshape(len(drift), -1), []
    for values in observed:
        state, covariance = drift + transition @ state, transition @ covariance @ transition.T + noise(state)
        seen, height = ~np.isnan(values), 0.0
        if seen.any():
            error = (values - intercept - design @ state)[seen]
            variance = (design @ covariance @ design.T + np.diag(system.variances[member]))[
                np.ix_(seen, seen)
            ]
            gain = np.linalg.solve(variance, design[seen] @ covariance).T
            height = stats.multivariate_normal.logpdf(error, cov=variance)
            state, covariance = state + gain @ error, covariance - gain @ variance @ gain.T
            covariance = (covariance + covariance.T) / 2
        mean, outer = state[:n], state[n:].reshape(n, n)
        if correction == "clip":
            sizes, axes = np.linalg.eigh(outer - np.outer(mean, mean))
            outer = np.outer(mean, mean) + axes @ np.diag(np.maximum(sizes, 0)) @ axes.T
        else:
            mean = np.sqrt((np.diag(outer) + np.hypot(np.diag(outer), system.softness * np.diag(sigma))) / 2)
            outer = np.outer(mean, mean)
        state = np.concatenate([mean, outer.ravel()])
        found.append((height, state[distinct], covariance[np.ix_(distinct, distinct)]))
    return tuple(map(np.array, zip(*found, strict=True)))
