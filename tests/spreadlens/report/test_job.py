import html
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from spreadlens.report.guided import guided
from spreadlens.report.words import meaning_of
from spreadlens.schemas.guides import Chart, TableGuide
from spreadlens.tables import split_tables
from tests.spreadlens.report.results import HOSTILE, decomposition, market, page, refit, split, stress

TENORS = ("3M", "6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y", "20Y", "25Y", "30Y")


def words(document):
    """What a reader sees, outside the plots."""
    body = re.sub(r"<svg.*?</svg>", "", document.partition("<body>")[2], flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def test_a_split_reads_verdict_then_split_then_curve_then_fit_with_the_tables_figures():
    tables = decomposition()
    text = words(page("decompose", tables))
    order = [
        "passed both checks",
        "The coloured parts",
        "The split on average",
        "misses the market",
        "1. LTRO",
    ]
    assert sorted(order, key=text.index) == order
    last = tables["totals"].iloc[-1]
    assert f"The split On {last.date:%Y-%m-%d}" in text
    assert f"euribor 12M {last.model_bp:.1f} bp Credit {last.credit_bp:.1f} bp" in text
    assert f"Liquidity {last.liquidity_bp:.1f} bp ({last.liquidity_bp / last.model_bp:.0%})" in text
    for expected in (
        "simulated data",
        "Default odds The chance of default.",
        "How many searches",
        "In changes",
    ):
        assert expected in text


@pytest.mark.parametrize("failed", ["converged", "identified"])
def test_a_false_verdict_comes_first_with_its_reason(failed):
    warnings = [("stale", "Old quotes."), (f"not_{failed}", "The proxies are twins."), ("stale", "More.")]
    text = words(page("stress", stress(), warnings, **{failed: False}))
    order = [
        "Do not rely on this stress test",
        f"Not {failed}",
        "are twins.",
        "Old quotes.",
        "1 more like this",
    ]
    assert sorted(order, key=text.index) == order
    assert "passed both" not in text


def test_a_good_verdict_counts_its_warnings():
    assert "passed both checks, with 1 warning" in words(page("stress", stress(), [("stale", "Old quotes.")]))


def test_a_refit_shows_the_news_the_revised_past_and_what_its_parameters_mean():
    text = words(page("fit", refit()))
    assert "The change from 2010-06-16 to 2010-06-17" in text
    assert "From new data (bp) From new parameters (bp)" in text
    assert "euribor 12M: revision to past credit" in text
    assert re.search(r"euribor\.alpha 1 0\.1111 .* no How fast it reverts\.", text)


def test_a_stress_describes_its_shocks_in_words():
    shocks = [
        {"risk": "liquidity", "sd": 2, "series": ["IT", "ES"], "tenors": ["10Y"]},
        {"risk": "credit", "bp": -25},
        {"risk": "credit", "jumps": 1},
    ]
    request = {"scenarios": [{"name": "freeze", "shocks": shocks}]}
    text = words(page("stress", stress(("freeze",)), request=request))
    assert (
        "Liquidity up 2 standard deviations in IT and ES at 10Y; Credit down 25 bp; Credit up 1 jump" in text
    )
    assert "book \N{MINUS SIGN}0.25% Worst scenario: freeze" in text


def test_a_curve_that_no_scenario_moves_is_named_and_not_drawn():
    tables = stress(series=("moving", "still"), tenors=("3M", "1Y"))
    tables["impact"].loc[tables["impact"]["series"] == "still", "change_bp"] = 0.0
    text = words(page("stress", tables))
    assert "moving: change by tenor" in text
    assert "still: change by tenor" not in text
    assert "No scenario moves still." in text


@pytest.mark.parametrize("kind", ["fit", "decompose", "stress"])
def test_a_hostile_name_stays_text(kind):
    shape = {"series": (HOSTILE,), "tenors": ("3M", "1Y"), "dates": 60}
    tables = {
        "fit": lambda: refit(**shape),
        "decompose": lambda: decomposition(HOSTILE, **shape),
        "stress": lambda: stress((HOSTILE,), HOSTILE, **shape),
    }[kind]()
    document = page(kind, tables, [("odd", f"`{HOSTILE}` is odd")], worst_series=HOSTILE)
    assert "<script" not in document
    assert document.count("<svg") == document.count("</svg>")
    assert HOSTILE in words(document)


@pytest.mark.parametrize(
    "shape",
    [
        {"series": ("DE", "ES", "FR", "IT", "US"), "tenors": TENORS, "dates": 1372},
        {"series": [f"bank {number}" for number in range(26)], "tenors": ("1Y",), "dates": 1200},
    ],
)
def test_a_large_result_makes_a_small_page_that_says_what_it_left_out(shape):
    document = page("decompose", decomposition(**shape))
    assert len(document.encode()) < 600_000
    assert f"of {len(shape['series']) * len(shape['tenors'])} are shown" in words(document)


@pytest.mark.parametrize("dates", [1, 2])
def test_a_tiny_split_at_tenors_that_nobody_quotes_still_renders(dates):
    tables = split(tenors=("7Y",), dates=dates)
    tables["totals"][["observed_bp", "residual_bp"]] = np.nan
    text = words(page("decompose", tables))
    assert "quotes none of these tenors" in text
    assert not re.search(r"\b(nan|None|NaT)\b", text)


def test_parts_of_opposite_signs_get_no_shares():
    tables = split(tenors=("3M",))
    tables["totals"] = tables["totals"].assign(credit_bp=60.0, liquidity_bp=-50.0, model_bp=10.0)
    assert "Credit 60.0 bp Liquidity \N{MINUS SIGN}50.0 bp Market" in words(page("decompose", tables))


def test_a_model_with_one_risk_quotes_its_components():
    observed, parts = market(tenors=("1Y",))
    text = words(page("decompose", split_tables(observed, parts[:2])))
    assert f"Credit expected {parts[0].band.value[-1, 0] * 1e4:.1f} bp" in text
    assert "Credit premium (bp)" in text


@pytest.mark.parametrize(
    ("band", "meaning"), [("low", "is a 95% interval"), ("min", "runs from `min` to `top`")]
)
def test_only_a_95_per_cent_interval_is_called_one(band, meaning):
    table = pd.DataFrame({"horizon": [1, 2], "share": 0.5, band: 0.4, "top": 0.6})
    chart = Chart("horizon", ("share",), "%", band=(band, "top"), scale=100)
    plots, rows = guided("shares", table, TableGuide("Shares", "", chart)).blocks
    assert meaning in plots.note
    assert [cell.text for cell in rows.rows[0]] == ["1", "50", "40", "60"]


def test_pages_drawn_at_once_equal_one_drawn_alone():
    tables = stress()
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(page, ["stress"] * 3, [tables] * 3)) == {page("stress", tables)}


def test_a_name_takes_the_meaning_of_its_closest_pattern():
    meanings = {"<bank>": "any", "<bank>.alpha": "speed", "eta": "price"}
    assert [meaning_of(name, meanings) for name in ("a.b.alpha", "eta", "x_alpha")] == [
        "speed",
        "price",
        "any",
    ]
