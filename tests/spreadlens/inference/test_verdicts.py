import numpy as np
import pytest

from spreadlens.inference import verdicts
from spreadlens.markets.units import BP
from spreadlens.tables import Band


def part(mean_bp, reach_bp=None):
    value = (mean_bp + np.array([-30.0, 0.0, 30.0])) * BP
    return Band(value) if reach_bp is None else Band(value, value - reach_bp * BP, value + reach_bp * BP)


def test_nothing_is_said_of_a_sound_fit():
    assert verdicts.on_bound(()) == verdicts.flat_likelihood(()) == verdicts.flat_reasons(()) == []
    assert verdicts.persistent_errors(0.3) == verdicts.persistent_errors({"a": np.nan}) == []


def test_cautions_name_their_parameters_and_series():
    (bound,), (flat,) = verdicts.on_bound(["decay"], "A note."), verdicts.flat_likelihood(["eta"])
    (lasting,) = verdicts.persistent_errors({"repo": 0.9, "bills": 0.1})
    assert (bound.code, flat.code, lasting.code) == ("on_bound", "flat_likelihood", "persistent_errors")
    assert "'decay'" in bound.message
    assert bound.message.endswith("A note.")
    assert "'eta'" in flat.message
    assert "of 'repo' persist from date to date (autocorrelation 0.90)" in lasting.message


@pytest.mark.parametrize(("reached", "searches", "lone"), [(1, 3, True), (2, 8, False), (1, 2, False)])
def test_an_optimum_is_lone_if_one_of_several_searches_found_it(reached, searches, lone):
    assert [each.code for each in verdicts.lone_optimum(reached, searches)] == ["lone_optimum"] * lone


def test_lone_optima_are_named_where_series_are_searched_apart():
    (found,) = verdicts.lone_optimum([4, 1], [4, 4], ["Spain", "Italy"], code="lone_peak")
    assert found.code == "lone_peak"
    assert "for 'Italy'," in found.message


@pytest.mark.parametrize(
    ("credit", "words"),
    [
        (part(10), None),  # Negative on a date, but not on average.
        (part(-20, 25), None),
        (part(-20, 15), "credit is negative on average (-20 bp)"),
        (part(-20), "credit is negative on average (-20 bp)"),
        (part(120, 25), None),
        (part(120, 15), "credit (120 bp) is larger than the spread (100 bp)"),
    ],
)
def test_a_part_must_lie_between_zero_and_the_spread_within_its_band(credit, words):
    reasons = verdicts.size_reasons({"credit": credit}, np.full(3, 100 * BP), "The cure.")
    assert [words in each and each.endswith("The cure.") for each in reasons] == ([True] if words else [])


def test_sizes_are_compared_on_the_cells_that_both_have():
    credit = Band(np.array([500.0, 10.0, np.nan]) * BP)
    assert verdicts.size_reasons({"credit": credit}, np.array([np.nan, 20.0, 1.0]) * BP, "") == []
    assert verdicts.size_reasons({"credit": credit}, np.full(3, np.nan), "") == []


def test_a_sign_may_not_depend_on_an_option():
    assert verdicts.sign_reasons("credit", {"a": 35 * BP, "b": -0.5 * BP, "c": np.nan}, "") == []
    (reason,) = verdicts.sign_reasons("credit", {"a": 35 * BP, "b": -58 * BP, "c": 47 * BP}, "")
    assert "-58 bp with b and 47 bp with c" in reason
