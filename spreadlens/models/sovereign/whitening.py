"""The `paper` method: Steps 2 to 7 of the paper's section 4.3, with the symmetric matrix root.

Each tenor's yields are whitened across countries, filtered country by country, and coloured again. That
would change nothing if the filter kept the terms that whitening puts between countries. It drops them, and
those alone carry a shock, so the result is a size and has no direction.

The steps are applied to each yield's move from the curve of the date before. On levels, as the paper has
them, the dropped terms are as large as the gaps between countries' curves, whatever the shock.
"""

from collections.abc import Sequence

import numpy as np

from spreadlens.arrays import Array
from spreadlens.inference import linalg
from spreadlens.models.sovereign.estimate import Block, Estimate
from spreadlens.models.sovereign.links import matrix_power
from spreadlens.models.sovereign.pricing import Path, fitted_yields
from spreadlens.models.sovereign.sample import Sample
from spreadlens.models.sovereign.shocks import Sizer, struck
from spreadlens.risk.scenarios import Scenario


def block_shifts(sizer: Sizer, scenario: Scenario) -> Array:
    """Each driver's change, by block. A shock that names tenors strikes only those tenors' covariances."""
    blocks, drivers = sizer.estimate.blocks, sizer.sample.drivers
    shifts, years = np.zeros((len(blocks), len(drivers))), np.array([each.tenor.years for each in blocks])
    for shock in scenario.shocks:
        if shock.risk not in ("credit", "liquidity"):
            continue
        sizes, named = sizer.sizes(shock), {drivers[place].group for place in struck(sizer.sample, shock)}
        closest = [years[np.abs(years - tenor.years).argmin()] for tenor in shock.tenors]
        shifts += np.outer(
            np.isin(years, closest or years), sizes * [each.group in named for each in drivers]
        )
    return shifts


def predicted_yields(estimate: Estimate, sample: Sample, paths: Sequence[Path], shifts: Array) -> Array:
    """Eq. 14 by date and column, with each block's drivers shifted. A gap is filled from its own curve."""
    fitted = fitted_yields(paths)
    before = np.vstack([fitted[:1], fitted[:-1]])
    moves = np.where(np.isnan(sample.yields.values), fitted, sample.yields.values) - before
    covariances = [
        estimate.floored_covariance(block, sample.levels + shift)
        for block, shift in zip(estimate.blocks, shifts, strict=True)
    ]
    whiteners = [matrix_power(covariance, -0.5) for covariance in covariances]
    weights = np.vstack([path.system.loadings for path in paths])
    noise = estimate.error_variance
    predicted = np.empty_like(moves)
    for curve, path in zip(estimate.curves, paths, strict=True):
        places = estimate.places(curve.country)
        whitener = _rows(estimate.blocks, whiteners, places, moves.shape)
        mixed = whitener @ weights
        common = mixed @ path.system.innovations[:3, :3] @ mixed.mT
        surprises = linalg.solve(common + noise * whitener @ whitener.mT, whitener @ moves[..., None])
        predicted[:, places] = (common @ surprises)[..., 0]
    for block, covariance, whitener in zip(estimate.blocks, covariances, whiteners, strict=True):
        predicted[:, block.columns] = np.matvec(covariance @ whitener, predicted[:, block.columns])
    return before + predicted


def _rows(blocks: Sequence[Block], matrices: Sequence[Array], places: slice, shape: tuple[int, ...]) -> Array:
    """One country's rows of the matrix over all yields that has the blocks' `matrices`, by date."""
    rows = np.zeros((shape[0], places.stop - places.start, shape[1]))
    for block, matrix in zip(blocks, matrices, strict=True):
        for row, column in enumerate(block.columns):
            if places.start <= column < places.stop:
                rows[:, column - places.start, block.columns] = matrix[:, row]
    return rows
