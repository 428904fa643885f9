"""Whether each CDS is its spread's credit, and whether the liquidity proxies say anything."""

from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np
import pandas as pd
from scipy.special import ndtri

from spreadlens.arrays import Array
from spreadlens.errors import listing
from spreadlens.inference.degeneracy import copy_reasons, noise_reasons
from spreadlens.inference.pass_through import PassThrough, controls
from spreadlens.inference.placebo import Placebo, placebo_test
from spreadlens.inference.verdicts import NEGLIGIBLE, size_reasons
from spreadlens.intake.panel import Column
from spreadlens.markets.spreads import LOWEST_SPREAD, OFTEN_NEGATIVE
from spreadlens.markets.units import BP
from spreadlens.models.pass_through.estimate import Estimate
from spreadlens.models.pass_through.sample import Sample
from spreadlens.results import Caution
from spreadlens.tables import Band

MOST_EXPLAINED = 3
"""The spreads whose failure is explained in full. The rest are only named."""


def spread_reasons(sample: Sample, estimate: Estimate, found: Sequence[PassThrough]) -> dict[str, list[str]]:
    """Why each spread's split is not identified: the first test that it fails, or none."""
    parts = {name: band.stacked() for name, band in estimate.parts(sample).items()}
    cure = "Check that the spread and the CDS are over the same benchmark, and the `unit` of both."
    reasons, excused = {}, _below_benchmark(sample, estimate)
    for i, column in enumerate(sample.spreads.columns):
        name, rows = str(column).strip(), sample.quoted[:, i]
        spread, cds = sample.spreads.values[:, i], sample.cds[:, i]
        bands = {risk: Band(*values[:, :, i]) for risk, values in parts.items()}
        reasons[name] = (
            noise_reasons(spread[:, None], f"The quotes of {name!r}")
            or noise_reasons(cds[:, None], f"The CDS of {name!r}")
            or _negative_cds(name, float(cds[rows].mean()))
            or _same_series(name, float(np.ptp((spread - cds)[rows])))
            or found[i].reasons(repr(name))
            or ([] if column in excused else size_reasons(bands, spread, cure, name))
        )
    return reasons


def summarised(reasons: Mapping[str, list[str]]) -> list[str]:
    """The first few spreads' reasons, and the way to a fit without those that failed."""
    failed = [name for name, against in reasons.items() if against]
    explained = [reason for name in failed[:MOST_EXPLAINED] for reason in reasons[name]]
    if not failed or len(reasons) == 1:
        return explained
    cure = " Leave them out with `columns` to trust the rest." if len(failed) < len(reasons) else ""
    count = f"{len(failed)} of {len(reasons)} spreads failed"
    return [*explained, f"{count}: {listing(failed)}. See the `pass_through` table.{cure}"]


def liquidity_placebo(sample: Sample) -> Placebo | None:
    """Whether the liquidity proxies go with what the CDS leave of the spreads. None if there are none."""
    if not sample.liquidity_proxy:
        return None
    spreads, proxies = sample.spreads.values, controls(sample.liquidity_proxy)
    cds = np.column_stack([reference.index for reference in sample.references])
    return placebo_test(_mean_path(spreads), proxies, sample.periods_a_year, _mean_path(cds))


def proxy_reasons(sample: Sample, found: Sequence[PassThrough], placebo: Placebo | None) -> list[str]:
    """Why the inputs as a whole cannot be trusted."""
    reasons = copy_reasons([sample.spreads])
    if placebo is None:
        return reasons
    cure = "Give another, or leave `liquidity_proxy` out."
    columns = zip(sample.spreads.columns, found, strict=True)
    lost = [name for name, each in columns if np.isnan(each.given_liquidity.value) and not each.unrelated]
    if lost:
        reasons.append(
            f"The liquidity proxy repeats the CDS of {listing(lost)}, or shares too few dates with it. {cure}"
        )
    return reasons + placebo.reasons("The liquidity proxy", cure)


def unstable_betas(columns: Sequence[Column], halves: Sequence[PassThrough]) -> list[Caution]:
    """A caution if a beta clearly differs between the `halves`, of which each column has two in turn."""
    limit = -ndtri(0.025 / len(columns))  # so that one fit in twenty warns by chance, however many spreads

    def differ(first: PassThrough, second: PassThrough) -> bool:
        """In each regression that both have: a change in beta alone may be one in what liquidity shares."""
        pairs = (first.alone, second.alone), (first.given_liquidity, second.given_liquidity)
        margins = [abs(a.value - b.value) - limit * np.hypot(a.std_error, b.std_error) for a, b in pairs]
        return bool(np.fmin(*margins) > 0)

    moved = list(compress(columns, map(differ, halves[::2], halves[1::2])))
    message = (
        f"The beta of {listing(moved)} differs between the halves of the sample, so one figure describes "
        "neither. See `pass_through_by_period`, and fit the period that you care about."
    )
    return [Caution("unstable_beta", message)] if moved else []


def no_liquidity_proxy(sample: Sample) -> list[Caution]:
    """A caution if nothing bounds how much of a shared move is liquidity's."""
    message = (
        "With no `liquidity_proxy`, every move that credit and liquidity share counts as credit, and the "
        "band does not allow for that. Read credit as an upper estimate."
    )
    return [] if sample.liquidity_proxy else [Caution("no_liquidity_proxy", message)]


def negative_non_credit(sample: Sample, estimate: Estimate) -> list[Caution]:
    """A caution if the rest of a spread is negative, where the market's own quotes show that it can be."""
    columns = _below_benchmark(sample, estimate)
    message = (
        f"The non-credit part of {listing(columns)} is negative on average. Its curve is often quoted below "
        "zero, so that is possible: where cash is plentiful, lenders give up yield to place it."
    )
    return [Caution("negative_non_credit", message)] if columns else []


def _below_benchmark(sample: Sample, estimate: Estimate) -> list[Column]:
    """The spreads whose rest is clearly negative, but no lower than their own curve is often quoted."""
    spreads, rest = sample.spreads, estimate.parts(sample)["liquidity"].stacked()
    floors: dict[str, float] = {}
    for column, often, seldom in zip(
        spreads.columns, *np.nanquantile(spreads.values, [OFTEN_NEGATIVE, 0.05], axis=0), strict=True
    ):
        floor = max(seldom, LOWEST_SPREAD) if often < 0 else 0.0
        floors[column.series] = min(floors.get(column.series, 0.0), floor)
    highs = zip(spreads.columns, np.nanmean(rest[2], axis=0), strict=True)
    return [column for column, high in highs if floors[column.series] <= high < -NEGLIGIBLE]


def _mean_path(levels: Array) -> Array:
    """The running sum of the columns' mean change, which does not jump when one of them has a gap."""
    frame = pd.DataFrame(levels)
    path = frame.ffill().diff().mean(axis=1).fillna(0.0).cumsum()
    return np.asarray(path.where(frame.notna().any(axis=1)))


def _negative_cds(name: str, mean: float) -> list[str]:
    message = (
        f"The CDS of {name!r} is negative on average ({mean / BP:.0f} bp), so its credit would be too. "
        "With `minus`, take the safer name from the riskier one, in both inputs."
    )
    return [message] if mean < -NEGLIGIBLE else []


def _same_series(name: str, gap: float) -> list[str]:
    message = f"{name!r} moves exactly as its CDS does, so one series was given as both. Check `columns`."
    return [message] if gap < 1e-6 * BP else []
