"""Writes the named models' simulated datasets, or with `risk` those of the example book."""

import sys
from importlib import import_module

import numpy as np

from spreadlens.examples import FOLDER, SEED

for model in sys.argv[1:]:
    package = "book" if model == "risk" else f"models.{model}"
    simulate = import_module(f"spreadlens.{package}.simulate")
    for name, table in simulate.example_tables(np.random.default_rng(SEED)).items():
        table.to_csv(FOLDER / f"{name}.csv", index=False, float_format="%.7g", lineterminator="\n")
