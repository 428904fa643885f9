import pytest

from tests.spreadlens.models.quadratic.examples import fit_with


@pytest.fixture(scope="package")
def fitted():
    return fit_with()


@pytest.fixture(scope="package")
def pooled():
    return fit_with({"options": {"variant": "pooled", "starts": 6}})
