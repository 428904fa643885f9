"""The example requests and data, to be changed one thing at a time."""

import pandas as pd

from spreadlens.examples import example_file
from spreadlens.schemas.models.quadratic import CONTRACT
from tests.support.desk import Desk

QUICK = CONTRACT.examples["fit"] | {"options": {"starts": 9}}


def example(role):
    return pd.read_csv(example_file(f"simulated-quadratic-{role}"))


def fit_with(request=None, unit="bp", previous=None, **tables):
    """A quick fit in which `tables` replace the example's, by role."""
    inputs = QUICK["inputs"] | {role: {"dataset": role} for role in tables}
    inputs["spreads"] = inputs["spreads"] | {"unit": unit}
    return Desk(**tables).fit(QUICK | {"inputs": inputs} | (request or {}), previous)


def estimates(done):
    return done.tables["parameters"].set_index("name")["value"].to_dict()


def reasons(done, code):
    return " ".join(warning["message"] for warning in done.warnings if warning["code"] == code)
