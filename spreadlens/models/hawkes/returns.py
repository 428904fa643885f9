"""The distribution of each book's return over the horizon (the paper's Figure 15)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from spreadlens.arrays import Array

BINS = 50
_OUTERMOST = 0.001


def returns_table(losses: Mapping[tuple[str, str, str], Array]) -> pd.DataFrame:
    """`returns`: a histogram for each scenario, book and variant, with the probability up to each bin's top.

    Args:
        losses: By variant, scenario and book, along the simulated paths, in per cent.

    Returns:
        Bins of equal width. The outermost also hold the one path in a thousand that lies past them, and a
        return that is certain has one bin.
    """
    tables = []
    for (variant, scenario, book), lost in losses.items():
        low, high = np.quantile(-lost, [_OUTERMOST, 1 - _OUTERMOST])
        edges = np.linspace(low, high, BINS + 1 if high - low > 1e-9 else 2)
        chances = np.bincount(np.searchsorted(edges[1:-1], -lost), minlength=len(edges) - 1) / len(lost)
        keys = {"scenario": scenario, "portfolio": book, "variant": variant}
        bins = {"return_pct": (edges[:-1] + edges[1:]) / 2, "from_pct": edges[:-1], "to_pct": edges[1:]}
        tables.append(pd.DataFrame({**keys, **bins, "probability": chances, "cumulative": chances.cumsum()}))
    return pd.concat(tables, ignore_index=True)
