"""The checks that a fit of any model must pass. Those of its data, noise and copies, are in `degeneracy`.

Each returns an empty list if all is well. A function named for a warning code returns cautions, which leave
the verdict standing. One that ends in `_reasons` returns reasons for `Verdict.not_identified`.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import listing
from spreadlens.markets.units import BP
from spreadlens.results import Caution
from spreadlens.tables import Band

PERSISTENT = 0.5
"""At this autocorrelation of the errors, the standard error of a mean is already 1.7 times too small."""
FEWEST_SEARCHES = 3
"""With fewer searches, that only one found the best optimum says nothing."""
NEGLIGIBLE = 1 * BP
"""A mean part within this of a limit has not crossed it."""


def on_bound(names: Collection[str], note: str = "") -> list[Caution]:
    """A caution if any parameter ended on a bound.

    Args:
        names: Those parameters.
        note: A sentence on what that means in this model.
    """
    if not names:
        return []
    message = f"{listing(names)} ended on a bound, where there is no standard error and the bands hold it."
    return [Caution("on_bound", f"{message} {note}".strip())]


def lone_optimum(
    reached: int | Sequence[int],
    searches: int | Sequence[int],
    names: Sequence[str] = (),
    code: str = "lone_optimum",
) -> list[Caution]:
    """A caution if, of several searches, only one found the best optimum.

    Args:
        reached: How many searches ended at the best optimum; one count for each of `names`, if given.
        searches: How many were run, likewise.
        names: The series, where each has searches of its own.
        code: The warning's code.
    """
    lone = np.atleast_1d((np.asarray(reached) == 1) & (np.asarray(searches) >= FEWEST_SEARCHES))
    if not lone.any():
        return []
    whose = f" for {listing([names[i] for i in np.flatnonzero(lone).tolist()])}" if len(names) else ""
    message = f"Only one search reached the best optimum{whose}, so a better one may exist. Raise `starts`."
    return [Caution(code, message)]


def persistent_errors(autocorrelation: float | Mapping[str, float], note: str = "") -> list[Caution]:
    """A caution if fitting errors last, where the likelihood takes them to be independent.

    Args:
        autocorrelation: Of an error with the next date's, for the whole fit or by series. NaN passes.
        note: A sentence on what else that means in this model.
    """
    by_series = autocorrelation if isinstance(autocorrelation, Mapping) else {"": autocorrelation}
    if not (lasting := {name: value for name, value in by_series.items() if value > PERSISTENT}):
        return []
    whose = "" if "" in lasting else f" of {listing(lasting)}"
    message = (
        f"The fitting errors{whose} persist from date to date (autocorrelation "
        f"{np.median(list(lasting.values())):.2f}), where the model takes them to be independent. Standard "
        "errors and bands are too narrow."
    )
    return [Caution("persistent_errors", f"{message} {note}".strip())]


def flat_likelihood(names: Collection[str]) -> list[Caution]:
    """A caution if the likelihood is flat along the parameters `names`, on which the split does not rest."""
    return [Caution("flat_likelihood", each) for each in flat_reasons(names, "They have no standard error.")]


def flat_reasons(names: Collection[str], cure: str = "Add tenors or dates, or use `fixed`.") -> list[str]:
    """Why the split is not known, if it rests on parameters along which the likelihood is flat.

    Args:
        names: Those parameters.
        cure: A sentence on what to do.
    """
    return [f"The data do not determine {listing(names)}. {cure}"] if names else []


def size_reasons(parts: Mapping[str, Band], spread: Array, cure: str, of: str = "") -> list[str]:
    """Why parts cannot be shares of their spread: one is negative on average, or larger than the whole.

    A part fails only if its whole band does. One without a band is judged by its value.

    Args:
        parts: By name, such as `credit`. Decimals, each in the shape of `spread`.
        spread: What they are parts of, in decimals. Means are over the cells where it and the part are known.
        cure: A sentence on what to do.
        of: The series, where a model judges several in turn.

    Returns:
        One reason at most, which names every part that fails.
    """
    faults = []
    for name, part in parts.items():
        value, low, high = part.stacked()
        if not (known := ~np.isnan(value + spread)).any():
            continue
        mean, whole = value[known].mean(), spread[known].mean()
        if np.fmax(high, value)[known].mean() < -NEGLIGIBLE:
            faults.append(f"{name} is negative on average ({mean / BP:.0f} bp)")
        elif np.fmin(low, value)[known].mean() > abs(whole) + NEGLIGIBLE:
            faults.append(f"{name} ({mean / BP:.0f} bp) is larger than the spread ({whole / BP:.0f} bp)")
    if not faults:
        return []
    whose = f" of {of!r}" if of else ""
    return [f"The split{whose} is impossible, even allowing for its bands: {', and '.join(faults)}. {cure}"]


def sign_reasons(part: str, means: Mapping[str, float], cure: str) -> list[str]:
    """Why a part is not known, if its sign depends on a routine option.

    Args:
        part: Its name, such as `liquidity`.
        means: Its mean in decimals under each choice, by a label such as "`prime_banks` 10".
        cure: A sentence on what to do.
    """
    ranked = sorted((mean, label) for label, mean in means.items() if np.isfinite(mean))
    if not ranked or ranked[0][0] >= -NEGLIGIBLE or ranked[-1][0] <= NEGLIGIBLE:
        return []
    ends = " and ".join(f"{mean / BP:.0f} bp with {label}" for mean, label in (ranked[0], ranked[-1]))
    return [f"The sign of {part} depends on an option: its mean is {ends}. {cure}"]
