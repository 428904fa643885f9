"""The covered-interest-parity input, on forwards that are priced from deposits with a known basis."""

import numpy as np
import pytest
from pydantic import TypeAdapter

from spreadlens.errors import InputError
from spreadlens.examples import example_file
from spreadlens.inputs import panel_of
from spreadlens.intake.source import Source
from spreadlens.schemas.inputs import SeriesInput
from spreadlens.schemas.registry import contract
from tests.spreadlens.intake.reading_aids import read, series, walk
from tests.support.desk import Desk

YEARS = {"3M": 0.25, "12M": 1.0}
PARITY = {
    "spot": {"dataset": "spot"},
    "forward": {"dataset": "forward"},
    "domestic": {"dataset": "usd", "unit": "percent", "quote": "act360"},
    "foreign": {"dataset": "eur", "unit": "percent", "quote": "act360"},
}


def market(basis, **grid):
    """A dollar on deposit ends at `exp(basis * years)` times one that is swapped into euros and back."""
    count = len(basis)
    spot, usd, eur = walk(count, 1.1, 0.005), walk(count, 5, seed=1), walk(count, 2, seed=2)
    forwards = {
        tenor: spot * (36_000 + usd * years * 365) / (36_000 + eur * years * 365) * np.exp(-basis * years)
        for tenor, years in YEARS.items()
    }
    return {
        "spot": series(**grid, EURUSD=spot),
        "forward": series(**grid, **forwards),
        "points": series(**grid, **{tenor: (forward - spot) * 1e4 for tenor, forward in forwards.items()}),
        "usd": series(**grid, **dict.fromkeys(YEARS, usd)),
        "eur": series(**grid, **dict.fromkeys(["1M", *YEARS], eur)),
    }


BASIS = walk(50, -30, 2) * 1e-4
TABLES = market(BASIS) | {"later": series("2020-01-06", EURUSD=[1.1, 1.2])}


def deviation(**changes):
    source = Source(TABLES.__getitem__)
    return panel_of(TypeAdapter(SeriesInput).validate_python(PARITY | changes), source), source.cautions


@pytest.mark.parametrize("changes", [{}, {"forward": {"dataset": "points"}, "points": 10_000}])
def test_the_basis_is_recovered_from_outright_forwards_or_points(changes):
    panel, cautions = deviation(name="basis", **changes)
    assert ([str(column) for column in panel.columns], cautions) == (["basis 3M", "basis 12M"], [])
    np.testing.assert_allclose(panel.values, np.column_stack([BASIS, BASIS]), atol=1e-14)


def test_outright_forwards_called_points_get_a_caution():
    assert [caution.code for caution in deviation(points=10_000)[1]] == ["parity_points"]


def test_currencies_the_wrong_way_round_get_a_caution():
    _, (caution,) = deviation(domestic=PARITY["foreign"], foreign=PARITY["domestic"])
    assert caution.code == "parity_inverted"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"forward": {"dataset": "points"}}, "set `points`"),
        ({"points": 1}, "Check `points`"),
        ({"spot": {"dataset": "forward"}}, "`spot` must be one column"),
        ({"forward": {"dataset": "spot"}}, "No tenor"),
        ({"domestic": {**PARITY["domestic"], "columns": ["3M"]}}, "`domestic` needs exactly one rate at 12M"),
        ({"spot": {"dataset": "later"}}, "never all quoted on one date"),
    ],
)
def test_parts_that_do_not_fit_together_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        deviation(**changes)


@pytest.mark.slow
def test_it_serves_as_a_driver_and_explains_a_split():
    request = contract("cds_premium").examples["fit"]
    cds = read(example_file(request["inputs"]["cds"]["dataset"]).read_bytes()).frame
    basis = walk(len(cds), -30, 2, seed=3) * 1e-4
    desk = Desk(**market(basis, start=cds["date"][0], freq="W-FRI"))
    parity = PARITY | {"forward": {"dataset": "forward", "columns": ["3M"]}}
    fit = desk.fit(request | {"inputs": request["inputs"] | {"drivers": {"liquidity": parity}}})
    regressions = desk.decompose(fit, explain=[parity]).tables["regressions"]
    assert regressions.astype(str).apply(lambda cells: cells.str.contains("parity 3M")).any(axis=None)
