import numpy as np
import pandas as pd

from spreadlens.intake.panel import Column, Panel
from spreadlens.intake.reference_cds import nearest_columns, own_name, reference_cds
from spreadlens.markets.tenors import parse_tenor

DATES = pd.date_range("2020-01-03", periods=30, freq="W-FRI")


def test_each_name_gives_its_nearest_tenor():
    a1, a5, b3 = (Column(name, parse_tenor(tenor)) for name, tenor in [("A", "1Y"), ("A", "5Y"), ("b", "3Y")])
    cds = Panel.of(DATES, [a1, a5, b3, Column("c")], np.ones((30, 4)))
    assert nearest_columns(cds, 0.25) == (a1, b3, Column("c"))
    assert nearest_columns(cds, 10, own_name(cds, "a")) == (a5,)
    assert own_name(cds, "d") is None


def test_a_gap_does_not_move_the_mean_and_a_name_that_joins_or_leaves_does_not_move_the_index():
    common = np.arange(30.0) ** 2
    quotes = common[:, None] + [100.0, 200, 600]
    quotes[3:5, 1] = quotes[:2, 2] = quotes[10:, 2] = np.nan
    cds = Panel.of(DATES, [Column(name) for name in "abc"], quotes)
    found = reference_cds(cds, cds.columns)
    np.testing.assert_allclose(found.index, common)
    np.testing.assert_allclose(found.level - common, [150] * 2 + [300] * 21 + [150] * 7)
