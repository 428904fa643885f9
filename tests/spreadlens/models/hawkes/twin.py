"""The model in plain NumPy and SciPy, sharing no arithmetic with the kernels."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy import integrate, stats

from spreadlens.models.hawkes.parameters import DAY


def loadings(p, years, tolerance=1e-11):
    """Propositions 1 and 2 of the paper, at rising `years`."""

    def slopes(at, _):
        _, b, c, _, big_b, big_c = at
        credit = (1 - p.gamma) * np.exp(p.beta_cc * b + p.beta_lc * c)
        liquidity = np.exp(p.beta_cl * b + p.beta_ll * c)
        return (
            p.alpha_c * p.level_c * b + p.alpha_l * p.level_l * c,
            -p.alpha_c * b + p.var_c * b**2 / 2 + credit - 1,
            -p.alpha_l * c + p.var_l * c**2 / 2 + liquidity - 1 - p.rho,
            p.alpha_c * p.level_c * big_b + p.alpha_l * p.level_l * big_c,
            (p.var_c * b - p.alpha_c) * big_b + credit * (p.beta_cc * big_b + p.beta_lc * big_c),
            (p.var_l * c - p.alpha_l) * big_c + liquidity * (p.beta_cl * big_b + p.beta_ll * big_c),
        )

    first = [0, 0, 0, 0, p.gamma, 0]
    return integrate.odeint(slopes, first, np.append(0, years), rtol=tolerance, atol=tolerance)[1:].T


@dataclass
class Pricer:
    """Equation 5, payment by payment. Whatever no parameter enters is worked out once."""

    sample: object
    points: int = 200
    """In each bond's integral over the time of default."""
    tolerance: float = 1e-11
    recovery: float = 0.4

    def __post_init__(self):
        sample, flows = self.sample, self.sample.flows
        self.rows = sample.rows[flows.owners]
        self.promised = flows.amounts * sample.curves.discount(self.rows, flows.years)
        places, weights = legendre.leggauss(self.points)
        share = (places[:, None] + 1) / 2  # squared, to crowd the points where the density moves fastest
        times = flows.maturities * share**2
        spans = flows.maturities * share * weights[:, None]
        self.recovered = self.recovery * spans * sample.curves.discount(sample.rows, times)
        self.years, places = np.unique(np.append(flows.years, times), return_inverse=True)
        self.paid, self.lost = places[: len(self.rows)], places[len(self.rows) :].reshape(times.shape)

    def __call__(self, parameters, path):
        """Each dirty price, along a path by intensity and day."""
        a, b, c, big_a, big_b, big_c = np.ascontiguousarray(loadings(parameters, self.years, self.tolerance))
        x, y, at = path[0][self.rows], path[1][self.rows], self.paid
        promised = self.sample.flows.total(self.promised * np.exp(a[at] + b[at] * x + c[at] * y))
        x, y, at = path[0][self.sample.rows], path[1][self.sample.rows], self.lost
        density = np.exp(a[at] + b[at] * x + c[at] * y) * (big_a[at] + big_b[at] * x + big_c[at] * y)
        return promised + (self.recovered * density).sum(axis=0)


def day_ahead(values, state, jumps=None):
    """A day's expected jumps, and its mean and variance given `jumps`. The last axis is the kind."""
    alpha, level, variance = values[..., [0, 3]], values[..., [1, 4]], values[..., [2, 5]]
    keep = np.exp(-alpha * DAY)
    chances = (np.maximum(state, 0) + level * (1 - keep) / 2) * DAY
    mean = level + (state - level) * keep
    if jumps is not None:
        mean = mean + values[..., [6, 8]] * jumps[..., :1] + values[..., [7, 9]] * jumps[..., 1:]
    return chances, mean, variance * chances


def forward(values, first, days, rng, chance=None):
    """Intensities and jumps by day, draw and kind for each row of `values`, and each draw's log weight.

    Jumps come as the model says, with weights of 1, or else with the same mean, `chance`, every day.
    """
    state, path, jumps, logs = first, [first], [0 * first], 0.0
    for _ in range(1, days):
        chances = day_ahead(values, state)[0]
        jumps.append(1.0 * rng.poisson(chance or chances, state.shape))
        if chance:
            logs += (jumps[-1] * np.log(chances / chance) - chances + chance).sum(axis=1)
        _, mean, variance = day_ahead(values, state, jumps[-1])
        state = mean + np.sqrt(variance) * rng.standard_normal(state.shape)
        path.append(np.maximum(state, 0))
    return np.array(path), np.array(jumps), logs


def log_density(values, first_scale, path, jumps):
    """Of jumps and a positive path by kind and day, given its first liquidity. Both intensities diffuse."""
    chances, mean, variance = day_ahead(values, path.T[:-1], jumps.T[1:])
    steps = stats.norm.logpdf(path.T[1:], mean, np.sqrt(variance)) + stats.poisson.logpmf(
        jumps.T[1:], chances
    )
    return stats.halfnorm.logpdf(path[0, 0], scale=first_scale) + steps.sum()
