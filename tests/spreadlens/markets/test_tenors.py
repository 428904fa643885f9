import pytest

from spreadlens.errors import InputError
from spreadlens.markets.tenors import Tenor, parse_tenor, split_label


@pytest.mark.parametrize(
    ("label", "series", "tenor"),
    [
        ("euribor_3m", "euribor", "3M"),
        ("IT 10Y", "IT", "10Y"),
        ("deutsche_bank_5y", "deutsche_bank", "5Y"),
        ("bank_1-5Y", "bank_1", "5Y"),
        ("3 Mo", "", "3M"),
        ("10 Yr", "", "10Y"),
        ("1w", "", "1W"),
        ("12m", "", "12M"),
        ("Y120M", "", "10Y"),
        ("1.5 Month", "", "1.5M"),
        ("0.25Y", "", "3M"),
        ("0.083Y", "", "1M"),
        ("2,5 Jahre", "", "30M"),
        ("SR_1Y6M", "SR", "18M"),
        ("10-year yield", "yield", "10Y"),
        ("Euríbor a 12 meses", "Euríbor a", "12M"),
        ("10年", "", "10Y"),
        ("Italy (10Y)", "Italy", "10Y"),
        ("IT 10Y (%)", "IT", "10Y"),
        ("SOFR 30D", "SOFR", "30D"),
        ("LIBOR O/N", "LIBOR", "1D"),
        ("DGS10", "DGS", "10Y"),
        ("DGS3MO", "DGS", "3M"),
        ("EUR003M Index", "EUR", "3M"),
        ("USGG10YR Index", "USGG", "10Y"),
        ("DE10YT=RR", "DE", "10Y"),
        ("USD3MTD156N", "USD", "3M"),
        ("RIFLGFCY02_N.B", "RIFLGFC _N.B", "2Y"),
        ("ZC025YR", "ZC", "3M"),
        ("ZC1000YR", "ZC", "10Y"),
        ("3M Company 5Y", "3M Company", "5Y"),
    ],
)
def test_a_label_gives_its_series_and_tenor(label, series, tenor):
    found = split_label(label)
    assert (found[0], str(found[1])) == (series.replace(" _", " "), tenor)


@pytest.mark.parametrize(
    "label",
    [
        *["VIX", "M3", "10", "DTB3", "GBTPGR10 Index", "S&P 500 daily"],
        *["T10Y2Y", "5Y5Y", "10Y minus 2Y", "Corporate 1-3Y", "1/2 year", "FCMYGBAG10D", "SPOT025Y"],
    ],
)
def test_a_doubtful_tenor_is_no_tenor(label):
    assert split_label(label) == (label, None)


def test_tenors_compare_by_length():
    assert parse_tenor("12M") == parse_tenor("1y")
    assert len({parse_tenor("7D"), parse_tenor("1W"), Tenor.of(0.5, "Y"), parse_tenor("6M")}) == 2
    assert list(map(str, sorted(map(parse_tenor, ["10Y", "1Y", "2Y", "6M"])))) == ["6M", "1Y", "2Y", "10Y"]
    assert parse_tenor("3M").years == 0.25


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *[(text, "not a tenor") for text in ("", "3", "-3M", "IT 3M")],
        ("0M", "zero"),
        ("5745Y", "'5745D'"),
        ("120Y", "'120M'"),
    ],
)
def test_a_faulty_tenor_is_refused_with_its_likely_meaning(text, words):
    with pytest.raises(InputError, match=words):
        parse_tenor(text)
