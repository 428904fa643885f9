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
from spreadlens.models.quadratic.model import MEASURES, Model
from spreadlens.models.quadratic.observations import Observations
from spreadlens.models.quadratic.parameters import Specification
from spreadlens.tables import rmse_bp

NEAR = 10.0
"""A rival within this much log-likelihood is near. Real errors persist, so a gap overstates the evidence."""
SAME_HEIGHT = 0.1
SAME_SHARE = 0.01
MOST_LISTED = 10


@dataclass(frozen=True)
class Story:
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


def distinct_stories(
    specification: Specification, optima: Sequence[Optimum], observed: Observations
) -> list[Story]:
    """The best few of `optima`, which come best first, with those that tell the same story counted as one."""
    stories: list[Story] = []
    space = specification.space
    for optimum in optima:
        height = optimum.log_likelihood
        level = [i for i, told in enumerate(stories) if told.optimum.log_likelihood - height < SAME_HEIGHT]
        if not np.isfinite(height) or (len(stories) == MOST_LISTED and not level):
            break
        model = Model.at(specification, space, optimum.point[None])
        same = [i for i in level if np.abs(stories[i].optimum.point - optimum.point).max(initial=0) < 0.01]
        if not same:
            story = _story(model, optimum, observed)
            same = [i for i in level if np.abs(stories[i].shares - story.shares).max() < SAME_SHARE]
        if same:
            stories[same[0]] = replace(stories[same[0]], searches=stories[same[0]].searches + 1)
        elif len(stories) < MOST_LISTED:
            stories.append(story)
    return stories


def near_rivals(stories: Sequence[Story]) -> list[Story]:
    """The maxima after the best that the data barely tell from it."""
    floor = stories[0].optimum.log_likelihood - NEAR
    return [story for story in stories[1:] if story.optimum.log_likelihood > floor]


def optima_table(stories: Sequence[Story]) -> pd.DataFrame:
    """`optima`: one row for each, best first."""
    rivals = len(near_rivals(stories))
    return pd.DataFrame(
        {
            "rank": rank,
            "log_likelihood": story.optimum.log_likelihood,
            "searches": story.searches,
            "near_rival": 1 < rank <= 1 + rivals,
            "rmse_bp": story.rmse_bp,
            "credit_bp": story.credit.mean() / BP,
            "liquidity_bp": story.liquidity.mean() / BP,
            "credit_shortest_bp": story.credit[0] / BP,
            "credit_longest_bp": story.credit[-1] / BP,
            "premium_bp": story.premium / BP,
            "credit_correlation": story.correlations[0],
            "liquidity_correlation": story.correlations[1],
        }
        for rank, story in enumerate(stories, 1)
    )


def correlation(first: Array, second: Array) -> float:
    """Over the dates that both have. Zero where either never moves."""
    pair = np.column_stack([first, second])
    pair = pair[~np.isnan(pair).any(axis=1)]
    if len(pair) < 3 or not np.ptp(pair, axis=0).all():
        return 0.0
    return float(np.corrcoef(*pair.T)[0, 1])


def _story(model: Model, optimum: Optimum, observed: Observations) -> Story:
    years, spreads, states = observed.years, observed.spreads, terms(model.filter(observed).states[0])
    credit, liquidity = (states @ loadings[0].T for loadings in risk_loadings(model, years).values())
    expected, priced = (states @ model.spreads(years, measure)[0].T for measure in MEASURES)
    error, variation = rmse_bp(spreads, priced), rmse_bp(spreads, np.nanmean(spreads, axis=0))
    paths = credit.mean(axis=1), liquidity.mean(axis=1)
    return Story(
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
