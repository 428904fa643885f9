"""The linear filter's data, laid out once for any number of likelihoods."""

from typing import NamedTuple

import numpy as np

from spreadlens.arrays import Array, Indices, Mask

LANES = 8
"""Dates are worked on this many at a time."""
BLOCK = (0,) * LANES


class Observations(NamedTuple):
    """Data grouped by their pattern of gaps."""

    values: Array
    """A row for each series and then a row of ones, and a column for each date. A gap is zero.

    Each pattern's dates stand together, filled up to whole `LANES` with columns of zeros. Where a pattern has
    many, its summary follows: as few columns as have the same cross-products.
    """
    bounds: Indices
    """By pattern, the columns at which its dates start, its summary starts, and that ends."""
    seen: Mask
    """By pattern and series."""
    counts: Indices
    """Each pattern's number of dates."""
    pattern: Indices
    place: Indices
    """Each date's pattern, and its column."""
    cells: int

    @classmethod
    def of(cls, values: Array) -> "Observations":
        """From values by date and series, with NaN for a missing cell."""
        present = np.ascontiguousarray(~np.isnan(values))
        keys = present.view(f"V{present.shape[1]}").ravel()
        _, firsts, pattern, counts = np.unique(keys, True, True, True)
        order, width = np.argsort(pattern, kind="stable"), values.shape[1] + 1
        rows = np.column_stack([np.where(present, values, 0.0), np.ones(len(values))])
        sizes = -(-np.column_stack([counts, np.where(counts > 2 * width, width, 0)]) // LANES) * LANES
        ends = sizes.cumsum().reshape(-1, 2)
        bounds = np.column_stack([ends[:, 0] - sizes[:, 0], ends])
        place, laid = np.empty_like(order), np.zeros((width, ends[-1, -1]))
        place[order] = np.arange(len(order)) + np.repeat(bounds[:, 0] - counts.cumsum() + counts, counts)
        laid[:, place] = rows.T
        for first, last, _ in bounds[sizes[:, 1] > 0]:
            laid[:, last : last + width] = np.transpose(np.linalg.qr(laid[:, first:last].T, mode="r"))
        return cls(laid, bounds, present[firsts], counts, pattern, place, int(present.sum()))
