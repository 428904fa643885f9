import numpy as np
import pytest

from spreadlens.models.sovereign.fit import fit
from spreadlens.models.sovereign.settings import Settings
from spreadlens.models.sovereign.simulate import simulate


@pytest.fixture(scope="package")
def world():
    """Three simulated countries with AR(1), VAR(1) and AR(2) dynamics."""
    return simulate(np.random.default_rng(0), 1000, tenors=("12M", "2Y", "5Y", "10Y", "20Y", "30Y"))


@pytest.fixture(scope="package")
def found(world):
    return fit(world.sample, np.random.default_rng(0), Settings(starts=3))
