"""Stale runs, lone spikes and false zeros are found, and ordinary markets are left alone."""

import numpy as np
import pandas as pd
import pytest

from spreadlens.intake.columns import to_panel
from spreadlens.intake.screening import describe, find_suspects, without
from tests.spreadlens.intake.reading_aids import read, series, walk
from tests.support.data import real_file


def panel(quotes, **grid):
    return to_panel(series(**grid, **{"FR 1Y": quotes}), "yields")


def faults(quotes, **grid):
    given = panel(quotes, **grid)
    return [(one.fault, *given.dates.searchsorted(one.dates[[0, -1]])) for one in find_suspects(given)]


def spoiled(rows, value, quotes=None):
    quotes = walk() if quotes is None else quotes
    quotes[rows] = value
    return quotes


@pytest.mark.parametrize("scale", [1, 100, 0.01, -1])
@pytest.mark.parametrize(
    ("rows", "value", "found"),
    [
        (50, 0, ("false_zero", 50, 50)),
        (slice(50, 52), 0, ("false_zero", 50, 51)),
        (slice(0, 30), 0, ("false_zero", 0, 29)),
        (99, 0, ("false_zero", 99, 99)),
        (50, 2.5, ("lone_spike", 50, 50)),
        (50, -1.4, ("lone_spike", 50, 50)),
        (99, 15.6, ("lone_spike", 99, 99)),
        (slice(30, 70), 1.35, ("stale_run", 30, 69)),
        (slice(80, 100), 1.55, ("stale_run", 80, 99)),
    ],
)
def test_each_fault_is_found_in_any_unit(rows, value, found, scale):
    assert faults(scale * spoiled(rows, value)) == [found]


def test_gaps_and_other_faults_do_not_hide_a_fault():
    quotes = spoiled([48, 49, 50, 51, 53], [0, np.nan, 2.5, np.nan, 0])
    assert sorted(faults(quotes)) == [("false_zero", 48, 48), ("false_zero", 53, 53), ("lone_spike", 50, 50)]


@pytest.mark.parametrize(
    "quotes",
    [
        np.linspace(0.1, -0.1, 21).round(2),
        np.repeat([1, 0.75, 0.5, 0.25, 0, 0.25], 30),
        np.tile([0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1], 8),
        np.concatenate([walk(50), walk(50, start=3, seed=1)]),
        np.concatenate([walk(60), walk(60, start=1.5, step=0.3, seed=1)]),
        walk(300, start=0.08, step=0.003, decimals=2),
        [1.5, 1.6],
    ],
    ids=["through zero", "policy rate", "indicator", "jump", "crisis", "coarse ticks", "two dates"],
)
def test_what_markets_do_is_not_suspect(quotes):
    assert faults(quotes) == []


def test_false_alarms_are_rare_on_heavy_tailed_walks():
    rng = np.random.default_rng(0)
    walks = (5 + 0.02 * rng.standard_t(4, (50, 1000)).cumsum(axis=1)).round(3)
    assert sum(len(faults(quotes)) for quotes in walks) <= 1


def test_a_wholly_frozen_tenor_is_stale_if_its_neighbours_move():
    (suspect,) = find_suspects(to_panel(series(**{"1Y": walk(), "2Y": np.full(100, 1.5)}), "FR"))
    assert (suspect.fault, str(suspect.column), len(suspect.dates)) == ("stale_run", "FR 2Y", 100)


def test_leaving_them_out_keeps_the_quote_that_starts_a_run():
    given = panel(spoiled(10, 0, spoiled(slice(30, 70), 1.35)))
    cleaned = without(given, find_suspects(given))
    assert np.flatnonzero(np.isnan(cleaned.values)).tolist() == [10, *range(31, 70)]
    assert not np.isnan(given.values).any()


def test_cautions_name_the_series_the_dates_and_the_option():
    suspects = find_suspects(panel(spoiled(10, 0, spoiled(slice(30, 70), 1.35))))
    zero, stale = describe(suspects, "yields", left_out=False)
    assert (zero.code, stale.code) == ("false_zero", "stale_run")
    assert "'FR 1Y' on 2012-01-16" in zero.message
    assert "'FR 1Y' at 1.35 from 2012-02-13 to 2012-04-06" in stale.message
    assert '"suspect_values": "missing"' in stale.message


def test_the_known_false_zeros_in_real_yields_are_the_only_ones():
    yields = to_panel(read(real_file("sovereign/yields_daily.csv").read_bytes()).frame, "yields")
    zeros = [one for one in find_suspects(yields) if one.fault == "false_zero"]
    assert [(str(one.column), day) for one in zeros for day in one.dates] == [
        ("FR 1Y", pd.Timestamp(day)) for day in ("2011-04-22", "2011-04-25", "2012-05-01")
    ]


@pytest.mark.parametrize("name", ["euribor_daily", "aaa_government_daily", "vstoxx_daily"])
def test_clean_real_data_raise_no_alarm_through_a_crisis(name):
    assert find_suspects(to_panel(read(real_file(f"interbank/{name}.csv").read_bytes()).frame, name)) == []
