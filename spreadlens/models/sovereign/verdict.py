"""How far a fit can be trusted."""

from collections.abc import Sequence

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import listing
from spreadlens.inference import linalg
from spreadlens.inference.degeneracy import copy_reasons, noise_reasons
from spreadlens.inference.uncertainty import convergence_faults
from spreadlens.markets.units import BP
from spreadlens.models.sovereign.country import Selection
from spreadlens.models.sovereign.covariance import Regression
from spreadlens.models.sovereign.estimate import Block, Estimate
from spreadlens.models.sovereign.parameters import DECAY
from spreadlens.models.sovereign.sample import Sample
from spreadlens.models.sovereign.starts import fresh_starts
from spreadlens.results import Caution, Verdict

COLLINEAR = 0.99
"""A driver cannot be told from the others if they explain more than this share of its changes."""
LOOSE_DECAY = 0.5
"""Nor can the three factors be told apart if the decay's standard error is this share of it."""
PERSISTENT = 0.8


def judge(
    sample: Sample, selections: Sequence[Selection], regressions: Sequence[tuple[Block, Regression]]
) -> Verdict:
    not_converged, not_identified = [], [*copy_reasons([sample.yields]), *_collinear(sample, selections)]
    for each in selections:
        faults = convergence_faults(each.chosen.best, each.uncertainty)
        not_converged += [f"{each.country}: {fault}" for fault in faults]
        if cut := [name for name, other in each.candidates.items() if not (faults or other.best.settled)]:
            message = f"The search under {listing(cut)} was cut off, so the choice of dynamics may be wrong."
            not_converged.append(f"{each.country}: {message} Allow it more iterations.")
        not_identified += noise_reasons(each.chosen.problem.history.yields, f"The yields of {each.country!r}")
        not_identified += _undetermined(each)
    if cut_off := [block.tenor for block, found in regressions if not found.settled]:
        not_converged.append(
            f"The covariance regression at {listing(cut_off)} was cut off. Try a lower `rank`."
        )
    return Verdict(tuple(not_converged), tuple(not_identified))


def _collinear(sample: Sample, selections: Sequence[Selection]) -> list[str]:
    """Drivers whose effects are estimated, and whose changes the others explain."""
    problems = [each.chosen.problem for each in selections]
    estimated = np.vstack([each.space.free[each.layout.effects].reshape(3, -1) for each in problems]).any(
        axis=0
    )
    changes, names = sample.changes[:, estimated], np.array(list(sample.groups))[estimated]
    unit = changes / (np.linalg.norm(changes, axis=0) + 1e-300)
    inflation = np.diag(linalg.inverse(unit.T @ unit + 1e-9 * np.eye(len(names))))
    if not (alike := inflation > 1 / (1 - COLLINEAR)).any():
        return []
    return [
        f"The drivers {listing(names[alike])} move almost as one, so their effects cannot be told apart. "
        "Leave one out, or give a different measure for it."
    ]


def _undetermined(selection: Selection) -> list[str]:
    space, uncertainty, reasons = selection.chosen.problem.space, selection.uncertainty, []
    errors = (f"{selection.country}.error_", f"{selection.country}.mean_")
    if flat := [name for name in uncertainty.flat if not name.startswith(errors)]:
        reasons.append(f"The data do not determine {listing(flat)}. Fix one of them, or widen the sample.")
    name = space.names[DECAY]
    loose = space.free[DECAY] and np.sqrt(uncertainty.covariance[0, 0]) > LOOSE_DECAY * uncertainty.point[0]
    if loose or name in uncertainty.on_bound:
        reasons.append(
            f"The curves of {selection.country!r} do not determine their decay, so level, slope and "
            f"curvature cannot be told apart. Add tenors, or fix {name}: Diebold and Li use 0.7308."
        )
    return reasons


def cautions(estimate: Estimate, selections: Sequence[Selection], persistence: Array) -> list[Caution]:
    """What a reader should know of a fit, even one that is converged and identified."""
    found = []
    if stuck := [name for each in selections for name in each.uncertainty.on_bound]:
        message = (
            f"{listing(stuck)} ended on a bound, and so has no standard error. An `error_sd` there means "
            "that the curve passes through that tenor's quotes, which is common with few tenors."
        )
        found.append(Caution("on_bound", message))
    simplest = {each.country: next(iter(each.candidates.values())) for each in selections}
    if lone := [name for name, first in simplest.items() if first.agreeing == 1 and len(first.optima) > 2]:
        message = (
            f"Only one start found the best peak for {listing(lone)}. More `starts` may find a higher one."
        )
        found.append(Caution("lone_peak", message))
    if slow := [each for each, kept in zip(estimate.columns, persistence, strict=True) if kept > PERSISTENT]:
        message = (
            f"The fitting errors of {listing(slow, most=6)} persist from date to date, which the likelihood "
            "ignores. Standard errors are too small, above all the decay's, and a driver's effect at those "
            "tenors is the smooth curve's rather than the quote's."
        )
        found.append(Caution("persistent_errors", message))
    found += filter(None, map(_loose_fit, selections))
    regressed = any(block.slopes.size for block in estimate.blocks)
    if regressed and (
        thin := [estimate.columns[i] for b in estimate.blocks if not b.slopes.size for i in b.columns]
    ):
        message = f"{listing(thin)} has too few quotes to regress its covariance, so that is constant."
        found.append(Caution("constant_variance", message))
    return found


def _loose_fit(selection: Selection) -> Caution | None:
    """A caution if the likeliest curve misses the quotes by over twice as much as least squares would."""
    chosen, problem = selection.chosen, selection.chosen.problem
    if not chosen.is_anchored:
        return None
    even = next(fresh_starts(problem.history, problem.layout, np.random.default_rng(0)))
    ours, least = (
        np.sqrt(np.mean(each[problem.layout.error_sds] ** 2)) / BP for each in (chosen.values, even)
    )
    message = (
        f"The likeliest curve for {selection.country!r} follows a few tenors closely and misses the rest: "
        f"its errors are {ours:.1f} bp, where least squares leaves {least:.1f}. For a curve that is close at "
        'every tenor, set "errors": "equal".'
    )
    return Caution("loose_fit", message) if ours > 2 * least + 1 else None
