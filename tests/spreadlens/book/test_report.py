"""The risk report, of books with little or nothing to show."""

import pandas as pd
import pytest

import spreadlens
from tests.spreadlens.book.cases import market, one

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Do not rely")]


def report(book, days=130, **request):
    curves = {"govt": {"rates": {"data": market(days=days)["govt"], "unit": "percent", "par": False}}}
    return spreadlens.risk_report(book, curves, **request)


@pytest.mark.parametrize(
    ("book", "request_", "words"),
    [
        (one(type="cash", maturity=None), {"by": ["id"], "limits": [{"max": 1}]}, "1.00m"),
        (pd.concat([one(), one(id="B", notional=-1e6)]), {"by": ["id"]}, "2 positions"),
        (one(), {"days": 101}, "The VaR has not passed its backtest"),
        (
            one(),
            {"scenarios": [{"name": "all", "loses": 1e9}], "horizon_days": 60},
            "&#39;all&#39; is left out",
        ),
        (
            one(),
            {"scenarios": [{"name": "bad", "loses": 1e4}], "levels": [0.9]},
            "plausible way to lose 10.0k",
        ),
    ],
    ids=["cash", "flat", "untested", "no scenario", "reverse"],
)
def test_a_report_is_drawn_whatever_is_missing(book, request_, words):
    page = report(book, **request_).report()
    assert words in page
    assert "nan" not in page.replace("rovenance", "")


def test_a_saved_result_gives_the_same_report(tmp_path):
    result = report(one())
    result.save(tmp_path / "risk.zip")
    assert spreadlens.load(tmp_path / "risk.zip").report() == result.report()
