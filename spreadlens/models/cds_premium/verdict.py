"""How far a fit can be trusted."""

import numpy as np
import pandas as pd

from spreadlens.errors import listing
from spreadlens.inference.degeneracy import copy_reasons, noise_reasons
from spreadlens.inference.placebo import placebo_test
from spreadlens.inference.verdicts import size_reasons
from spreadlens.intake.dates import PERIODS_A_YEAR
from spreadlens.models.cds_premium.autoregression import Design, companion
from spreadlens.models.cds_premium.parameters import Estimate, Var
from spreadlens.models.cds_premium.sample import PARTS, Sample
from spreadlens.results import Caution, Verdict
from spreadlens.tables import Band

DATES_A_COEFFICIENT = 3
FEWEST_DATES = 20
MOST_CORRELATION = 0.99
"""Two drivers that move closer than this are one driver."""
DRIVER_WEEKS = 2
"""The span of the changes in a driver's placebo test: a driver moves the premium within days."""
USUAL_RATIO = (0.2, 100.0)
"""Premium over expected loss, for the typical name and date. Outside this, a unit is probably wrong."""


def largest_root(var: Var) -> float:
    return float(np.abs(np.linalg.eigvals(companion(var))).max())


def residual_autocorrelation(design: Design, var: Var) -> float:
    """Of the risk premium's innovations, from one usable date to the next."""
    residuals = design.residuals(var)[:, -1]
    return float(residuals[1:] @ residuals[:-1] / np.maximum(residuals @ residuals, 1e-18))


def missing_dates(design: Design, estimate: Estimate) -> int:
    """How many more complete dates the VAR needs."""
    free = int(np.isnan(estimate.pinned).sum(axis=1).max())
    return max(FEWEST_DATES, DATES_A_COEFFICIENT * free) - len(design.responses)


def judge(sample: Sample, design: Design, estimate: Estimate) -> Verdict:
    """Least squares always ends, so `converged` asks whether the VAR is stable."""
    dates, root = len(design.responses), largest_root(estimate.var)
    # A random walk's estimated root passes 1 by chance, but hardly by 5 / n.
    explosive = (
        f"The VAR is explosive, with a root of {root:.3f}, so its responses grow without limit. Use a longer "
        "sample or fewer `lags`, and check any `fixed` values."
    )
    reasons = [
        *noise_reasons(sample.cds.values, "The CDS premia"),
        *copy_reasons([sample.cds, *sample.drivers.values()]),
        *_same_drivers(sample),
        *(_sign_reasons(sample) or _unit_reasons(sample) or _size_reasons(sample)),
        *_placebo_reasons(sample),
    ]
    if (short := missing_dates(design, estimate)) > 0:
        reasons.append(
            f"Only {dates} dates have every variable and its lags, and the VAR needs {dates + short}. The "
            "split holds, but variance shares and stresses do not. Give more dates, or fewer drivers or "
            "`lags`."
        )
    return Verdict((explosive,) if root > 1 + 5 / max(dates, 50) else (), tuple(reasons))


def cautions(sample: Sample, design: Design, var: Var) -> list[Caution]:
    """What a reader should know about a fit that may still be sound."""
    found, autocorrelation = [], residual_autocorrelation(design, var)
    if abs(autocorrelation) > max(0.15, 3 / np.sqrt(max(len(design.responses), 1))):
        message = f"The premium's innovations have an autocorrelation of {autocorrelation:.2f}. Raise `lags`."
        found.append(Caution("too_few_lags", message))
    drivers = zip(sample.variables[:-2], sample.history.T, strict=False)
    if still := [name for name, values in drivers if np.nanmax(values) == np.nanmin(values)]:
        found.append(Caution("constant_driver", f"{listing(still)} never moves, so it explains nothing."))
    return [*found, *negative_premia(sample)]


def negative_premia(sample: Sample) -> list[Caution]:
    """A premium below the expected loss is possible, but more often means that the two sources disagree."""
    below = (sample.parts[1] < 0).sum(axis=0)
    if not below.any():
        return []
    names = [name for name, count in zip(sample.names, below, strict=True) if count]
    message = (
        f"Expected loss exceeds the CDS premium on {below.sum():,} name-dates of {listing(names)}, so the "
        "risk premium is negative there. The default probabilities may lag the market, or ignore state "
        "support."
    )
    return [Caution("negative_risk_premium", message)]


def _same_drivers(sample: Sample) -> list[str]:
    names = sample.variables[:-2]
    together = np.triu(pd.DataFrame(sample.history[:, :-2]).diff().corr().abs().to_numpy(), 1)
    return [
        f"The drivers {names[i]!r} and {names[j]!r} move as one, so their shares cannot be told apart. "
        "Leave one out."
        for i, j in np.argwhere(together > MOST_CORRELATION)[:3]
    ]


def _placebo_reasons(sample: Sample) -> list[str]:
    """Each input that moves must move with the average premium. Default probabilities may lag by months."""
    periods, premium = PERIODS_A_YEAR[sample.frequency], sample.history[:, -2:].sum(axis=1)
    reasons = []
    for name, values in zip(sample.variables[:-1], sample.history.T, strict=False):
        if np.nanmax(values) - np.nanmin(values) <= 1e-12 * np.nanmax(np.abs(values)):
            continue
        if name == PARTS[0]:
            cure = "Check that it and `cds` are of the same names and dates, or give a longer sample."
            reasons += placebo_test(premium, values, periods).reasons("`default_probability`", cure)
        else:
            cure = "Its share of the variance may be chance: leave it out, or give a longer sample."
            placebo = placebo_test(premium, values, periods, weeks=DRIVER_WEEKS)
            reasons += placebo.reasons(f"The driver {name!r}", cure)
    return reasons


def _sign_reasons(sample: Sample) -> list[str]:
    below = [
        name for name, cds in zip(sample.names, sample.cds.values.T, strict=True) if np.nanmedian(cds) <= 0
    ]
    message = f"Most premia of {listing(below)} are zero or negative, which no CDS is. Check the input `cds`."
    return [message] if below else []


def _size_reasons(sample: Sample) -> list[str]:
    parts = {name: Band(part) for name, part in zip(PARTS, sample.parts, strict=True)}
    return size_reasons(
        parts, sample.cds.values, "Check `recovery`, and that the probabilities are real-world."
    )


def _unit_reasons(sample: Sample) -> list[str]:
    ratio = np.nanmedian(sample.cds.values) / max(np.nanmedian(sample.parts[0]), 1e-12)
    if USUAL_RATIO[0] < ratio < USUAL_RATIO[1]:
        return []
    return [
        f"The typical premium is {ratio:.3g} times the typical expected loss, where 1 to 20 is usual. Check "
        "the `unit` of `cds` and of `default_probability`."
    ]
