import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from spreadlens.report.colours import RISKS, line_styles
from spreadlens.report.plots import MOST_POINTS, Trace, draw, thin
from spreadlens.report.words import heading, number, shown
from tests.spreadlens.report.results import HOSTILE


def heights(svg, colour):
    """The top and bottom of each shape of that colour. SVG counts downwards."""
    paths = re.findall(rf'<path d="([^"]*)"[^>]*fill: {colour}', svg)
    points = [np.array(re.findall(r"[\d.]+ ([\d.]+)", path), dtype=float) for path in paths]
    return [(shape.min(), shape.max()) for shape in points]


def test_thinning_keeps_the_ends_the_spikes_and_a_long_gap():
    values = np.random.default_rng(0).normal(size=5000)
    values[1234], values[4321], values[2000:2200] = 99, -99, np.nan
    rows = thin(values)
    assert len(rows) <= MOST_POINTS + 2
    assert {0, 1234, 4321, 4999} <= set(rows)
    assert np.isnan(values[rows]).any()


def test_a_negative_part_hangs_below_zero_in_proportion():
    parts = {"credit": 30.0, "liquidity": -10.0, "other": 20.0}
    areas = [Trace(risk, pd.Series([value], ["3M"]), RISKS[risk], "area") for risk, value in parts.items()]
    svg = draw("", "bp", areas).svg
    ((credit_top, zero),), (liquidity,), (other,) = (heights(svg, RISKS[risk]) for risk in parts)
    bp = (zero - credit_top) / 30
    assert liquidity == pytest.approx((zero, zero + 10 * bp), abs=0.3)
    assert other == pytest.approx((credit_top - 20 * bp, credit_top), abs=0.3)


@pytest.mark.filterwarnings("error")
def test_a_label_on_an_axis_is_neither_markup_nor_mathematics():
    labels = ["$\\frac$", "<b>&", "信用", HOSTILE]
    svg = draw("", "bp", [Trace("", pd.Series(1.0, labels), RISKS["credit"])]).svg
    texts = ElementTree.fromstring(svg.replace("xlink:", "")).iter("text")
    assert {"$\\frac$", "<b>&"} <= {text.text for text in texts}


def test_an_event_is_marked_on_its_date():
    dates = pd.date_range("2020-01-01", periods=101)
    svg = draw("", "", [Trace("", pd.Series(0.5, dates), "#123456")], marks={"A": dates[25]}).svg
    line = re.findall(r"[ML]([\d.]+)", re.search(r'd="([^"]*)"[^>]*stroke: #123456', svg)[1])
    place = float(re.search(r' x="([\d.]+)"[^>]*>A<', svg)[1])
    assert place == pytest.approx(0.75 * float(line[0]) + 0.25 * float(line[-1]), abs=0.2)


def test_only_a_line_named_after_a_risk_takes_its_colour():
    styles = line_styles(["combined", "liquidity", "Credit jump", *"abcdefgh"])
    assert [colour for colour, _ in styles if colour in RISKS.values()] == [
        RISKS["liquidity"],
        RISKS["credit"],
    ]
    assert len(set(styles)) == len(styles)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (number(-0.04, 1), "0.0"),
        (number(0.04, 1, signed=True), "0.0"),
        (number(-1234567.8), "\N{MINUS SIGN}1,234,568"),
        (number(8.889e-5), "8.889e\N{MINUS SIGN}05"),
        (shown(1e-9, "p_value"), "<0.001"),
        (shown({"credit": [1.26, None]}, "mean_bp"), "credit: 1.3, \N{EN DASH}"),
        (heading("rmse_bp"), "RMSE (bp)"),
    ],
)
def test_figures_are_set_for_reading(text, expected):
    assert text == expected
