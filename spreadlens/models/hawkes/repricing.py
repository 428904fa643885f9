"""Every quoted price at once: the sampler's inner cost.

Days lie across vector lanes. They are sorted by how many prices they have and cut into blocks of `LANES`, and
row j of a block holds each of its days' j-th price. Every inner loop is then over lanes, with no shuffling.
Weights are single precision, which rounds a price by about 1e-7 and halves the memory that is read.

No kernel of this model may reorder its arithmetic (`fastmath`): the machine code would then round differently
when it is fresh and when it comes from the cache, and a chain turns one bit into different draws. Those that
allocate nothing go without reference counts (`_nrt=False`).
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spreadlens.arrays import Array, Indices
from spreadlens.compiled import kernel

Singles = NDArray[np.float32]

NODES, LANES = 16, 16
_HALF = NODES * LANES
_ROW = 2 * _HALF


class Quotes(NamedTuple):
    """A sample's prices, laid out for the kernels."""

    nodes: Array
    days: Indices
    """By block and lane. The last block is filled out by repeating its last day."""
    first_rows: Indices
    weights: Singles
    """By row, node and lane, flat. Over the quoted dirty price, so they give a multiple of it."""
    present: Singles
    """1 for each cell that holds a price."""
    cells: Indices
    """Each price's cell."""

    @classmethod
    def of(cls, nodes: Array, weights: Array, rows: Indices, days: int) -> "Quotes":
        """From each price's weights and its day, given in rising order of days."""
        counts = np.bincount(rows, minlength=days)
        order = np.argsort(-counts, kind="stable")
        first_rows = np.concatenate([[0], np.cumsum(counts[order[::LANES]])])
        block, lane = np.divmod(np.argsort(order)[rows], LANES)
        row = first_rows[block] + np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
        laid = _aligned((first_rows[-1], 2 * NODES, LANES), np.float32)
        laid[row, :, lane] = weights
        present = np.zeros(first_rows[-1] * LANES, np.float32)
        present[row * LANES + lane] = 1
        blocks = np.pad(order, (0, -days % LANES), mode="edge").reshape(-1, LANES)
        return cls(nodes, blocks, first_rows, laid.ravel(), present, row * LANES + lane)


class Scratch(NamedTuple):
    """One chain's working space."""

    intensities: Array
    at_nodes: Singles
    """One block's values at the nodes, and their slopes in the two intensities."""
    ratios: Singles
    """Each cell's model price over its quote, and its slopes in the two intensities."""
    errors: Array
    sums: Array

    @classmethod
    def of(cls, quotes: Quotes) -> "Scratch":
        cells = len(quotes.present)
        singles = _aligned((3 * _ROW,), np.float32), _aligned((3, cells), np.float32)
        return cls(_aligned((2, LANES)), *singles, _aligned((cells,)), _aligned((5 * LANES,)))


def _aligned(shape: tuple[int, ...], kind: type = np.float64) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    memory = np.zeros(size + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][:size].view(kind).reshape(shape)


@kernel(_nrt=False)
def reprice(quotes: Quotes, loadings: Array, path: Array, scratch: Scratch, outputs: np.int64) -> None:
    """Fill `scratch.ratios` along a path by intensity and day: its first row, or all three `outputs`."""
    for block in range(len(quotes.days)):
        for kind in range(2):
            for lane in range(LANES):
                scratch.intensities[kind, lane] = path[kind, quotes.days[block, lane]]
        _node_values(loadings, scratch.intensities, scratch.at_nodes)
        first, last = quotes.first_rows[block], quotes.first_rows[block + 1]
        for output in range(outputs):
            cells = scratch.ratios[output, first * LANES : last * LANES]
            _weigh(quotes.weights[first * _ROW :], scratch.at_nodes[output * _ROW :], cells)


@kernel(_nrt=False)
def squared_error(quotes: Quotes, loadings: Array, path: Array, scratch: Scratch) -> float:
    """The sum of squared errors in log prices along a path."""
    reprice(quotes, loadings, path, scratch, np.int64(1))
    return _log_errors(scratch.ratios[0], quotes.present, scratch.errors, scratch.sums)


