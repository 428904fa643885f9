"""How far a fit can be trusted.

The interbank factor takes up whatever the anchor's curve misses at the short end. So the interbank rate
always fits, and the split is only as good as the anchor's fit there.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import listing
from spreadlens.filters.linear import States
from spreadlens.inference.degeneracy import copy_reasons, noise_reasons, persistence
from spreadlens.markets.spreads import swapped_reasons
from spreadlens.markets.units import BP
from spreadlens.models.afns.components import components, state_variance
from spreadlens.models.afns.estimate import Estimate
from spreadlens.models.afns.sample import ROLES, Sample
from spreadlens.results import Caution
from spreadlens.tables import Z_95, rmse_bp

WORST_SHARE = 0.5
"""The split is not known if credit is uncertain by more than this share of the parts' combined size."""
NOTABLE_SHARE = 0.15
NEAR_RIVAL = 3.0
"""Log-likelihood points within which the data do not choose between two optima."""
FAR_YEARS = 1.0
"""An anchor that starts this far past the interbank tenors says nothing about them."""
FEW_GAPS = 0.05
"""The share of dates that may lack the anchor without a warning, as holidays do."""


@dataclass(frozen=True)
class Evidence:
    """What a fit found, as far as its verdict depends on it."""

    sample: Sample
    estimate: Estimate
    states: States
    fitted: Array
    optima: pd.DataFrame

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The `curves` table."""
        quotes, rows = self.sample.yields, []
        roles = dict(zip(self.sample.names, ROLES, strict=True))
        for name in quotes.series:
            columns = [column.series == name for column in quotes.columns]
            observed, fitted = quotes.values[:, columns], self.fitted[:, columns]
            figures = (
                rmse_bp(observed, fitted),
                np.nanmean(observed - fitted) / BP,
                persistence(observed - fitted),
            )
            rows.append((name, roles.get(name, "corporate"), sum(columns), *figures))
        return pd.DataFrame(
            rows, columns=["series", "role", "tenors", "rmse_bp", "bias_bp", "error_persistence"]
        )

    @property
    def credit(self) -> Array:
        """By date and interbank tenor."""
        parts = components(self.estimate.layout, self.estimate.model, self.sample.interbank.years)
        return parts["credit"].at(self.states.smoothed)

    @cached_property
    def diagnostics(self) -> dict[str, Any]:
        quotes, years, anchor = self.sample.yields, self.sample.interbank.years, self.estimate.layout.anchor
        parts = components(self.estimate.layout, self.estimate.model, years)
        size = sum(np.abs(parts[name].at(self.states.smoothed)).mean() for name in ("credit", "liquidity"))
        reach = max(years.max(), quotes.only(anchor).years.min())
        short = [column.series == anchor and column.years <= reach for column in quotes.columns]
        band = Z_95 * np.sqrt(state_variance(parts["credit"], self.states.smoothed_covariances))
        corporate = [column.series in self.sample.classes for column in quotes.columns]
        return {
            **{f"{role}_rmse_bp": self.curves["rmse_bp"][i] for i, role in enumerate(ROLES)},
            "corporate_rmse_bp": rmse_bp(quotes.values[:, corporate], self.fitted[:, corporate]),
            "anchor_short_rmse_bp": rmse_bp(quotes.values[:, short], self.fitted[:, short]),
            "credit_band_bp": float(band.mean() / BP),
            "split_size_bp": float(size / BP),
            "starts_at_best": int(self.optima["starts"][0]),
            "on_bound": list(self.estimate.uncertainty.on_bound),
        }


def identification_faults(found: Evidence) -> tuple[str, ...]:
    """Why the curves cannot tell credit from liquidity. Empty if they can."""
    sample, figures, anchor = found.sample, found.diagnostics, found.estimate.layout.anchor
    tolerated = max(WORST_SHARE * figures["split_size_bp"], 2.0)
    reasons = [
        *noise_reasons(sample.interbank.values, "The interbank rates"),
        *noise_reasons(sample.corporate.only(anchor).values, f"The yields of {anchor!r}"),
        *copy_reasons([sample.yields]),
        *swapped_reasons(sample.spreads.only(sample.spread_names[0]).values, ("interbank", "secured")),
        *swapped_reasons(found.credit, ("corporate", "secured")),
    ]
    if flat := found.estimate.uncertainty.flat:
        cure = (
            "The classes do not share the anchor's credit factors, so a credit shock's effect on them is "
            "arbitrary. Fit the anchor alone, or with classes more like it."
            if any(name.endswith(".credit_level") for name in flat)
            else "Add tenors or dates, or pin them with `fixed`."
        )
        reasons.append(f"The data do not determine {listing(flat)}. {cure}")
    shortest = sample.corporate.only(anchor).columns[0]
    if shortest.years > sample.interbank.years.max() + FAR_YEARS:
        reasons.append(
            f"The anchor {anchor!r} starts at {shortest.tenor}, so its credit at the interbank tenors is an "
            "extrapolation. Add its short tenors, or anchor on a class that has them."
        )
    if figures["anchor_short_rmse_bp"] > tolerated:
        reasons.append(_anchor_misfit(found))
    if figures["credit_band_bp"] > tolerated:
        reasons.append(
            f"The curves fix credit only to within {figures['credit_band_bp']:.0f} bp, where credit and "
            f"liquidity together come to {figures['split_size_bp']:.0f}. Add short corporate tenors."
        )
    near = found.optima[found.optima["log_likelihood"] > found.optima["log_likelihood"][0] - NEAR_RIVAL]
    if np.ptp(near["credit_bp"]) > tolerated / 2:
        reasons.append(
            "Optima that fit about equally well put mean credit anywhere from "
            f"{near['credit_bp'].min():.0f} to {near['credit_bp'].max():.0f} bp. See the `optima` table."
        )
    return tuple(reasons)


def cautions(found: Evidence) -> list[Caution]:
    """What a reader should know about a fit that may still be sound."""
    sample, figures, listed = found.sample, found.diagnostics, []
    if sample.anchor is None and len(sample.classes) > 1:
        anchor = found.estimate.layout.anchor
        message = (
            f"No `anchor` was given, so the class with the lowest yields, {anchor!r}, sets the credit part."
        )
        listed.append(Caution("anchor_assumed", message))
    if NOTABLE_SHARE < figures["anchor_short_rmse_bp"] / max(figures["split_size_bp"], 4.0) <= WORST_SHARE:
        listed.append(Caution("anchor_misfit", _anchor_misfit(found)))
    if (lasting := found.curves["series"][found.curves["error_persistence"] > 0.7]).size:
        message = (
            f"The errors of {listing(lasting)} last for many dates, where the likelihood takes them to be "
            "independent. Standard errors and bands are too narrow."
        )
        listed.append(Caution("persistent_errors", message))
    if figures["starts_at_best"] == 1 and found.optima["starts"].sum() > 2:
        listed.append(Caution("lone_optimum", "Only one start reached the best optimum. Try more `starts`."))
    if figures["on_bound"]:
        message = f"{listing(figures['on_bound'])} ended on a bound, and the bands hold them there."
        listed.append(Caution("on_bound", message))
    return [*listed, *anchor_gaps(sample, found.estimate.layout.anchor)]


def anchor_gaps(sample: Sample, anchor: str) -> list[Caution]:
    """The filter gives a split on every date, but without the anchor it has little to go on."""
    quoted = [
        np.isfinite(each.values).any(axis=1) for each in (sample.interbank, sample.corporate.only(anchor))
    ]
    blind = sample.dates[quoted[0] & ~quoted[1]]
    if len(blind) <= FEW_GAPS * len(sample.dates) and sample.dates[-1] not in blind:
        return []
    message = (
        f"The anchor {anchor!r} has no yield on {len(blind):,} dates from {blind[0]:%Y-%m-%d} to "
        f"{blind[-1]:%Y-%m-%d}. Credit there is inferred from other dates and curves: go by its bands."
    )
    return [Caution("anchor_gaps", message)]


def _anchor_misfit(found: Evidence) -> str:
    figures = found.diagnostics
    return (
        f"The model misses the short yields of the anchor {found.estimate.layout.anchor!r} by "
        f"{figures['anchor_short_rmse_bp']:.0f} bp, where credit and liquidity together come to "
        f"{figures['split_size_bp']:.0f}. That error moves between the two. Fit fewer classes, or shorter "
        "tenors."
    )
