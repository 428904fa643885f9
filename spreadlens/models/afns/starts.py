"""Where the searches begin."""

from collections.abc import Mapping

import numpy as np

from spreadlens.arrays import Array
from spreadlens.markets.units import BP
from spreadlens.models.afns.likelihood import StateSpace
from spreadlens.models.afns.parameters import DECAYS, FACTORS, INTERBANK
from spreadlens.models.afns.sample import ROLES, Sample

USUAL_DECAYS = np.array([0.5, 0.5, 1.0])


def random_decays(rng: np.random.Generator) -> Array:
    """The likelihood's local optima differ mostly in their decays."""
    return np.exp(rng.uniform(np.log([0.15, 0.1, 0.2]), np.log([2.0, 3.0, 5.0])))


def start(sample: Sample, states: StateSpace, decays: Array, given: Mapping[str, float]) -> Array:
    """A vector of values to search from: plain ones, refined by regressions on their factors.

    Args:
        sample: The four kinds of curve, in continuous decimals.
        states: The same, prepared.
        decays: In the order of `DECAYS`, a year.
        given: Values to keep, by name.
    """
    layout = states.layout
    values = dict.fromkeys((parameter.name for parameter in layout.parameters), 0.0)
    values |= dict(zip(DECAYS, decays, strict=True))
    values |= {
        f"{part}_{factor}": size for factor in FACTORS for part, size in (("sigma", 0.01), ("kappa", 0.3))
    }
    values |= {f"{name}.{factor}": 1.0 for name in layout.classes for factor in FACTORS[:2]}
    values |= {f"{name}.noise": 10 * BP for name in (*ROLES, *layout.classes)}
    values |= {f"{name}.noise": 100 * BP for name in layout.classes if name != layout.anchor}
    low, high = np.array([[parameter.low, parameter.high] for parameter in layout.parameters]).T

    def vector() -> Array:
        return np.clip([given.get(name, value) for name, value in values.items()], low, high)

    for _ in range(3):
        values |= _regressions(sample, states, vector())
    return vector()


def _regressions(sample: Sample, states: StateSpace, values: Array) -> dict[str, float]:
    layout, observed = states.layout, sample.yields.values
    model = layout.model(values)
    factors, quotes = states.smooth(model).smoothed, states.yields(model)
    if not np.isfinite(factors).all():
        return {}
    errors = observed - quotes.at(factors)
    found: dict[str, float] = {}
    current = dict(zip((parameter.name for parameter in layout.parameters), values, strict=True))
    changes = np.diff(factors, axis=0, prepend=factors[:1])
    for factor, mean, size in zip(FACTORS, factors.mean(axis=0), changes.std(axis=0), strict=True):
        found |= {f"mean_{factor}": mean, f"sigma_{factor}": max(size / np.sqrt(states.period), 10 * BP)}
    for curve, name in enumerate((*ROLES, *layout.classes)):
        columns = states.curves == curve
        seen = ~np.isnan(errors[:, columns])
        left = errors[:, columns][seen]
        if curve > INTERBANK and name != layout.anchor:
            # Both credit loadings are scaled together here. The search frees them.
            credit = (factors[:, :2] @ quotes.loadings[columns, :2].T)[seen]
            terms = np.column_stack([np.ones(len(left)), credit])
            shift, stretch = solved = np.linalg.lstsq(terms, left, rcond=1e-8)[0]
            found[f"{name}.constant"] = current[f"{name}.constant"] + shift
            found |= {
                f"{name}.{factor}": current[f"{name}.{factor}"] * (1 + stretch) for factor in FACTORS[:2]
            }
            left = left - terms @ solved
        found[f"{name}.noise"] = max(float(np.sqrt(np.mean(left**2))), BP)
    return found
