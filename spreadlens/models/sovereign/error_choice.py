"""Which errors a fit takes when it is not told.

Real fitting errors last for months, and the likelihood takes them as new on each date. Given a size for each
tenor, it then passes the curve through three tenors and misses the rest. Given one size for all, it smooths
the factors over weeks, and loses their response to the drivers. `least_squares` errors do neither.
"""

from collections.abc import Sequence

import numpy as np

from spreadlens.markets.units import BP
from spreadlens.models.sovereign.country import Selection
from spreadlens.models.sovereign.estimate import Estimate
from spreadlens.models.sovereign.likelihood import History
from spreadlens.models.sovereign.links import persistence
from spreadlens.models.sovereign.settings import Settings
from spreadlens.models.sovereign.starts import least_squares

LASTING = 0.8
"""From this correlation of one date's error with the next, sizes by tenor are not worth trying."""
LOOSE = 1.25
"""A curve has collapsed if it follows a tenor exactly, and misses by this many times what it need."""


def needs_least_squares(histories: Sequence[History], settings: Settings, previous: Estimate | None) -> bool:
    """Whether it is known before any search. Pinned errors decide, and then an earlier fit's, or the data."""
    if pinned := [name for name in settings.fixed if ".error_" in name]:
        return all(name.endswith((".error_sd", ".error_ratio")) for name in pinned)
    if previous and previous.curves[0].layout.errors == "least_squares":
        return True
    return any(np.median(persistence(least_squares(each)[1])) > LASTING for each in histories)


def collapse_of(selection: Selection) -> tuple[float, float] | None:
    """If a curve has collapsed, the size of its errors and of those that least squares leaves, in bp."""
    chosen, problem = selection.chosen, selection.chosen.problem
    if not chosen.is_anchored:
        return None
    ours = np.sqrt(np.mean(chosen.values[problem.layout.error_sds] ** 2)) / BP
    least = np.sqrt(np.nanmean(least_squares(problem.history)[1] ** 2)) / BP
    return (ours, least) if ours > LOOSE * least + 1 else None