@kernel(_nrt=False)
def linearise(quotes: Quotes, loadings: Array, anchor: Array, scratch: Scratch, daily: Array) -> float:
    """Each day's squared error as a quadratic in its intensities s, with log prices linear about `anchor`.

    It is s'Hs - 2h's and a constant. `daily` takes H_xx, H_xy, H_yy, h_x and h_y by day, and the constants'
    sum is returned.
    """
    reprice(quotes, loadings, anchor, scratch, np.int64(3))
    ratios, sums = scratch.ratios, scratch.sums
    constant = _log_errors(ratios[0], quotes.present, scratch.errors, sums)
    for block in range(len(quotes.days)):
        for cell in range(len(sums)):
            sums[cell] = 0.0
        for row in range(quotes.first_rows[block], quotes.first_rows[block + 1]):
            cells = slice(row * LANES, (row + 1) * LANES)
            _add_products(ratios[0, cells], ratios[1, cells], ratios[2, cells], scratch.errors[cells], sums)
        for lane in range(min(LANES, len(daily) - block * LANES)):
            day = quotes.days[block, lane]
            x, y = anchor[0, day], anchor[1, day]
            xx, xy, yy = sums[lane], sums[LANES + lane], sums[2 * LANES + lane]
            ex, ey = sums[3 * LANES + lane], sums[4 * LANES + lane]
            daily[day, 0], daily[day, 1], daily[day, 2] = xx, xy, yy
            daily[day, 3], daily[day, 4] = xx * x + xy * y - ex, xy * x + yy * y - ey
            constant += x * (daily[day, 3] - ex) + y * (daily[day, 4] - ey)
    return constant


@kernel(_nrt=False)
def _node_values(loadings: Array, intensities: Array, values: Singles) -> None:
    for node in range(NODES):
        a, b, c = loadings[0, node], loadings[1, node], loadings[2, node]
        big_a, big_b, big_c = loadings[3, node], loadings[4, node], loadings[5, node]
        for lane in range(LANES):
            x, y = intensities[0, lane], intensities[1, lane]
            r = max(a + b * x + c * y, -40.0) / 64
            survival = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720))))))
            # exp to 1e-10, as a series squared six times: the library's would not vectorise
            for _ in range(6):
                survival *= survival
            default, cell = survival * (big_a + big_b * x + big_c * y), node * LANES + lane
            values[cell], values[cell + _HALF] = survival, default
            values[cell + 2 * _HALF], values[cell + 3 * _HALF] = survival * b, default * b + survival * big_b
            values[cell + 4 * _HALF], values[cell + 5 * _HALF] = survival * c, default * c + survival * big_c


@kernel(_nrt=False)
def _weigh(weights: Singles, values: Singles, totals: Singles) -> None:
    for row in range(len(totals) // LANES):
        for lane in range(LANES):
            first = second = third = fourth = np.float32(0)  # four sums, so that none waits for the last
            for node in range(NODES // 2):
                cell = 4 * node * LANES + lane
                first += weights[row * _ROW + cell] * values[cell]
                second += weights[row * _ROW + cell + LANES] * values[cell + LANES]
                third += weights[row * _ROW + cell + 2 * LANES] * values[cell + 2 * LANES]
                fourth += weights[row * _ROW + cell + 3 * LANES] * values[cell + 3 * LANES]
            totals[row * LANES + lane] = first + second + third + fourth


@kernel(_nrt=False)
def _log_errors(ratios: Singles, present: Singles, errors: Array, sums: Array) -> float:
    """Logs as a series, good to 1e-7 from a third to 3 and still rising beyond. Gives their squares' sum."""
    for cell in range(len(errors)):
        ratio = max(ratios[cell], np.float32(0))
        s = np.float64((ratio - np.float32(1)) / (ratio + np.float32(1)))
        q = s * s
        tail = 1 / 11 + q * (1 / 13 + q * (1 / 15 + q * (1 / 17 + q * (1 / 19))))
        series = 1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * tail))))
        errors[cell] = 2 * s * series * present[cell]
    for lane in range(len(sums)):
        sums[lane] = 0.0
    for first in range(0, len(errors), len(sums)):
        some = errors[first : first + len(sums)]
        for lane in range(len(some)):
            sums[lane] += some[lane] * some[lane]
    total = 0.0
    for part in sums:
        total += part
    return total


@kernel(_nrt=False)
def _add_products(ratios: Singles, by_x: Singles, by_y: Singles, errors: Array, sums: Array) -> None:
    for lane in range(LANES):
        inverse = np.float32(1) / max(ratios[lane], np.float32(1e-6))
        x, y = np.float64(by_x[lane] * inverse), np.float64(by_y[lane] * inverse)
        sums[lane] += x * x
        sums[LANES + lane] += x * y
        sums[2 * LANES + lane] += y * y
        sums[3 * LANES + lane] += x * errors[lane]
        sums[4 * LANES + lane] += y * errors[lane]
