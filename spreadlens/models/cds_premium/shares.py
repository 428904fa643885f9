"""Who explains the variance of the risk premium, and how much the Cholesky order has to do with the answer.

A Cholesky share depends only on which variables come before: it is the variance that their innovations
explain with this one, less what they explain without it. So subsets give the range over all orderings.
"""

from collections.abc import Iterable, Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from spreadlens.arrays import Array, Mask
from spreadlens.models.cds_premium.autoregression import impulses
from spreadlens.models.cds_premium.parameters import Var
from spreadlens.models.cds_premium.sample import RISKS, Sample


def explained(var: Var, subsets: Mask, horizons: Sequence[int]) -> Array:
    """By horizon and subset, the share of the last variable's forecast variance due to those shocks."""
    size = np.sqrt(np.diag(var.covariance))
    size = np.where(size > 1e-9, size, np.inf)  # a variable that never surprises explains nothing
    responses = impulses(var, max(horizons) - 1)[:, -1]
    exposure, rows = responses @ var.covariance, np.array(horizons) - 1
    total = np.cumsum((exposure * responses).sum(axis=1))[rows]
    moments = np.cumsum(np.einsum("hi,hj->hij", exposure / size, exposure / size), axis=0)[rows]
    within = var.covariance / np.outer(size, size) * (subsets[:, :, None] & subsets[:, None, :])
    inverses = np.linalg.pinv(within, rcond=1e-10, hermitian=True)
    return np.einsum("sij,hij->hs", inverses, moments) / np.where(total > 0, total, np.nan)[:, None]


def ordered_shares(var: Var, horizons: Sequence[int]) -> Array:
    """By horizon and variable, the shares in the VAR's own order."""
    count = len(var.covariance)
    return np.diff(explained(var, np.tri(count + 1, count, -1, dtype=bool), horizons), axis=1)


def share_ranges(var: Var, horizons: Sequence[int]) -> Array:
    """The least and the most of each share over all orderings that keep the risk premium last."""
    count = len(var.covariance)
    codes = np.arange(2 ** (count - 1))
    subsets = (codes[:, None] >> np.arange(count) & 1).astype(bool)
    found = explained(var, subsets, horizons)
    gains = [found[:, codes[has]] - found[:, codes[has] - 2**i] for i, has in enumerate(subsets.T[:-1])]
    gains.append(1 - found[:, -1:])
    return np.array([[extreme(gain, axis=1) for gain in gains] for extreme in (np.min, np.max)]).swapaxes(
        1, 2
    )


def variance_shares(sample: Sample, var: Var, horizons: Sequence[int], drawn: Iterable[Var]) -> pd.DataFrame:
    """The `variance_shares` table. The premium's own innovation is the driver `own`."""
    shares = ordered_shares(var, horizons)
    rivals = [ordered_shares(each, horizons) for each in drawn]
    low, high = np.quantile(rivals, [0.025, 0.975], axis=0) if rivals else (shares * np.nan,) * 2
    least, most = share_ranges(var, horizons)
    figures = {
        "share": shares,
        "share_min": np.minimum(least, shares),
        "share_max": np.maximum(most, shares),
        "low": np.minimum(low, shares),
        "high": np.maximum(high, shares),
    }
    own = "own" if "own" not in sample.risks else sample.variables[-1]
    return _table(
        horizons, {"driver": [*sample.risks, own], "risk": [*sample.risks.values(), "own"]}, figures
    )


def risk_shares(sample: Sample, var: Var, horizons: Sequence[int]) -> pd.DataFrame:
    """The `risk_shares` table: each group's total, and its range when whole groups change places."""
    groups = [risk for risk in RISKS if risk in sample.risks.values()]
    members = np.array(
        [[each == risk for each in (*sample.risks.values(), "own")] for risk in (*groups, "own")]
    )
    found = [ordered_shares(var, horizons) @ members.T]
    for order in permutations(range(len(groups))):
        places = [*order, len(groups)]
        steps = explained(var, np.logical_or.accumulate(members[places]), horizons)
        found.append(np.diff(steps, axis=1, prepend=0.0)[:, np.argsort(places)])
    figures = {"share": found[0], "share_min": np.min(found, axis=0), "share_max": np.max(found, axis=0)}
    return _table(horizons, {"risk": [*groups, "own"]}, figures)


def _table(horizons: Sequence[int], labels: dict[str, list[str]], figures: dict[str, Array]) -> pd.DataFrame:
    keys = {name: values * len(horizons) for name, values in labels.items()}
    shares = {name: np.clip(values, 0, 1).ravel() for name, values in figures.items()}
    return pd.DataFrame({"horizon": np.repeat(horizons, len(labels["risk"])), **keys, **shares})
