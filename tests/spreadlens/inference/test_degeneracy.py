import numpy as np
import pandas as pd

from spreadlens.inference.degeneracy import copy_reasons, noise_reasons
from spreadlens.intake.panel import Column, Panel


def test_noise_is_told_from_a_walk_with_a_bad_print():
    noise = np.random.default_rng(0).standard_normal((60, 3))
    walk = noise.cumsum(axis=0)
    walk[30], walk[10] = 1000.0, np.nan
    assert "look like noise" in noise_reasons(noise, "These")[0]
    assert not noise_reasons(walk, "These")


def test_quotes_that_never_move_are_named_unless_one_column_does():
    assert "never move" in noise_reasons(np.ones((60, 2)), "These")[0]
    assert not noise_reasons(np.column_stack([np.ones(60), np.arange(60.0)]), "These")


def test_copies_are_found_across_panels_but_constants_are_not_copies():
    def panel(name, values):
        return Panel(pd.bdate_range("2020-01-01", periods=3), (Column(name),), np.array(values)[:, None])

    moving, flat = [1.0, np.nan, 2.0], [1.0, 1.0, 1.0]
    assert (
        "'a', 'c' are identical"
        in copy_reasons([panel("a", moving), panel("b", [1.0, 0.0, 2.0]), panel("c", moving)])[0]
    )
    assert not copy_reasons([panel("a", flat), panel("b", flat)])
