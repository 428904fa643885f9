"""What some groups or positions gain when the market moves, by full revaluation."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import exprel

from spreadlens.arrays import Array, Indices

_CELLS_AT_ONCE = 2_000_000
_DENSE = 0.04
"""The share of a matrix that must be filled for a dense product to be the faster."""


@dataclass(frozen=True)
class Exposure:
    """Present values by row and term, in money, and the terms' loadings on the state."""

    values: sparse.csr_array
    loadings: sparse.csr_array

    def __len__(self) -> int:
        return int(self.values.shape[0])

    def rows(self, which: slice | Indices) -> "Exposure":
        """Some rows, with only the terms that they hold."""
        values = self.values[which]
        held = np.flatnonzero(np.bincount(values.indices, minlength=values.shape[1]))
        return Exposure(values[:, held], self.loadings[held])

    def alike_together(self) -> Indices:
        """The rows in an order in which neighbours hold the same terms, so that a block of them needs few."""
        last = np.maximum.reduceat(np.append(self.values.indices, 0), self.values.indptr[:-1])
        return np.argsort(last, kind="stable")

    def pnl(self, changes: Array) -> Array:
        """By row and scenario, the gain from `changes` of the state, which are by scenario."""
        falls, total = np.ascontiguousarray(-changes.T), np.zeros((len(self), len(changes)))
        for values, loadings in self._blocks(changes):
            growth = loadings @ falls
            total += values @ np.expm1(growth, out=growth)
        return total

    def shares(self, parts: Array, weights: Array | None = None) -> Array:
        """The gain from several changes together, shared among them. The shares add up exactly.

        Each change earns what it adds while all of them advance in step (Aumann and Shapley, 1974), so none
        goes first.

        Args:
            parts: Changes of the state, by part and scenario.
            weights: By scenario and figure, to sum the scenarios with. By default they stay apart.

        Returns:
            By row, scenario or figure, and part.
        """
        count = parts.shape[1] if weights is None else weights.shape[1]
        total, falls = (
            np.zeros((len(self), count, len(parts))),
            np.ascontiguousarray(-parts.transpose(0, 2, 1)),
        )
        moved = [place for place, part in enumerate(parts) if part.any()]
        for values, loadings in self._blocks(parts.reshape(-1, parts.shape[-1])):
            growths = [loadings @ falls[place] for place in moved]
            slope = exprel(sum(growths))
            for place, growth in zip(moved, growths, strict=True):
                total[..., place] += values @ (
                    growth * slope if weights is None else growth * slope @ weights
                )
        return total

    def _blocks(self, changes: Array) -> Iterator[tuple[sparse.csr_array | Array, sparse.csr_array]]:
        """The terms that `changes` move, a few at a time."""
        moved = np.flatnonzero(abs(self.loadings) @ changes.any(axis=0))
        size = max(_CELLS_AT_ONCE // max(len(changes), 1), 1)
        for start in range(0, len(moved), size):
            terms = moved[start : start + size]
            values = self.values if len(terms) == self.values.shape[1] else self.values[:, terms]
            cells = values.shape[0] * values.shape[1]
            dense = len(changes) > 100 and values.nnz > _DENSE * cells and cells < 5 * _CELLS_AT_ONCE
            yield values.toarray() if dense else values, self.loadings[terms]
