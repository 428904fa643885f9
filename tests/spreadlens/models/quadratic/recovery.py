"""Simulate, fit and decompose, with the truth set beside the result."""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from spreadlens.markets.units import BP
from spreadlens.models.quadratic.decompose import decompose
from spreadlens.models.quadratic.fit import fit
from spreadlens.models.quadratic.parameters import Specification
from spreadlens.models.quadratic.simulate import simulate


def recover(rng, variant="separate", values=None, persistence=0.0, starts=None, draws=1000):
    """The fit, and its `components` table with `true_bp` and `covered`.

    `persistence` is the autocorrelation of the pricing errors, which the model takes to be zero.
    """
    specification = Specification(variant)
    truth = simulate(rng, specification, values)
    spreads, exact = truth.sample.spreads, sum(truth.components.values())
    errors = spreads.values - exact
    errors[1:] *= np.sqrt(1 - persistence**2)
    quoted = exact + lfilter([1], [1, -persistence], errors, axis=0)
    sample = replace(truth.sample, spreads=replace(spreads, values=quoted))
    found = fit(sample, rng, specification, starts=starts)
    cells = decompose(found.estimate, sample, rng, draws=draws).tables["components"]
    cells["true_bp"] = np.stack(list(truth.components.values()), axis=-1).ravel() / BP
    cells["covered"] = cells["true_bp"].between(cells["low_bp"], cells["high_bp"])
    return found, cells
