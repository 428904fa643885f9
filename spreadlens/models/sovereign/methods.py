"""The two ways in which a scenario reaches the curves: `response`, and the paper's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import listing
from spreadlens.markets.units import BP
from spreadlens.models.sovereign.histories import daily_changes
from spreadlens.models.sovereign.pricing import Path, fitted_yields
from spreadlens.models.sovereign.response import factor_moves, quote_slopes, widening, yield_moves
from spreadlens.models.sovereign.sample import require_shared_tenor
from spreadlens.models.sovereign.shocks import Move, Sizer, by_tenor, propagated
from spreadlens.models.sovereign.whitening import block_shifts, predicted_yields
from spreadlens.results import Caution, Outcome
from spreadlens.risk.scenarios import BASE, Scenario
from spreadlens.tables import Z_95, rmse_bp


@dataclass(frozen=True)
class Effect:
    """What one scenario does, by either method."""

    move: Move
    factors: Array
    """The instant change, by country and factor."""
    offsets: Array
    """The instant change of each quoted yield, beyond what the factors give."""
    shifts: Array
    """How far each past yield would have been from its quote, by date and column."""
    changes: Array
    """What each past quote's change from the one before would have been."""
    jumps: Array
    """The part of each yield's instant change that `changes` lack."""
    trust: dict[str, Array]
    """The columns of `impact` that say how far each change can be trusted."""


class ByResponse:
    """Signed moves through each curve's factor equation, checked against how the quotes have moved."""

    def __init__(self, sizer: Sizer, paths: Sequence[Path], *, propagate: bool) -> None:
        quoted = sizer.sample.yields.values
        self._sizer, self._propagate, misses = sizer, propagate, quoted - fitted_yields(paths)
        self._past, self._errors = (
            daily_changes(quoted),
            np.stack([np.nan_to_num(misses), daily_changes(misses)]),
        )
        self._slopes, self._covariances = quote_slopes(sizer.sample, misses)
        self._missed = np.zeros(len(sizer.estimate.columns), dtype=bool)

    def effect(self, scenario: Scenario) -> Effect:
        """What `scenario` does."""
        estimate, sample = self._sizer.estimate, self._sizer.sample
        jumps, doubt, gaps = np.zeros((3, len(estimate.columns)))
        for places, reaching in by_tenor(sample, scenario):
            move = self._move(reaching)
            groups = move.drivers @ sample.averaging
            jumps[places], doubt[places] = (each[places] for each in yield_moves(estimate, sample, move))
            gaps[places] = self._slopes[places] @ groups
            clear = (gaps**2 > 9 * groups @ self._covariances @ groups) & (np.abs(gaps) > Z_95 * doubt)
            self._missed |= places & clear
        low, high = (jumps + np.outer([-Z_95, Z_95], doubt)) / BP
        trust = {
            "std_error_bp": doubt / BP,
            "low_bp": low,
            "high_bp": high,
            "quoted_change_bp": (jumps + gaps) / BP,
        }
        smooth = self._move(replace(scenario, shocks=tuple(s for s in scenario.shocks if not s.tenors)))
        factors, offsets = (
            factor_moves(estimate, sample, smooth),
            jumps - yield_moves(estimate, sample, smooth)[0],
        )
        move = self._move(scenario)
        wider, wilder = widening(estimate, sample.levels, self._errors, move)
        return Effect(move, factors, offsets, jumps + wider, self._past + wilder, jumps, trust)

    def _move(self, scenario: Scenario) -> Move:
        move = self._sizer.move(scenario)
        return propagated(self._sizer.estimate, move) if self._propagate else move

    def notes(self) -> Outcome:
        """How far the effects so far can be trusted."""
        missed = listing(compress(self._sizer.estimate.columns, self._missed), most=6)
        message = (
            f"The quotes of {missed} have answered such shocks differently from the fitted curve, beyond its "
            "interval. Compare `quoted_change_bp` with `change_bp`."
        )
        return Outcome({}, cautions=[Caution("curve_misses_quotes", message)] if self._missed.any() else [])


class ByPaper:
    """Sizes from the shocked covariances. Macro shocks and parallel shifts act through the factors."""

    def __init__(self, sizer: Sizer, paths: Sequence[Path], quantile: float) -> None:
        require_shared_tenor(sizer.sample)
        self._sizer, self._paths, self._quantile = sizer, paths, quantile
        self._quoted, self._unshocked = sizer.sample.yields.values, self._predicted(BASE)
        self._misses = pd.DataFrame(((self._unshocked - self._quoted) / BP) ** 2).mean().to_numpy() ** 0.5

    def effect(self, scenario: Scenario) -> Effect:
        """What `scenario` does."""
        estimate, sample, move = self._sizer.estimate, self._sizer.sample, self._sizer.move(scenario)
        macro = np.array([driver.risk == "macro" for driver in sample.drivers])
        jumps = np.zeros(len(estimate.columns))
        for places, reaching in by_tenor(sample, scenario):
            part = self._sizer.move(reaching)
            jumps[places] = yield_moves(estimate, sample, replace(part, drivers=part.drivers * macro))[0][
                places
            ]
        changes = (self._predicted(scenario) if scenario.shocks else self._unshocked) - self._unshocked
        sizes = np.quantile(np.abs(changes + jumps), self._quantile, axis=0)
        past, trust = daily_changes(self._quoted + changes), {"no_shock_error_bp": self._misses}
        return Effect(move, np.zeros((len(self._paths), 3)), sizes, changes + jumps, past, jumps, trust)

    def notes(self) -> Outcome:
        """How far the effects can be trusted."""
        error, own = rmse_bp(self._quoted, self._unshocked), rmse_bp(self._quoted, fitted_yields(self._paths))
        message = (
            "The `paper` method gives sizes, not directions: every yield is raised by the "
            f"{self._quantile:.4g} quantile of its absolute changes. With no shock at all it misses the "
            f"yields by {error:.1f} bp (root mean square; {np.nanmax(self._misses):.1f} bp at the worst "
            f"tenor), where the fit misses by {own:.1f} bp."
        )
        return Outcome({}, {}, {"no_shock_error_bp": error}, [Caution("sizes_only", message)])

    def _predicted(self, scenario: Scenario) -> Array:
        sizer = self._sizer
        return predicted_yields(sizer.estimate, sizer.sample, self._paths, block_shifts(sizer, scenario))
