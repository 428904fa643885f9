"""The E-step of the covariance regression."""

import numpy as np

from spreadlens.arrays import Array, Indices
from spreadlens.compiled import kernel
from spreadlens.filters.linear_matrices import factorise, set_diagonal, solve_root


@kernel(fastmath={"contract"})
def expected_rows(
    errors: Array, loads: Array, means: Array, regressors: Array, pattern: Indices, precisions: Array
) -> tuple[float, Array]:
    """Rows whose cross-products are the expected ones of [means, g (x) regressors, P (errors - L'g)].

    On each date, errors = L'g + noise with g standard normal. L is that date's `loads`, by rank and
    response, and P is the precision of the noise in the cells that were seen. A date has one row for g's
    posterior mean and one for each direction of its spread. Also returns the deviance, but for log det P.
    """
    (dates, rank, size), known, width = loads.shape, means.shape[1], regressors.shape[1]
    first = known + rank * width
    rows, deviance = np.zeros((dates, 1 + rank, first + size)), 0.0
    pulled, root, effects = np.empty((rank, size)), np.empty((rank, rank)), np.empty((rank, rank))
    overlap = np.empty(rank)
    for t in range(dates):
        p = np.uint64(pattern[t])
        for i in range(size):
            total = 0.0
            for j in range(size):
                total += precisions[p, i, j] * errors[t, j]
            rows[t, 0, first + i] = total
            deviance += total * errors[t, i]
        set_diagonal(root, 1.0)
        for k in range(rank):
            overlap[k] = 0.0
            for i in range(size):
                total = 0.0
                for j in range(size):
                    total += precisions[p, i, j] * loads[t, k, j]
                pulled[k, i] = total
                overlap[k] += total * errors[t, i]
                for other in range(k + 1):
                    root[k, other] += total * loads[t, other, i]
        deviance += factorise(root)
        set_diagonal(effects, 1.0)
        solve_root(effects, root, np.bool_(False))
        for j in range(known):
            rows[t, 0, j] = means[t, j]
        for k in range(rank):
            along = 0.0
            for other in range(k + 1):
                along += effects[k, other] * overlap[other]
            deviance -= along**2
            for other in range(k + 1):
                weight, start = effects[k, other], np.uint64(known + other * width)
                for j in range(width):
                    rows[t, 1 + k, start + np.uint64(j)] = weight * regressors[t, j]
                for i in range(size):
                    rows[t, 1 + k, first + i] -= weight * pulled[other, i]
            for j in range(known, first + size):
                rows[t, 0, np.uint64(j)] += along * rows[t, 1 + k, np.uint64(j)]
    return deviance, rows.reshape(dates * (1 + rank), first + size)
