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
from spreadlens.filters.linear import States
from spreadlens.inference import verdicts
from spreadlens.inference.degeneracy import copy_reasons, noise_reasons, persistence
from spreadlens.inference.remainder import link_reasons, tenor_reasons
from spreadlens.intake.dates import PERIODS_A_YEAR
from spreadlens.intake.panel import Panel
from spreadlens.markets.spreads import swapped_reasons
from spreadlens.markets.units import BP
from spreadlens.models.afns.components import components, state_variance
from spreadlens.models.afns.estimate import Estimate
from spreadlens.models.afns.parameters import SECURED
from spreadlens.models.afns.pricing import curve_yields
from spreadlens.models.afns.sample import ROLES, Sample
from spreadlens.results import Caution
from spreadlens.tables import Band, rmse_bp

WORST_SHARE = 0.5
"""The split is not known if credit is uncertain by more than this share of the parts' combined size."""
NOTABLE_SHARE = 0.15
NEAR_OPTIMUM = 3.0
"""Log-likelihood points within which the data do not choose between two optima."""
FAR_YEARS = 1.0
"""An anchor that starts this far past the interbank tenors says nothing about them."""
FEW_GAPS = 0.05
"""The share of dates that may lack the anchor without a warning, as holidays do."""
_SAFER_ANCHOR = "Anchor on a class as safe as the banks that set the rate, or use the `pass_through` model."
_UNLIKE_CLASSES = (
    "The classes do not share the anchor's credit factors, so a credit shock's effect on them is arbitrary. "
    "Fit the anchor alone, or with classes more like it."
)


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

    @cached_property
    def parts(self) -> dict[str, Band]:
        """The components by date and interbank tenor, with bands from the factors' uncertainty alone."""
        forms = components(self.estimate.layout, self.estimate.model, self.sample.interbank.years)
        factors, covariances = self.states.smoothed, self.states.smoothed_covariances
        return {
            name: Band.normal(form.at(factors), np.sqrt(state_variance(form, covariances)))
            for name, form in forms.items()
        }

    @cached_property
    def short_anchor(self) -> Panel:
        """The anchor's quotes up to the longest interbank tenor, or else its shortest."""
        quotes = self.sample.corporate.only(self.estimate.layout.anchor)
        reach = max(self.sample.interbank.years.max(), quotes.years.min())
        return quotes.where(lambda column: column.years <= reach)

    @cached_property
    def diagnostics(self) -> dict[str, Any]:
        """The fit's diagnostics, with rates in bp."""
        quotes, (credit, _, high) = self.sample.yields, self.parts["credit"].stacked()
        size, band = np.abs(credit).mean() + np.abs(self.parts["liquidity"].value).mean(), high - credit
        short = [column in self.short_anchor.columns for column in quotes.columns]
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
    spreads, flat = sample.spreads.only(sample.spread_names[0]), found.estimate.uncertainty.flat
    secured = curve_yields(found.estimate.model, SECURED, found.short_anchor.years).at(found.states.smoothed)
    reasons = [
        *noise_reasons(sample.interbank.values, "The interbank rates"),
        *noise_reasons(sample.corporate.only(anchor).values, f"The yields of {anchor!r}"),
        *copy_reasons([sample.yields]),
        *swapped_reasons(spreads.values, ("interbank", "secured")),
        *swapped_reasons(found.parts["credit"].value, ("corporate", "secured")),
        *tenor_reasons(spreads, found.parts["credit"], found.parts["liquidity"], _SAFER_ANCHOR),
        *link_reasons(
            spreads.values,
            found.short_anchor.values - secured,
            PERIODS_A_YEAR[sample.frequency],
            f"The credit of the anchor {anchor!r}",
            given=secured.mean(axis=1),
        ),
        *(
            verdicts.flat_reasons(flat, _UNLIKE_CLASSES)
            if any(name.endswith(".credit_level") for name in flat)
            else verdicts.flat_reasons(flat)
        ),
    ]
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
    near = found.optima[found.optima["log_likelihood"] > found.optima["log_likelihood"][0] - NEAR_OPTIMUM]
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
    return [
        *listed,
        *verdicts.persistent_errors(found.curves.set_index("series")["error_persistence"].to_dict()),
        *verdicts.lone_optimum(figures["starts_at_best"], found.optima["starts"].sum()),
        *verdicts.on_bound(figures["on_bound"]),
        *anchor_gaps(sample, found.estimate.layout.anchor),
    ]


def anchor_gaps(sample: Sample, anchor: str) -> list[Caution]:
    """The filter gives a split on every date, but without the anchor it has little to go on."""
    quoted = [
        np.isfinite(each.values).any(axis=1) for each in (sample.interbank, sample.corporate.only(anchor))
    ]
    unanchored = sample.dates[quoted[0] & ~quoted[1]]
    if len(unanchored) <= FEW_GAPS * len(sample.dates) and sample.dates[-1] not in unanchored:
        return []
    message = (
        f"The anchor {anchor!r} has no yield on {len(unanchored):,} dates from {unanchored[0]:%Y-%m-%d} to "
        f"{unanchored[-1]:%Y-%m-%d}. Credit there is inferred from other dates and curves: go by its bands."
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
