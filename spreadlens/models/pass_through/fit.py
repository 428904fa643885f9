"""A beta for each spread, over the whole sample and over each half, with the verdict on it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from spreadlens.inference.pass_through import (
    CHANGE_WEEKS,
    Beta,
    change_periods,
    controls,
    credit_mismatch,
    pass_through,
    slope_columns,
)
from spreadlens.markets.units import BP
from spreadlens.models.pass_through.estimate import Estimate
from spreadlens.models.pass_through.sample import Sample, beta_name, require_enough
from spreadlens.models.pass_through.verdict import (
    liquidity_placebo,
    negative_non_credit,
    no_liquidity_proxy,
    proxy_reasons,
    spread_reasons,
    summarised,
    unstable_betas,
)
from spreadlens.progress import Progress, silent
from spreadlens.results import Fitted, Outcome, Verdict
from spreadlens.tables import Z_95, Band, column_keys, fitted_table, parameters_table, states_table


def fit(
    sample: Sample,
    change_weeks: int = CHANGE_WEEKS,
    fixed: Mapping[str, float] | None = None,
    progress: Progress = silent,
) -> Fitted[Estimate]:
    """Measure each spread's pass-through.

    Args:
        sample: The spreads, their CDS and any liquidity proxies.
        change_weeks: The span of the overlapping changes that are regressed.
        fixed: Betas to pin, by a name such as `IT 10Y.beta`. Their CDS are still tested.
        progress: Told how many spreads are done.
    """
    require_enough(sample, change_weeks)
    spreads, fixed = sample.spreads, fixed or {}
    lag, names = change_periods(change_weeks, sample.periods_a_year), list(map(beta_name, spreads.columns))
    liquidity = controls(sample.liquidity_proxy) if sample.liquidity_proxy else None
    whole, halves, spans = [], [], []
    for i, reference in enumerate(sample.references):
        progress(i / len(names), "regressing")
        quoted = np.flatnonzero(sample.quoted[:, i])
        periods = [slice(part[0], part[-1] + 1) for part in (quoted, *np.array_split(quoted, 2))]
        found = [
            pass_through(
                spreads.values[rows, i],
                reference.index[rows],
                lag,
                None if liquidity is None else liquidity[rows],
            )
            for rows in periods
        ]
        whole.append(found[0])
        halves += found[1:]
        spans += [spreads.dates[rows][[0, -1]] for rows in periods[1:]]
    betas = tuple(
        Beta(*[fixed[name]] * 3) if name in fixed else found.beta
        for name, found in zip(names, whole, strict=True)
    )
    estimate = Estimate(spreads.columns, betas, tuple(reference.label for reference in sample.references))
    reasons, placebo = spread_reasons(sample, estimate, whole), liquidity_placebo(sample)
    verdict = Verdict((), (*summarised(reasons), *proxy_reasons(sample, whole, placebo)))
    passed = [not against for against in reasons.values()]
    starts, ends = np.array(spans).T
    tables = _shared_tables(sample, estimate, fixed) | {
        "pass_through": pd.DataFrame(
            {
                **column_keys(spreads.columns),
                "cds": estimate.cds,
                **slope_columns(whole),
                "identified": passed,
            }
        ),
        "pass_through_by_period": pd.DataFrame(
            {**column_keys(spreads.columns, each=2), "start": starts, "end": ends, **slope_columns(halves)}
        ),
    }
    diagnostics = {"spreads": len(passed), "spreads_identified": sum(passed)}
    tested = {"liquidity_placebo_p": placebo.p_value} if placebo else {}
    cautions = credit_mismatch(dict(zip(reasons, whole, strict=True))) + unstable_betas(
        spreads.columns, halves
    )
    cautions += negative_non_credit(sample, estimate) + no_liquidity_proxy(sample)
    return Fitted(estimate, verdict, None, None, Outcome(tables, {}, diagnostics | tested, cautions))


def _shared_tables(sample: Sample, estimate: Estimate, fixed: Mapping[str, float]) -> dict[str, pd.DataFrame]:
    spreads, names = sample.spreads, list(map(beta_name, estimate.columns))
    value, low, high = estimate.betas_of(sample)
    pinned = np.where([name in fixed for name in names], np.nan, 0.0)
    betas = Band(value, low + pinned, high + pinned)
    cds = {reference.label: reference.level / BP for reference in sample.references}
    return {
        "parameters": parameters_table(names, betas, (high - value) / Z_95 + pinned, fixed),
        "states": states_table(spreads.dates, list(cds), Band(np.column_stack(list(cds.values())))),
        "fitted": fitted_table(spreads, np.where(sample.quoted, spreads.values, np.nan)),
    }
