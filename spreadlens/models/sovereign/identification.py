"""Whether a split says anything about the world: tests of its drivers, and of its dependence on options."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from spreadlens.arrays import Array, Mask
from spreadlens.errors import listing
from spreadlens.inference import linalg, verdicts
from spreadlens.inference.placebo import Placebo, placebo_test
from spreadlens.intake.dates import PERIODS_A_YEAR
from spreadlens.markets.units import BP
from spreadlens.models.sovereign.attribution import driven_parts
from spreadlens.models.sovereign.country import Candidate, Selection
from spreadlens.models.sovereign.estimate import Curve
from spreadlens.models.sovereign.likelihood import rough_information
from spreadlens.models.sovereign.parameters import FEEDBACK, Layout
from spreadlens.models.sovereign.sample import RISKS, ROLES, Role, Sample
from spreadlens.models.sovereign.starts import two_step
from spreadlens.parallel import map_threads
from spreadlens.tables import Z_95

JUDGED_YEARS = 10
JUDGED_DATES = 40
"""The split is judged at the tenor nearest `JUDGED_YEARS`, on this many evenly spaced dates."""
CLEAR = 3.0
"""A part has a sign when it is this many standard errors from zero."""
_CURE = 'Try "dynamics": "ar1" with "errors": "least_squares", or a longer sample.'


def estimated_groups(selections: Sequence[Selection]) -> Mask:
    """The groups of drivers that have an effect which is not pinned."""
    problems = [each.chosen.problem for each in selections]
    free = np.vstack([each.space.free[each.layout.effects].reshape(3, -1) for each in problems])
    return np.asarray(free.any(axis=0))


def placebo_tests(sample: Sample, estimated: Mask) -> dict[Role, Placebo]:
    """Each driver input against the quotes, given the other inputs, if any group of it is `estimated`.

    The changes span one period, as they do in the factor equation.
    """
    by_group = {driver.group: driver.role for driver in sample.drivers}
    roles = np.array(list(by_group.values()), dtype=str)
    levels, yields = sample.levels @ sample.averaging, sample.yields
    factors = min(3 * len(yields.series), len(levels) // 10)

    def test(role: Role) -> Placebo:
        own = (roles == role) & estimated
        given = None if own.all() else levels[:, ~own]
        periods = PERIODS_A_YEAR[sample.frequency]
        return placebo_test(yields.values, levels[:, own], periods, given, weeks=0, factors=factors)

    tested = [role for role in ROLES if role in roles[estimated]]
    return dict(zip(tested, map_threads(test, tested), strict=True))


def driver_reasons(sample: Sample, placebos: Mapping[Role, Placebo]) -> list[str]:
    """Why the drivers cannot be what they are given as: unrelated to the yields, or negative CDS."""
    cure = "Leave it out, or use a lower `frequency` if its quotes lag the yields'."
    reasons = [
        each for role, found in placebos.items() for each in found.reasons(f"The `{role}` input", cure)
    ]
    if negative := [
        driver
        for driver, levels in zip(sample.drivers, sample.levels.T, strict=True)
        if driver.risk == "credit" and driver.is_rate and (levels < 0).all()
    ]:
        reasons.append(
            f"Driver {listing(negative)} is negative on every date, which no credit spread is. Check its "
            "sign, or give it no `unit` if it is not a spread."
        )
    return reasons


def split_reasons(sample: Sample, chosen: Sequence[Candidate], curves: Sequence[Curve]) -> list[str]:
    """Why a country's credit or liquidity is unknown: its band is too wide, or an option turns its sign."""
    if not sample.drivers:
        return []
    found = map_threads(lambda pair: _of_country(sample, *pair), zip(chosen, curves, strict=True))
    return [reason for reasons in found for reason in reasons]


def _of_country(sample: Sample, chosen: Candidate, curve: Curve) -> list[str]:
    history = chosen.problem.history
    place = int(np.abs(history.years - JUDGED_YEARS).argmin())
    rows = np.linspace(0, len(history.yields) - 1, JUDGED_DATES).astype(int)
    (values, errors), (plain, plain_errors) = (
        driven_parts(sample, each, history.years[[place]], rows)[..., 0]
        for each in (curve, _plainest(chosen, curve))
    )
    span = np.nanmax(history.yields[:, place]) - np.nanmin(history.yields[:, place])
    reasons, bond = [], sample.yields.only(curve.country).columns[place]
    for number, risk in enumerate(RISKS[:2]):
        if (width := 2 * Z_95 * errors[number].mean()) > span:
            reasons.append(
                f"The {risk} part of {str(bond)!r} is not determined: its band is {width / BP:.0f} bp wide "
                f"on average, where the yield's whole range is {span / BP:.0f} bp. {_CURE}"
            )
        side = np.sign(plain[number, np.abs(plain[number]).argmax()])
        clear = side * plain[number] > CLEAR * plain_errors[number]
        if clear.any() and chosen.problem.space.free.any():
            both = {
                "these options": values[number, clear].mean(),
                "`ar1` dynamics": plain[number, clear].mean(),
            }
            reasons += verdicts.sign_reasons(f"the {risk} part of {str(bond)!r}, where largest,", both, _CURE)
    return reasons


def _plainest(chosen: Candidate, curve: Curve) -> Curve:
    """AR(1) dynamics on each date's least-squares factors, which takes no search."""
    history, layout = chosen.problem.history, Layout(curve.layout.tenors, "ar1", "least_squares")
    values = two_step(history, layout, curve.decay, np.ones(layout.tenors))
    places = np.arange(len(values))
    moving = np.setdiff1d(np.r_[places[FEEDBACK], places[layout.effects]], layout.absent)
    cells, covariance = np.ix_(moving, moving), np.zeros_like(curve.covariance)
    root: Array = linalg.inverse_root(rough_information(values, layout, history)[cells])
    covariance[cells] = root @ root.T
    return replace(curve, layout=layout, values=values, covariance=covariance)
