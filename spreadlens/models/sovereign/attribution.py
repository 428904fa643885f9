"""One country's yields by driver. The dynamics are linear, so each risk's part follows them on its own:

    b_risk(t) = lag1 b_risk(t - 1) + lag2 b_risk(t - 2) + A_risk X_risk(t),      b_risk(0) = 0

`own` is the rest: the mean, the first date's factors, and the shocks that no driver explains.
"""

import numpy as np

from spreadlens.arrays import Array
from spreadlens.markets.nelson_siegel import decay_derivatives, loadings
from spreadlens.models.sovereign.estimate import Curve
from spreadlens.models.sovereign.parameters import DECAY, FEEDBACK
from spreadlens.models.sovereign.pricing import Path
from spreadlens.models.sovereign.sample import RISKS, Sample


def parts(sample: Sample, curve: Curve, path: Path, years: Array) -> Array:
    """Credit, liquidity, macro and own, by part, date and maturity."""
    driven = _driven(sample, curve) @ loadings(curve.decay, years).T
    return np.concatenate([driven, [path.yields(years) - driven.sum(axis=0)]])


def part_errors(sample: Sample, curve: Curve, path: Path, years: Array) -> Array:
    """The standard errors of `parts`, by the delta method. That of `own` adds the factors' own doubt."""
    weights, driven, dates = loadings(curve.decay, years), _driven(sample, curve), len(sample.levels)
    places = np.arange(len(curve.values))
    by_factor = np.hstack([places[FEEDBACK].reshape(3, 6), places[curve.layout.effects].reshape(3, -1)])
    moving = np.r_[by_factor.ravel(), DECAY]
    covariance = curve.covariance[np.ix_(moving, moving)]
    # A part depends on six numbers a date: its factors, and the decay's error times its factors.
    shapes = np.hstack([weights, decay_derivatives(curve.decay, years)])

    def variance(slopes: Array) -> Array:
        return np.vecdot(shapes @ (slopes @ covariance @ slopes.mT), shapes)

    variances, together = [], np.zeros((dates, 6, len(moving)))
    for factors, members in zip(driven, _members(sample), strict=True):
        lagged = np.pad(factors, [(2, 0), (0, 0)])
        regressors = np.hstack([lagged[1:-1], lagged[:-2], sample.changes * members])
        slopes = np.zeros_like(together)
        if members.any():
            slopes[:, :3, :-1] = _accumulate(curve, np.kron(np.eye(3), regressors[:, None]))
            slopes[:, 3:, -1] = factors
        variances.append(variance(slopes))
        together += slopes
    variances.append(variance(together) + np.vecdot(weights @ path.factor_covariances, weights))
    return np.sqrt(np.maximum(variances, 0))


def _members(sample: Sample) -> Array:
    """One where a group of drivers belongs to a risk, by risk and group."""
    return np.array([[1.0 * (own == risk) for own in sample.groups.values()] for risk in RISKS])


def _driven(sample: Sample, curve: Curve) -> Array:
    """b_risk, by risk, date and factor."""
    pushes = (sample.changes[:, None] * curve.effects) @ _members(sample).T
    return (_accumulate(curve, pushes) if sample.drivers else pushes).transpose(2, 0, 1)


def _accumulate(curve: Curve, pushes: Array) -> Array:
    """Run the factor equation from zero, on pushes by date, factor and case."""
    first, second = np.hsplit(curve.values[FEEDBACK].reshape(3, 6), 2)
    feedback, rows = np.hstack([second, first]), np.pad(pushes.reshape(-1, pushes.shape[2]), [(6, 0), (0, 0)])
    for row in range(6, len(rows), 3):
        rows[row : row + 3] += feedback @ rows[row - 6 : row]
    return rows[6:].reshape(pushes.shape)
