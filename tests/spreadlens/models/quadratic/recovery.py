"""Simulate, fit and decompose, with the truth set beside the result."""

import numpy as np

from spreadlens.markets.units import BP
from spreadlens.models.quadratic.decompose import decompose
from spreadlens.models.quadratic.fit import fit
from spreadlens.models.quadratic.simulate import simulate


def recover(rng, specification, values=None, starts=None, draws=1000):
    """The fit, and its `components` table with `true_bp` and `covered`."""
    truth = simulate(rng, specification, values)
    found = fit(truth.sample, rng, specification, starts=starts)
    cells = decompose(found.estimate, truth.sample, rng, draws=draws).tables["components"]
    cells["true_bp"] = np.stack(list(truth.components.values()), axis=-1).ravel() / BP
    cells["covered"] = cells["true_bp"].between(cells["low_bp"], cells["high_bp"])
    return found, cells
