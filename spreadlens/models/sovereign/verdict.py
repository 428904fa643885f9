"""How far a fit can be trusted."""

from collections.abc import Sequence

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import listing
from spreadlens.inference import linalg, verdicts
from spreadlens.inference.degeneracy import copy_reasons, noise_reasons
from spreadlens.inference.uncertainty import convergence_faults
from spreadlens.models.sovereign.country import Selection
from spreadlens.models.sovereign.covariance import Regression
from spreadlens.models.sovereign.error_choice import collapse_of
from spreadlens.models.sovereign.estimate import Block, Estimate
from spreadlens.models.sovereign.identification import estimated_groups
from spreadlens.models.sovereign.parameters import DECAY
from spreadlens.models.sovereign.sample import Sample
from spreadlens.models.sovereign.settings import Settings
from spreadlens.results import Caution, Verdict

COLLINEAR = 0.99
"""A driver cannot be told from the others if they explain more than this share of its changes."""
LOOSE_DECAY = 0.5
"""Nor can the three factors be told apart if the decay's standard error is this share of it."""


def judge(
    sample: Sample,
    selections: Sequence[Selection],
    regressions: Sequence[tuple[Block, Regression]],
    doubts: Sequence[str],
) -> Verdict:
    """Whether the searches ended on maxima, and the data determine them. `doubts` are those of the split."""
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
    return Verdict(tuple(not_converged), (*not_identified, *doubts))


def _collinear(sample: Sample, selections: Sequence[Selection]) -> list[str]:
    """Drivers whose effects are estimated, and whose changes the others explain."""
    estimated = estimated_groups(selections)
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
    space, uncertainty = selection.chosen.problem.space, selection.uncertainty
    errors = (f"{selection.country}.error_", f"{selection.country}.mean_")
    reasons = verdicts.flat_reasons([name for name in uncertainty.flat if not name.startswith(errors)])
    name = space.names[DECAY]
    loose = space.free[DECAY] and np.sqrt(uncertainty.covariance[0, 0]) > LOOSE_DECAY * uncertainty.point[0]
    if loose or name in uncertainty.on_bound:
        reasons.append(
            f"The curves of {selection.country!r} do not determine their decay, so level, slope and "
            f"curvature cannot be told apart. Add tenors, or fix {name}: Diebold and Li use 0.7308."
        )
    return reasons


def cautions(
    estimate: Estimate, selections: Sequence[Selection], persistence: Array, settings: Settings
) -> list[Caution]:
    """What a reader should know of a fit, even one that is converged and identified.

    `persistence` is each yield's correlation between one date's fitting error and the next.
    """
    stuck = [name for each in selections for name in each.uncertainty.on_bound if ".error_ratio" not in name]
    simplest = [next(iter(each.candidates.values())) for each in selections]
    found = [
        *verdicts.on_bound(stuck, "An `error_sd` there means that the curve passes through that tenor."),
        *verdicts.lone_optimum(
            [each.agreeing for each in simplest],
            [len(each.optima) for each in simplest],
            [each.country for each in selections],
            code="lone_peak",
        ),
        *verdicts.persistent_errors(
            dict(zip(map(str, estimate.columns), persistence, strict=True)),
            "That holds above all for the decay.",
        ),
        *filter(None, map(_loose_fit, selections)),
    ]
    if estimate.curves[0].layout.errors != settings.errors:
        message = (
            "With a size for each tenor's error, these curves would follow a few tenors and miss the rest. "
            'This fit has "errors": "least_squares" instead, which weighs all tenors equally.'
        )
        found.append(Caution("equal_errors", message))
    regressed = any(block.slopes.size for block in estimate.blocks)
    if regressed and (
        thin := [estimate.columns[i] for b in estimate.blocks if not b.slopes.size for i in b.columns]
    ):
        message = f"{listing(thin)} has too few quotes to regress its covariance, so that is constant."
        found.append(Caution("constant_variance", message))
    return found


def _loose_fit(selection: Selection) -> Caution | None:
    if not (sizes := collapse_of(selection)):
        return None
    message = (
        f"The likeliest curve for {selection.country!r} follows a few tenors closely and misses the rest: "
        f"its errors are {sizes[0]:.1f} bp, where least squares leaves {sizes[1]:.1f}. For a curve that is "
        'close at every tenor, set "errors": "least_squares".'
    )
    return Caution("loose_fit", message)
