"""The `response` method: a move in the drivers reaches every curve through its factor equation."""

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.markets.nelson_siegel import decay_derivatives, loadings
from spreadlens.markets.units import BP
from spreadlens.models.sovereign.estimate import Estimate
from spreadlens.models.sovereign.links import matrix_power
from spreadlens.models.sovereign.parameters import DECAY
from spreadlens.models.sovereign.sample import Sample
from spreadlens.models.sovereign.shocks import Move
from spreadlens.tables import Band, column_keys


def factor_moves(estimate: Estimate, sample: Sample, move: Move) -> Array:
    """A X, and any parallel shift, by country and factor."""
    moves = np.array([curve.effects @ (move.drivers @ sample.averaging) for curve in estimate.curves])
    moves[:, 0] += move.levels
    return moves


def yield_moves(estimate: Estimate, sample: Sample, move: Move) -> tuple[Array, Array]:
    """Each quoted yield's change, and its standard error by the delta method."""
    changes, variances, groups = [], [], move.drivers @ sample.averaging
    for curve, factors in zip(estimate.curves, factor_moves(estimate, sample, move), strict=True):
        years = sample.yields.years[estimate.places(curve.country)]
        weights, slopes = loadings(curve.decay, years), np.zeros((len(years), len(curve.values)))
        slopes[:, DECAY] = decay_derivatives(curve.decay, years) @ factors
        slopes[:, curve.layout.effects] = np.kron(weights, groups)
        by_driver = weights @ curve.effects @ sample.averaging.T
        changes.append(weights @ factors)
        variances.append(
            np.vecdot(slopes @ curve.covariance, slopes) + np.vecdot(by_driver @ move.doubt, by_driver)
        )
    return np.concatenate(changes), np.sqrt(np.maximum(np.concatenate(variances), 0))


def quote_slopes(sample: Sample, errors: Array) -> tuple[Array, Array]:
    """How fitting errors, by date and column, have moved with the drivers: a check on the curves' response.

    Returns least-squares slopes by column and group, and White's covariance of each column's.
    """
    steps, changes = np.diff(errors, axis=0), sample.changes[1:]
    sizes, slopes, covariances = np.linalg.norm(changes, axis=0) + 1e-300, [], []
    for step in steps.T:
        seen = ~np.isnan(step)
        weights = np.linalg.pinv(changes[seen] / sizes, 1e-6) / sizes[:, None]
        slopes.append(weights @ step[seen])
        influence = weights * (step[seen] - changes[seen] @ slopes[-1])
        covariances.append(influence @ influence.T)
    return np.array(slopes), np.array(covariances)


def widening(estimate: Estimate, levels: Array, errors: Array, move: Move) -> Array:
    """What is added to past `errors` by taking them from their covariance then to that at the moved drivers.

    Their last two axes are dates and columns.
    """
    added = np.zeros_like(errors)
    for block in estimate.blocks:
        if block.slopes.size and move.drivers[block.drivers].any():
            known = np.nan_to_num(errors[..., block.columns])
            white = np.matvec(matrix_power(estimate.floored_covariance(block, levels), -0.5), known)
            root = matrix_power(estimate.floored_covariance(block, levels + move.drivers), 0.5)
            added[..., block.columns] = np.matvec(root, white) - known
    return added


def responses_table(estimate: Estimate, sample: Sample) -> pd.DataFrame:
    """`responses`: each yield's move when one driver rises by its standard deviation and no other moves."""
    still, alone = np.zeros((len(sample.drivers),) * 2), sample.averaging.T > 0
    found = [
        yield_moves(estimate, sample, Move(named * estimate.driver_sds, named, np.zeros(1), still))
        for named in alone
    ]
    changes, errors = np.hstack(found) / BP
    band, size = Band.normal(changes, errors), len(estimate.columns)
    return pd.DataFrame(
        {
            "driver": np.repeat(list(sample.groups), size),
            "risk": np.repeat(list(sample.groups.values()), size),
            **column_keys(estimate.columns, len(alone)),
            "change_bp": changes,
            "std_error_bp": errors,
            "low_bp": band.low,
            "high_bp": band.high,
        }
    )
