"""Maximum likelihood from several starts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from spreadlens.arrays import Array
from spreadlens.errors import InputError
from spreadlens.inference.hessian import Batched
from spreadlens.inference.parameters import Space
from spreadlens.inference.search import Objective, Optimum, maximise
from spreadlens.inference.uncertainty import assess, convergence_faults, estimates_table
from spreadlens.markets.units import BP
from spreadlens.models.afns.components import components
from spreadlens.models.afns.estimate import Estimate
from spreadlens.models.afns.likelihood import StateSpace
from spreadlens.models.afns.parameters import DECAYS, FACTORS, Dynamics, layout_of, normalisation
from spreadlens.models.afns.sample import Sample, check_estimable
from spreadlens.models.afns.starts import USUAL_DECAYS, random_decays, start
from spreadlens.models.afns.verdict import Evidence, cautions, identification_faults
from spreadlens.parallel import map_threads
from spreadlens.progress import Progress, between, silent
from spreadlens.results import Fitted, Outcome, Verdict
from spreadlens.tables import Band, fitted_table, rmse_bp, states_table

COLD_STARTS = 8
SAME_OPTIMUM = 0.05
"""Searches that end this close in log-likelihood found the same optimum."""
_FLAT_RANGE = 3.0
"""How far above its lower bound a logarithm may lose its slope."""
_TIE, _WORTH_A_SEARCH = 1e-6, 1e-4


@dataclass(frozen=True)
class Settings:
    """How to fit."""

    dynamics: Dynamics = "diagonal"
    baseline_end: date | None = None
    """The end of the calm period. By default the whole sample counts."""
    starts: int | None = None
    """Fresh starts: by default eight, or one beside an earlier estimate."""
    max_iterations: int = 1000


def fit(
    sample: Sample,
    rng: np.random.Generator,
    settings: Settings = Settings(),
    fixed: Mapping[str, float] | None = None,
    previous: Estimate | None = None,
    progress: Progress = silent,
) -> Fitted[Estimate]:
    """Fit all the curves at once.

    Args:
        sample: The four kinds of curve, in continuous decimals.
        rng: Draws the starts' decays.
        settings: The dynamics, the calm period and the search's effort.
        fixed: Parameters to pin, by name, in decimals a year.
        previous: An earlier estimate, which is one more start.
        progress: Told how far the searches have come.

    Returns:
        The estimate and its verdict, with the tables `parameters`, `states`, `fitted`, `curves` and `optima`.
    """
    layout = layout_of(sample, settings.dynamics)
    pins = {**normalisation(sample, layout), **(fixed or {})}
    space, states = Space(layout.parameters, pins), StateSpace.of(sample, layout)
    check_estimable(sample, settings.baseline_end, everything_fixed=not space.free.any())

    @Batched
    def objective(points: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            heights, gradients = states.scores(space.values(points))
            return heights, gradients[:, space.free] * space.slopes(points)

    def search(origin: tuple[Array, Mapping[str, float]]) -> Optimum:
        return _search(objective, space, space.point(start(sample, states, *origin)), settings.max_iterations)

    count = settings.starts or (1 if previous else COLD_STARTS)
    origins = [
        (random_decays(rng) if number else USUAL_DECAYS, pins)
        for number in range(count if space.free.any() else 1)
    ]
    if previous and previous.layout.anchor == layout.anchor:  # another anchor rescales the credit factors
        origins.append((USUAL_DECAYS, {**previous.values, **pins}))
    optima = map_threads(search, origins, between(progress, 0.0, 0.9), "searching")
    optima.sort(key=lambda optimum: -optimum.log_likelihood)
    if not np.isfinite(optima[0].log_likelihood):
        raise InputError(
            "No parameters give these yields a likelihood. Check the units, and any `fixed` values."
        )
    progress(0.9, "measuring the uncertainty")
    uncertainty = assess(objective, space, optima[0].point)
    values = space.values(uncertainty.point)
    model, last_calm = layout.model(values), pd.Timestamp(settings.baseline_end or sample.dates[-1])
    found = states.smooth(model)
    calm_mean = float(found.smoothed[sample.dates <= last_calm, -1].mean())
    named = dict(zip(space.names, values.tolist(), strict=True))
    estimate = Estimate(layout, named, pins, uncertainty, calm_mean, f"{last_calm:%Y-%m-%d}")
    fitted = states.yields(model).at(found.smoothed)
    evidence = Evidence(sample, estimate, found, fitted, _optima(sample, states, space, optima))
    spread = np.sqrt(np.diagonal(found.smoothed_covariances, axis1=1, axis2=2).clip(min=0))
    tables = {
        "parameters": estimates_table(space, uncertainty),
        "states": states_table(sample.dates, FACTORS, Band.normal(found.smoothed, spread)),
        "fitted": fitted_table(sample.yields, fitted),
        "curves": evidence.curves,
        "optima": evidence.optima,
    }
    summary = {"anchor": layout.anchor, "classes": list(layout.classes), "dynamics": layout.dynamics}
    outcome = Outcome(tables, summary, evidence.diagnostics, cautions(evidence))
    verdict = Verdict(convergence_faults(optima[0], uncertainty), identification_faults(evidence))
    return Fitted(estimate, verdict, found.log_likelihood, rmse_bp(sample.yields.values, fitted), outcome)


def _search(objective: Objective, space: Space, point: Array, max_iterations: int) -> Optimum:
    """One local search, taken up again wherever `_probe_bounds` finds a better point."""
    used = 0
    while True:
        found = maximise(objective, space, point, max_iterations - used)
        used += max(found.iterations, 1)
        if not found.settled:
            return replace(found, iterations=used)
        point, value = _probe_bounds(objective, space, found.point, found.log_likelihood)
        if value < found.log_likelihood + _WORTH_A_SEARCH:
            return Optimum(point, value, True, used)


def _probe_bounds(objective: Objective, space: Space, point: Array, value: float) -> tuple[Array, float]:
    """A tiny standard deviation has no slope in its log. Try it higher, and on its bound, which wins ties."""
    for i in np.flatnonzero(point < space.low + _FLAT_RANGE):
        for above in range(6, -1, -1):
            probe = np.where(np.arange(len(point)) == i, space.low + above, point)
            if (found := objective(probe)[0]) > value + (_TIE if above else -_TIE):
                point, value = probe, found
    return point, value


def _optima(sample: Sample, states: StateSpace, space: Space, optima: Sequence[Optimum]) -> pd.DataFrame:
    """The distinct optima, best first, each with its mean split over the interbank tenors."""
    rows: list[dict[str, float]] = []
    for optimum in (each for each in optima if np.isfinite(each.log_likelihood)):
        if rows and rows[-1]["log_likelihood"] - optimum.log_likelihood < SAME_OPTIMUM:
            rows[-1]["starts"] += 1
            continue
        model = states.layout.model(space.values(optimum.point))
        factors = states.smooth(model).smoothed.mean(axis=0)
        parts = components(states.layout, model, sample.interbank.years)
        rows.append(
            {
                "log_likelihood": optimum.log_likelihood,
                "starts": 1,
                **{f"{name}_bp": part.at(factors).mean() / BP for name, part in parts.items()},
                **dict(zip(DECAYS, model.decays, strict=True)),
            }
        )
    return pd.DataFrame(rows)
