"""The quadratic filter as ordinary compiled loops, one system at a time: the peer of its vector code."""

import math

import numpy as np

from spreadlens.compiled import kernel

PAIRS = ((0, 0), (0, 1), (1, 1))


def loop_log_likelihoods(system, observed):
    """As `log_likelihoods`, for two factors and the square-root correction."""
    dynamics, (means, covariances) = system.dynamics, system.dynamics.stationary()
    given = dynamics.drift, dynamics.transition, dynamics.noise, means, covariances, system.loadings
    return _filter(*map(np.ascontiguousarray, (*given, system.variances, observed)), system.softness)


@kernel(inline="always")
def _add_noise(state, noise, covariance):
    """The covariance that normal `noise` adds, given the state's mean after it."""
    for i in range(2):
        for j in range(2):
            covariance[i, j] += noise[i, j]
    for row, (i, j) in enumerate(PAIRS):
        for k in range(2):
            cross = noise[k, i] * state[j] + noise[k, j] * state[i]
            covariance[k, 2 + row] += cross
            covariance[2 + row, k] += cross
        for column, (k, m) in enumerate(PAIRS):
            covariance[2 + row, 2 + column] += (
                noise[i, k] * (state[2 + j + m] - noise[j, m])
                + noise[j, m] * state[2 + i + k]
                + noise[i, m] * (state[2 + j + k] - noise[j, k])
                + noise[j, k] * state[2 + i + m]
            )


@kernel(fastmath={"contract", "reassoc"})
def _filter(drifts, transitions, noises, means, covariances, loadings, variances, observed, softness):
    totals, state, ahead, gain = np.zeros(len(drifts)), np.empty(5), np.empty(5), np.empty(5)
    for n in range(len(drifts)):
        mu, phi, noise = drifts[n], transitions[n], noises[n]
        drift, step, covariance, moved = np.zeros(5), np.zeros((5, 5)), np.zeros((5, 5)), np.empty((5, 5))
        drift[:2], step[:2, :2], state[:2] = mu, phi, means[n]
        for row, (i, j) in enumerate(PAIRS):
            drift[2 + row] = mu[i] * mu[j] + noise[i, j]
            state[2 + row] = means[n, i] * means[n, j] + covariances[n, i, j]
            for k in range(2):
                step[2 + row, k] = mu[i] * phi[j, k] + mu[j] * phi[i, k]
                for m in range(2):
                    step[2 + row, 2 + k + m] += phi[i, k] * phi[j, m]
        _add_noise(state, covariances[n], covariance)
        for date in range(len(observed)):
            for i in range(5):
                ahead[i] = drift[i]
                for j in range(5):
                    ahead[i] += step[i, j] * state[j]
                    total = 0.0
                    for k in range(5):
                        total += step[i, k] * covariance[k, j]
                    moved[i, j] = total
            for i in range(5):
                state[i] = ahead[i]
                for j in range(i + 1):
                    total = 0.0
                    for k in range(5):
                        total += moved[i, k] * step[j, k]
                    covariance[i, j] = covariance[j, i] = total
            _add_noise(state, noise, covariance)
            product = 1.0
            for m in range(observed.shape[1]):
                error, variance = observed[date, m] - loadings[n, m, 0], variances[n, m]
                for i in range(5):
                    total = 0.0
                    for j in range(5):
                        total += covariance[i, j] * loadings[n, m, 1 + j]
                    gain[i] = total
                    error -= loadings[n, m, 1 + i] * state[i]
                    variance += loadings[n, m, 1 + i] * total
                precision = 1 / variance
                for i in range(5):
                    state[i] += gain[i] * error * precision
                    for j in range(5):
                        covariance[i, j] -= gain[i] * gain[j] * precision
                product *= 2 * math.pi * variance
                totals[n] -= error * error * precision / 2
            totals[n] -= math.log(product) / 2
            for i in range(2):
                square, soft = state[2 + 2 * i], softness * noise[i, i]
                state[i] = math.sqrt((square + math.sqrt(square * square + soft * soft)) / 2)
            state[2], state[3], state[4] = state[0] ** 2, state[0] * state[1], state[1] ** 2
    return totals
