"""Every pinned table keeps its numbers. Tables and columns may be added."""

import json
import re

import numpy as np
import pytest

from spreadlens.schemas.registry import NAMES
from tests.pinned.record import digest, path_of
from tests.support.desk import example_jobs

pytestmark = pytest.mark.slow

EXACT, SEARCHED, SAMPLED = 1e-5, 5e-3, 0.15
"""Shares of a column's size. Processors round differently: a search then stops elsewhere on the same peak,
and a Markov chain takes another path."""
TOLERANCES = {"cds_premium": EXACT, "pass_through": EXACT, "hawkes": SAMPLED}
EFFORT = {"searches", "starts", "iterations", "ess", "ess_bulk", "ess_tail"}
"""Columns that count a search's or a sampler's work, and are no result."""
NOISE = {"hawkes": {"tail": {"std_error_pct"}}}
"""By model and table, Monte Carlo errors. Each is itself an estimate, and differs widely between chains."""
DRAWS = {"hawkes": {"draws"}}
"""Tables of single draws. Another chain shares their size, mean and spread, but none of their cells."""
SIMULATED = 0.03
"""For a band or a tail that comes from random draws. Another processor may turn an eigenvector round, and so
make other draws from the same seed: a band's cells then differ, and its size, mean and spread hardly do."""


def is_drawn_band(table, label):
    return table in ("components", "totals", "term_premium", "default_probabilities") and re.search(
        "low|high", label
    )


def moved(pinned, found, usual, name=""):
    """The columns of a table's digest that differ from its pinned one."""
    if found["rows"] != pinned["rows"]:
        return [f"{found['rows']} rows, not {pinned['rows']}"]
    faults = []
    for label, old in pinned["columns"].items():
        new = found["columns"].get(label)
        if isinstance(old, str) or new is None:
            same = new == old
        else:
            before, after = np.array(old, dtype=float), np.array(new, dtype=float)
            tolerance = max(usual, SIMULATED) if is_drawn_band(name, label) or name == "tail" else usual
            if is_drawn_band(name, label):
                before, after = before[:3], after[:3]
            least = 1e-3 if label == "bias_bp" else 1e-9  # it is zero at the peak, so only the stop shows
            same = np.allclose(after, before, tolerance, tolerance * before[0] + least, equal_nan=True)
        if not same and label not in EFFORT:
            faults.append(f"{label}: {new}, not {old}")
    return faults


def comparable(model, name, table):
    """A digest without what is Monte Carlo noise alone."""
    noise, figures = NOISE.get(model, {}).get(name, ()), 3 if name in DRAWS.get(model, ()) else None
    columns = {label: cells[:figures] for label, cells in table["columns"].items() if label not in noise}
    return {**table, "columns": columns}


@pytest.mark.parametrize("kind", ["fit", "decompose", "stress"])
@pytest.mark.parametrize("model", NAMES)
def test_an_example_gives_its_pinned_numbers(model, kind):
    tables, tolerance = example_jobs(model)[kind].tables, TOLERANCES.get(model, SEARCHED)
    faults = {
        name: moved(
            *(comparable(model, name, each) for each in (pinned, digest(name, tables[name]))), tolerance, name
        )
        for name, pinned in json.loads(path_of(model, kind).read_text()).items()
    }
    assert {name: found for name, found in faults.items() if found} == {}


def test_a_change_of_one_per_cent_is_noticed():
    totals = example_jobs("cds_premium")["fit"].tables["totals"]
    changed = totals.assign(credit_bp=1.01 * totals["credit_bp"])
    (fault,) = moved(digest("totals", totals), digest("totals", changed), SEARCHED)
    assert fault.startswith("credit_bp")
