"""What the doubt about each bank's parameters and quotes does to anything computed from them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from spreadlens.arrays import Array
from spreadlens.models.cds_panel.implied import Borrowers, all_references
from spreadlens.models.cds_panel.parameters import Bank
from spreadlens.models.cds_panel.sample import Sample
from spreadlens.parallel import map_threads
from spreadlens.progress import Progress, between, silent

_CELLS_AT_ONCE = 10_000_000


def bounds(
    sample: Sample,
    banks: Sequence[Bank],
    measure: Callable[[Borrowers, slice], Array],
    value: Array,
    draws: int,
    rng: np.random.Generator,
    progress: Progress = silent,
) -> tuple[Array, Array]:
    """A 95% interval around `value`, which is `measure` by date and column at the estimate.

    Each draw solves the intensities again. Dates go a block at a time, which caps the memory.

    Args:
        sample: The rates and CDS, in decimals.
        banks: Their estimates, in the sample's order.
        measure: From intensities, and the positions of their dates, to figures by date and column.
        value: Those figures at the estimate.
        draws: How many. With 0 both ends are NaN.
        rng: Draws the parameters and the quotes' errors.
        progress: Told how far the work has come.
    """
    if not draws:
        return np.full(value.shape, np.nan), np.full(value.shape, np.nan)
    drawn = list(zip(*(bank.draws(draws, rng) for bank in banks), strict=True))
    # Each date has its own interval, so one error for each bank and draw can serve all dates.
    errors = rng.standard_normal((draws, len(banks))) * [bank.noise for bank in banks]

    def block(rows: slice) -> Array:
        quotes = all_references(sample, rows)
        share = between(progress, rows.start / len(value), min(rows.stop / len(value), 1.0))
        found = np.empty((draws, *value[rows].shape))

        def draw(number: int) -> None:
            pairs = zip(quotes, errors[number], strict=True)
            moved = [replace(quoted, premium=quoted.premium + error) for quoted, error in pairs]
            found[number] = measure(Borrowers.implied(drawn[number], moved), rows)

        map_threads(draw, range(draws), share, "bands")
        return np.quantile(found, [0.025, 0.975], axis=0, overwrite_input=True)

    step = max(1, _CELLS_AT_ONCE // (draws * value.shape[1]))
    low, high = np.hstack([block(slice(first, first + step)) for first in range(0, len(value), step)])
    return np.minimum(low, value), np.maximum(high, value)
