"""Writes the named models' simulated datasets."""

import sys
from importlib import import_module

import numpy as np

from spreadlens.examples import FOLDER, SEED

for model in sys.argv[1:]:
    simulate = import_module(f"spreadlens.models.{model}.simulate")
    for name, table in simulate.example_tables(np.random.default_rng(SEED)).items():
        table.to_csv(FOLDER / f"{name}.csv", index=False, float_format="%.7g", lineterminator="\n")
