"""95% bands: parameter draws, each filtered again and widened by the filter's own uncertainty."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from spreadlens.arrays import Array
from spreadlens.filters.quadratic import terms
from spreadlens.inference.metropolis import walk
from spreadlens.models.quadratic.estimate import Estimate
from spreadlens.models.quadratic.observations import Observations
from spreadlens.models.quadratic.system import Model
from spreadlens.parallel import map_threads
from spreadlens.progress import Progress, between, silent
from spreadlens.tables import Band

Quantities = Callable[[Model], Mapping[str, Array]]
"""Named quadratics in the factors, each as `loadings[member, column]`."""

DRAWS_AT_ONCE = 64
VALUES_AT_ONCE = 500_000


def bands(
    estimate: Estimate,
    observed: Observations,
    quantities: Quantities,
    draws: int,
    rng: np.random.Generator,
    progress: Progress = silent,
) -> dict[str, Band]:
    """Each quantity by date and column. With no `draws` there are only the values.

    A band holds those of the best maximum, of its near rivals, and of any at the ends of beta's interval.
    """
    specification, members = estimate.specification, estimate.across_beta
    tops = [
        Model.at(specification, each.space, np.array([peak.uncertainty.point for peak in each.peaks]))
        for each in members
    ]
    named = quantities(estimate.model)
    values = np.concatenate(
        [terms(top.filter(observed).states) @ _joined(quantities(top)).transpose(0, 2, 1) for top in tops]
    )
    ends = [values[0]]
    if draws:
        low, high = values.min(axis=0), values.max(axis=0)
        peaks = [(each, peak.uncertainty.point) for each in members for peak in each.peaks]

        def drawn(job: tuple[tuple[Estimate, Array], np.random.Generator]) -> Model:
            (each, point), generator = job
            return Model.at(
                specification, each.space, walk(each.likelihoods, each.space, point, draws, generator)
            )

        jobs = zip(peaks, rng.spawn(len(peaks)), strict=True)
        models = map_threads(drawn, jobs, between(progress, 0.0, 0.8), "drawing parameters")
        for number, model in enumerate(models):
            progress(0.8 + 0.2 * number / len(models), "filtering the draws")
            under, over = _percentiles(_joined(quantities(model)), draw_factors(model, observed, rng))
            low, high = np.minimum(low, under), np.maximum(high, over)
        ends += [low, high]
    cuts = np.cumsum([loadings.shape[1] for loadings in named.values()])[:-1]
    parts = zip(*(np.split(end, cuts, axis=1) for end in ends), strict=True)
    return {name: Band(*part) for name, part in zip(named, parts, strict=True)}


def draw_factors(model: Model, observed: Observations, rng: np.random.Generator) -> NDArray[np.float32]:
    """`factors[member, date]`, each drawn from that member's filtered distribution."""
    factors = np.empty((len(model), len(observed.spreads) - observed.lead_in, 2), dtype=np.float32)
    firsts = range(0, len(model), DRAWS_AT_ONCE)

    def fill(job: tuple[int, np.random.Generator]) -> None:
        members = slice(job[0], job[0] + DRAWS_AT_ONCE)
        batch = Model(model.specification, {name: values[members] for name, values in model.values.items()})
        filtered = batch.filter(observed)
        (var_c, covariance), (_, var_l) = np.moveaxis(filtered.covariances, (2, 3), (0, 1))
        first, second = job[1].standard_normal((2, *var_c.shape))
        sd_c = np.sqrt(var_c)
        along = covariance / np.maximum(sd_c, 1e-150)
        across = np.sqrt(np.maximum(var_l - along**2, 0.0))
        factors[members, :, 0] = filtered.states[:, :, 0] + sd_c * first
        factors[members, :, 1] = filtered.states[:, :, 1] + along * first + across * second

    map_threads(fill, zip(firsts, rng.spawn(len(firsts)), strict=True))
    return factors


def _joined(named: Mapping[str, Array]) -> Array:
    return np.concatenate(list(named.values()), axis=1)


def _percentiles(loadings: Array, factors: NDArray[np.float32]) -> list[Array]:
    """The 2.5th and 97.5th percentiles over the members, by date and column, a few dates at a time."""
    members, columns, _ = loadings.shape
    k, k_c, k_l, k_cc, k_cl, k_ll = np.ascontiguousarray(loadings.T, dtype=np.float32)
    rank, span = max(round(0.025 * (members + 1)) - 1, 0), max(VALUES_AT_ONCE // (members * columns), 1)

    def ends(first: int) -> Array:
        credit, liquidity = np.ascontiguousarray(factors[:, first : first + span].T)[:, :, None]
        values = k + credit * (k_c + k_cc * credit + k_cl * liquidity) + liquidity * (k_l + k_ll * liquidity)
        values.sort()
        return values[:, :, [rank, -1 - rank]].astype(float)

    found = np.concatenate(map_threads(ends, range(0, factors.shape[1], span)))
    return [found[:, :, 0], found[:, :, 1]]
