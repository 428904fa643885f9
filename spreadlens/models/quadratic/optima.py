"""The distinct maxima that the searches ended on, and the split that each one gives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.filters.quadratic import terms
from spreadlens.inference.search import Optimum
from spreadlens.markets.units import BP
from spreadlens.models.quadratic.components import risk_loadings
from spreadlens.models.quadratic.observations import Observations
from spreadlens.models.quadratic.parameters import Specification
from spreadlens.models.quadratic.system import MEASURES, Model
from spreadlens.tables import rmse_bp

NEAR = 10.0
"""A rival within this much log-likelihood is near. Real errors persist, so a gap overstates the evidence."""
SAME_HEIGHT = 0.1
SAME_SHARE = 0.01
MOST_LISTED = 10


@dataclass(frozen=True)
class Maximum:
    """What one maximum says. `credit` and `liquidity` are means over the dates, by tenor, in decimals."""

    optimum: Optimum
    credit: Array
    liquidity: Array
    premium: float
    """The mean spread beyond expected losses and costs."""
    spread: float
    correlations: tuple[float, ...]
    """Of credit and of liquidity, averaged over the tenors, each with its own proxy."""
    movements: tuple[float, ...]
    """The standard deviation of each, over its mean."""
    rmse_bp: float
    explained: float
    searches: int = 1

    @property
    def shares(self) -> Array:
        """Credit's share of the two, by tenor."""
        return self.credit / np.maximum(self.credit + self.liquidity, 1e-300)

    @property
    def share(self) -> float:
        return float(self.credit.sum() / max((self.credit + self.liquidity).sum(), 1e-300))


def distinct_maxima(
    specification: Specification, optima: Sequence[Optimum], observed: Observations
) -> list[Maximum]:
    """The best few of `optima`, which come best first, with those that give the same split counted as one."""
    maxima: list[Maximum] = []
    space = specification.space
    for optimum in optima:
        height = optimum.log_likelihood
        level = [i for i, known in enumerate(maxima) if known.optimum.log_likelihood - height < SAME_HEIGHT]
        if not np.isfinite(height) or (len(maxima) == MOST_LISTED and not level):
            break
        model = Model.at(specification, space, optimum.point[None])
        same = [i for i in level if np.abs(maxima[i].optimum.point - optimum.point).max(initial=0) < 0.01]
        if not same:
            maximum = _maximum(model, optimum, observed)
            same = [i for i in level if np.abs(maxima[i].shares - maximum.shares).max() < SAME_SHARE]
        if same:
            maxima[same[0]] = replace(maxima[same[0]], searches=maxima[same[0]].searches + 1)
        elif len(maxima) < MOST_LISTED:
            maxima.append(maximum)
    return maxima


def near_rivals(maxima: Sequence[Maximum]) -> list[Maximum]:
    """The maxima after the best that the data barely tell from it."""
    floor = maxima[0].optimum.log_likelihood - NEAR
    return [maximum for maximum in maxima[1:] if maximum.optimum.log_likelihood > floor]


def optima_table(maxima: Sequence[Maximum]) -> pd.DataFrame:
    """`optima`: one row for each, best first."""
    rivals = len(near_rivals(maxima))
    return pd.DataFrame(
        {
            "rank": rank,
            "log_likelihood": maximum.optimum.log_likelihood,
            "searches": maximum.searches,
            "near_rival": 1 < rank <= 1 + rivals,
            "rmse_bp": maximum.rmse_bp,
            "credit_bp": maximum.credit.mean() / BP,
            "liquidity_bp": maximum.liquidity.mean() / BP,
            "credit_shortest_bp": maximum.credit[0] / BP,
            "credit_longest_bp": maximum.credit[-1] / BP,
            "premium_bp": maximum.premium / BP,
            "credit_correlation": maximum.correlations[0],
            "liquidity_correlation": maximum.correlations[1],
        }
        for rank, maximum in enumerate(maxima, 1)
    )


def correlation(first: Array, second: Array) -> float:
    """Over the dates that both have. Zero where either never moves."""
    pair = np.column_stack([first, second])
    pair = pair[~np.isnan(pair).any(axis=1)]
    if len(pair) < 3 or not np.ptp(pair, axis=0).all():
        return 0.0
    return float(np.corrcoef(*pair.T)[0, 1])


def _maximum(model: Model, optimum: Optimum, observed: Observations) -> Maximum:
    years, spreads, states = observed.years, observed.spreads, terms(model.filter(observed).states[0])
    credit, liquidity = (states @ loadings[0].T for loadings in risk_loadings(model, years).values())
    expected, priced = (states @ model.spreads(years, measure)[0].T for measure in MEASURES)
    error, variation = rmse_bp(spreads, priced), rmse_bp(spreads, np.nanmean(spreads, axis=0))
    paths = credit.mean(axis=1), liquidity.mean(axis=1)
    return Maximum(
        optimum,
        credit.mean(axis=0),
        liquidity.mean(axis=0),
        premium=float((priced - expected).mean()),
        spread=float(priced.mean()),
        correlations=tuple(map(correlation, paths, observed.proxies.T)),
        movements=tuple(float(path.std() / max(path.mean(), 1e-300)) for path in paths),
        rmse_bp=error,
        explained=1 - (error / variation) ** 2 if variation > 1e-9 else 0.0,
    )
