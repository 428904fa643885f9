"""The `anchored` variant, whose credit proxy is a price: credit at the longest tenor is beta times the CDS.

The likelihood cannot find beta, since it trades off against the curve's shape. It comes from a regression.
"""

from dataclasses import replace

import numpy as np

from spreadlens.arrays import Indices
from spreadlens.errors import InputError
from spreadlens.inference.pass_through import (
    CHANGE_WEEKS,
    Beta,
    PassThrough,
    change_periods,
    controls,
    dates_needed,
    pass_through,
)
from spreadlens.intake.panel import Column, Panel
from spreadlens.intake.reference_cds import ReferenceCds, nearest_columns, reference_cds
from spreadlens.markets.units import BP
from spreadlens.models.quadratic.parameters import LEAST_BETA, MOST_BETA, Anchor, Specification
from spreadlens.models.quadratic.sample import Sample

CDS_YEARS = 1.0


def as_measured(sample: Sample, specification: Specification) -> Sample:
    """The sample as that variant reads it. Anchored, the credit proxy is the names' mean CDS."""
    if not specification.anchored:
        return sample
    cds = Panel(sample.spreads.dates, (Column("mean CDS"),), _cds(sample).level[:, None])
    return replace(sample, credit_proxy=cds)


def require_anchor(sample: Sample, specification: Specification) -> None:
    """Refuse CDS that cannot be prices of credit, or a sample too short to measure their pass-through."""
    cds = _cds(sample).level
    if (mean := np.nanmean(cds)) <= 0:
        message = f"The CDS average {mean / BP:.0f} bp, and `anchored` needs a positive price of credit."
        raise InputError(f"{message} Check `columns` and any `minus`.", field="inputs.credit_proxy")
    needed, shared = dates_needed(_lag(specification)), _shared_dates(sample).max()
    if shared < needed and "beta" not in specification.fixed:
        raise InputError(
            f"Too few dates: the spreads and CDS share {shared}, and measuring beta needs {needed}. "
            "Widen `start` and `end`, or give `beta` in `fixed`.",
            field="inputs.credit_proxy",
        )


def with_anchor(sample: Sample, specification: Specification) -> tuple[Specification, PassThrough]:
    """The specification tied to the sample's CDS, and their pass-through into the longest usable tenor."""
    require_anchor(sample, specification)
    cds, lag, shared = _cds(sample), _lag(specification), _shared_dates(sample)
    longest = np.flatnonzero(shared >= min(max(dates_needed(lag), shared.max() / 2), shared.max()))[-1]
    found = pass_through(sample.spreads.values[:, longest], cds.index, lag, controls(sample.liquidity_proxy))
    beta = found.beta if (fixed := specification.fixed.get("beta")) is None else Beta(fixed, fixed, fixed)
    anchor = Anchor(
        sample.spreads.columns[longest],
        float(np.nanmean(cds.level)),
        float(np.nanstd(cds.level)),
        Beta(*np.clip([beta.value, beta.low, beta.high], LEAST_BETA, MOST_BETA).tolist()),
    )
    return replace(specification, anchor=anchor), found


def _cds(sample: Sample) -> ReferenceCds:
    return reference_cds(sample.credit_proxy, nearest_columns(sample.credit_proxy, CDS_YEARS))


def _lag(specification: Specification) -> int:
    return change_periods(CHANGE_WEEKS, specification.periods_a_year)


def _shared_dates(sample: Sample) -> Indices:
    return np.asarray(np.isfinite(sample.spreads.values + _cds(sample).level[:, None]).sum(axis=0))
