"""One country's yields by driver. The dynamics are linear, so each risk's part follows them on its own:

    b_risk(t) = lag1 b_risk(t - 1) + lag2 b_risk(t - 2) + A_risk X_risk(t),      b_risk(0) = 0

`own` is the rest: the mean, the first date's factors, and the shocks that no driver explains.
"""

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.compiled import kernel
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
    weights, variances = loadings(curve.decay, years), _variances(sample, curve, years, slice(None))
    variances[-1] += np.vecdot(weights @ path.factor_covariances, weights)
    return np.sqrt(np.maximum(variances, 0))


def driven_parts(sample: Sample, curve: Curve, years: Array, rows: Indices) -> Array:
    """The drivers' `parts` on some dates, and then their standard errors: each by risk, date and maturity."""
    values = _driven(sample, curve)[:, rows] @ loadings(curve.decay, years).T
    return np.stack([values, np.sqrt(np.maximum(_variances(sample, curve, years, rows)[:-1], 0))])


def _variances(sample: Sample, curve: Curve, years: Array, rows: Indices | slice) -> Array:
    """Of each risk's part and then of their sum, by part, date and maturity."""
    driven, places = _driven(sample, curve), np.arange(len(curve.values))
    by_factor = np.hstack([places[FEEDBACK].reshape(3, 6), places[curve.layout.effects].reshape(3, -1)])
    moving = np.r_[by_factor.ravel(), DECAY]
    covariance = curve.covariance[np.ix_(moving, moving)]
    # A part depends on six numbers a date: its factors, and the decay's error times its factors.
    shapes = np.hstack([loadings(curve.decay, years), decay_derivatives(curve.decay, years)])

    def variance(slopes: Array) -> Array:
        spread = (slopes.reshape(-1, len(moving)) @ covariance).reshape(slopes.shape)
        return np.vecdot(shapes @ (spread @ slopes.mT), shapes)

    variances, together = [], np.zeros((len(driven[0, rows]), 6, len(moving)))
    for factors, members in zip(driven, _members(sample), strict=True):
        lagged = np.pad(factors, [(2, 0), (0, 0)])
        regressors = np.hstack([lagged[1:-1], lagged[:-2], sample.changes * members])
        slopes = np.zeros_like(together)
        if members.any():
            pushes = np.zeros((len(regressors), 3, 3, regressors.shape[1]))
            pushes[:, range(3), range(3)] = regressors[:, None]
            slopes[:, :3, :-1] = _accumulate(curve, pushes.reshape(len(pushes), 3, -1))[rows]
            slopes[:, 3:, -1] = factors[rows]
        variances.append(variance(slopes))
        together += slopes
    return np.array([*variances, variance(together)])


def _members(sample: Sample) -> Array:
    """One where a group of drivers belongs to a risk, by risk and group."""
    return np.array([[1.0 * (own == risk) for own in sample.groups.values()] for risk in RISKS])


def _driven(sample: Sample, curve: Curve) -> Array:
    """b_risk, by risk, date and factor."""
    pushes = (sample.changes[:, None] * curve.effects) @ _members(sample).T
    return (_accumulate(curve, pushes) if sample.drivers else pushes).transpose(2, 0, 1)


def _accumulate(curve: Curve, pushes: Array) -> Array:
    """Run the factor equation from zero, on pushes by date, factor and case."""
    return _recurse(curve.values[FEEDBACK].reshape(3, 6).copy(), np.ascontiguousarray(pushes))


@kernel
def _recurse(feedback: Array, pushes: Array) -> Array:
    """Overwrites `pushes`."""
    for t in range(len(pushes)):
        for i in range(3):
            for j in range(3 * min(t, 2)):
                weight, target, source = feedback[i, j], pushes[t, i], pushes[t - 1 - j // 3, j % 3]
                if weight:
                    for case in range(len(target)):
                        target[case] += weight * source[case]
    return pushes
