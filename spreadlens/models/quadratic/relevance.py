"""Whether a proxy has anything to do with the spreads, judged without the model.

A fitted factor follows its proxy whatever that is, and two wandering series often agree in level by chance.
Their changes do not.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.models.quadratic.observations import Observations
from spreadlens.models.quadratic.parameters import FACTORS
from spreadlens.results import Caution

WEEKS = 4
"""Long enough for a move to stand out from the quotes' noise."""
LEAST_SCORE = 1.28
"""An unrelated proxy scores more than this one time in ten."""


def comovements(observed: Observations, weeks: float) -> dict[str, float]:
    """Each proxy's score, which is standard normal if it is unrelated. A period is `weeks` long."""
    return {
        risk: _score(observed.spreads, proxy, WEEKS / weeks)
        for risk, proxy in zip(FACTORS, observed.proxies.T, strict=True)
    }


def relevance_cautions(scores: dict[str, float]) -> Iterator[Caution]:
    for risk, score in scores.items():
        if score < LEAST_SCORE:
            message = (
                f"The {risk} proxy's monthly changes go with the spreads' no more than chance allows "
                f"(a score of {score:.1f}, under {LEAST_SCORE}). The model will follow any proxy, so the "
                f"split rests on your belief that this one measures {risk}. Compare another."
            )
            yield Caution("unrelated_proxy", message)


def _score(spreads: Array, proxy: Array, periods: float) -> float:
    """The rank correlation of overlapping changes, over its standard error for two random walks."""
    quoted = np.flatnonzero(~np.isnan(proxy))
    lag = max(round(periods / float(np.median(np.diff(quoted)))), 1)
    moves = pd.DataFrame(spreads[quoted]).diff(lag).mean(axis=1), pd.Series(proxy[quoted]).diff(lag)
    ranks = pd.concat(moves, axis=1).dropna().rank()
    return float(np.nan_to_num(ranks.corr().iloc[0, 1]) * np.sqrt(3 * lag * len(ranks) / (2 * lag**2 + 1)))
