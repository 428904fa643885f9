"""The numbers of every table of each model's example jobs, pinned so that no change moves one unnoticed.

After a correction that is meant to move them: `python -m tests.pinned.record MODEL [KIND...]`.
"""

import json
import sys
from pathlib import Path

import numpy as np

from tests.support.desk import example_jobs

FOLDER = Path(__file__).parent
SAMPLED_ROWS = 5
SEARCH_TABLES = ("optima",)
"""Which lesser maxima a search meets depends on rounding, so only the best is pinned."""


def digest(name, table):
    """A table in brief: its length, and each column's size, gaps and a few evenly spaced cells."""
    table = table.head(1) if name in SEARCH_TABLES else table
    rows = np.linspace(0, len(table) - 1, min(SAMPLED_ROWS, len(table))).astype(int)
    columns = {}
    for label, cells in table.items():
        if cells.dtype.kind in "fiub":
            values = cells.to_numpy(float)
            known = values[np.isfinite(values)]
            figures = [np.sqrt(np.mean(known**2)), known.mean(), known.std()] if known.size else [0, 0, 0]
            numbers = [*figures, *values[rows]]
            columns[label] = [float(f"{each:.7g}") if np.isfinite(each) else None for each in numbers]
        else:
            columns[label] = " | ".join(cells.iloc[rows].astype(str).fillna(""))
    return {"rows": len(table), "columns": columns}


def path_of(model, kind):
    return FOLDER / f"{model}.{kind}.json"


def record(model, kind, tables):
    lines = [
        f"{json.dumps(name)}: " + json.dumps(digest(name, table)).replace('], "', '],\n  "')
        for name, table in tables.items()
    ]
    path_of(model, kind).write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    model, *kinds = sys.argv[1:]
    for kind, done in example_jobs(model).items():
        if kind in kinds or not kinds:
            record(model, kind, done.tables)
