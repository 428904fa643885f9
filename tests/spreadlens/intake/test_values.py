"""Dates and numbers in their many spellings."""

import pandas as pd
import pytest

from tests.spreadlens.intake.reading_aids import columns, noted, refusal


def dated(*days):
    return "date;rate\n" + "".join(f"{day};{i}.5\n" for i, day in enumerate(days))


def valued(*cells, separator=";"):
    rows = [f'2024-01-{day:02}{separator}"{cell}"' for day, cell in enumerate(cells, start=1)]
    return "\n".join([f"date{separator}rate", *rows])


@pytest.mark.parametrize(
    "spelling",
    [
        *["2012-03-14", "2012/3/14", "2012.03.14", "20120314", "14/03/2012", "3/14/2012", "14.03.2012"],
        *["14-03-2012", "03/14/12", "14 Mar 2012", "14-MAR-12", "14MAR2012", "March 14, 2012", "2012-Mar-14"],
        *[
            "Wed, 14 Mar 2012",
            "Wednesday, March 14th, 2012",
            "14. März 2012",
            "14 mars 2012",
            "2012年3月14日",
        ],
        *["14 de marzo de 2012", "2012년 3월 14일", "40982", "40982.75", "1331683200", "1331683200000"],
        *[
            "2012-03-14 00:00:00",
            "2012-03-14T23:30:00-05:00",
            "2012-03-14T00:00:00.000Z",
            "3/14/2012 5:00 PM",
        ],
    ],
)
def test_a_day(spelling):
    assert columns(dated(spelling))["date"] == ["2012-03-14"]


@pytest.mark.parametrize(
    "spelling",
    [
        *["We 03/14/12", "Mi, 14.03.2012", "2012-03-14 (Wed)", "2012-03-14*", "2012M03D14", "14032012"],
        *["H24.3.14", "平成24年3月14日", "14MAR2012:00:00:00", "Wed Mar 14 00:00:00 CET 2012"],
        "Wed Mar 14 2012 00:00:00 GMT+0100 (CET)",
    ],
)
def test_a_day_as_terminals_and_programs_write_it(spelling):
    assert columns(dated(spelling))["date"] == ["2012-03-14"]


def test_local_midnights_in_utc_keep_their_local_days():
    days = pd.bdate_range("2024-03-25", periods=10)
    stamps = days.tz_localize("Europe/Paris").tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%SZ")
    closes = days.strftime("%Y-%m-%dT21:00:00Z")
    assert (
        columns(dated(*stamps))["date"] == columns(dated(*closes))["date"] == list(days.strftime("%Y-%m-%d"))
    )


@pytest.mark.parametrize("zero", ["1960-01-01", "1970-01-01", "1904-01-01"])
def test_days_counted_from_another_zero_are_not_taken_for_a_spreadsheets(zero):
    days = pd.bdate_range("2024-01-15", periods=15)
    assert "count from another day" in refusal(dated(*(days - pd.Timestamp(zero)).days))
    assert columns(dated(*(days - pd.Timestamp("1899-12-30")).days))["date"][0] == "2024-01-15"


@pytest.mark.parametrize(
    "spelling",
    ["2012-03", "2012M03", "2012M3", "201203", "03/2012", "Mar 2012", "2012 MAR", "2012-Q1", "Q1 2012"],
)
def test_a_month_or_quarter_is_dated_at_its_end(spelling):
    assert columns(dated(spelling))["date"] == ["2012-03-31"]


def test_weeks_years_and_short_months():
    assert columns(dated("2012-W11"))["date"] == ["2012-03-16"]
    assert columns(dated("2011", "2012"))["date"] == ["2011-12-31", "2012-12-31"]
    assert columns(dated("Dec-99", "Jan-00", "Feb-00"))["date"] == ["1999-12-31", "2000-01-31", "2000-02-29"]
    assert "day or a year" in refusal(dated("Mar 12", "Mar 13", "Mar 14"))


def test_two_digit_years_reach_back_for_quotes_and_ahead_for_maturities():
    assert columns(dated("15/01/62"))["date"] == ["1962-01-15"]
    assert columns("bond,coupon,maturity\nA,5,15/01/62")["maturity"] == ["2062-01-15"]


@pytest.mark.parametrize("pattern", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y"])
@pytest.mark.parametrize(
    "days",
    [
        pd.bdate_range("2012-04-02", "2012-04-12"),
        pd.date_range("2010-01-01", periods=30, freq="MS"),
        pd.date_range("2010-01-01", periods=30, freq="MS") + pd.Timedelta(days=4),
        pd.date_range("2010-01-01", periods=9, freq="QS"),
    ],
    ids=["daily", "monthly", "on the fifth", "quarterly"],
)
def test_spacing_settles_the_order_of_day_and_month(days, pattern):
    text = dated(*days.strftime(pattern))
    assert columns(text)["date"] == list(days.strftime("%Y-%m-%d"))
    assert "spacing" in noted(text)


@pytest.mark.parametrize("pattern", ["%d/%m/%Y", "%m/%d/%Y"])
def test_sequence_settles_a_year_of_early_days(pattern):
    days = pd.bdate_range("2012-01-01", "2012-12-31")
    days = days[days.day <= 12]
    assert columns(dated(*days.strftime(pattern)))["date"] == list(days.strftime("%Y-%m-%d"))


@pytest.mark.parametrize(
    "days",
    [
        ["03/04/2012"],
        ["03/04/2012", "04/04/2012", "05/04/2012"],
        [f"01/{month:02}/2012" for month in range(1, 13)],
        ["03/04/2012", "07/09/2012", "11/02/2013", "05/06/2014"],
    ],
)
def test_dates_that_nothing_settles_need_a_format(days):
    assert "date_format" in refusal(dated(*days))
    for told, pattern in (("%d/%m/%Y", "%d/%m/%Y"), ("mm/dd/yyyy", "%m/%d/%Y")):
        expected = sorted(pd.to_datetime(days, format=pattern).strftime("%Y-%m-%d"))
        assert columns(dated(*days), date_format=told)["date"] == expected


def test_year_first_with_two_digits_is_found_by_its_spacing():
    days = pd.bdate_range("2012-03-13", periods=10)
    assert columns(dated(*days.strftime("%y/%m/%d")))["date"] == list(days.strftime("%Y-%m-%d"))


@pytest.mark.parametrize(
    ("days", "told"), [(["24-01-15", "24-01-16"], "YY-MM-DD"), (["24-Jan-15", "24-Jan-16"], "YY-MMM-DD")]
)
def test_a_few_dates_whose_years_may_come_first_need_a_format(days, told):
    assert "year may well come first" in refusal(dated(*days))
    assert columns(dated(*days), date_format=told)["date"] == ["2024-01-15", "2024-01-16"]


def test_one_column_of_dates_settles_another():
    assert columns("bond,coupon,issued,maturity\nA,5,25/06/2010,03/04/2030")["maturity"] == ["2030-04-03"]


def test_a_format_reads_what_no_rule_would():
    assert columns(dated("2012|074"), date_format="%Y|%j")["date"] == ["2012-03-14"]
    assert columns(dated("14032012", "01042012"), date_format="%d%m%Y")["date"] == [
        "2012-03-14",
        "2012-04-01",
    ]


def test_faulty_dates_are_refused():
    assert "not a date" in refusal(dated("13/01/2012", "01/14/2012"))
    assert "'%m/%d/%Y'" in refusal(dated("13/01/2012"), date_format="%m/%d/%Y")
    assert "1800 to 2200" in refusal(dated("2012-01-13", "0212-01-14"))
    assert "swapped" in refusal(dated("2012-11-01", "2012-12-01", "13/01/2012", "16/01/2012"))


@pytest.mark.parametrize(
    "option", [{"date_format": "%Q"}, {"date_format": "%Y%Y"}, {"decimal": ";"}, {"encoding": "rot13"}]
)
def test_a_bad_option_is_named(option):
    assert f"`{next(iter(option))}`" in refusal(dated("2012-01-13"), **option)


@pytest.mark.parametrize(
    "mark",
    [".", "ND", "#N/A N/A", "NA", "-", "", "n/a", "#DIV/0!", "..", ":", "NaN", "inf", "Holiday", "-999"],
)
def test_a_mark_is_missing_and_never_zero(mark):
    assert columns(valued("1.5", mark, "0"))["rate"] == [1.5, None, 0]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[
            ("4.25%", 4.25),
            ("4,25 %", 4.25),
            ("425 bp", 425),
            ("+1.5", 1.5),
            ("\u22120.6", -0.6),
            ("(0.6)", -0.6),
        ],
        *[("0.6-", -0.6), ("1,234.5", 1234.5), ("1.234,5", 1234.5), ("1\u202f234,5", 1234.5), (".5", 0.5)],
        *[("1'234.5", 1234.5), ("1,234,567", 1234567), ("12,34,567.5", 1234567.5), ("$1,000.50", 1000.5)],
        *[
            ("1.5E-3", 0.0015),
            ("1,5E-3", 0.0015),
            ("1.5 p", 1.5),
            ("1.5*", 1.5),
            ("1.5²", 1.5),
            ("0,125", 0.125),
        ],
    ],
)
def test_a_number(cell, value):
    assert columns(valued(cell))["rate"] == [value]


def test_a_mark_that_may_be_thousands_follows_the_rest_of_the_file():
    assert columns("date;a;b\n2024-01-02;1.234;0,5")["a"] == [1234]
    assert columns("date;a;b\n2024-01-02;1,234;0.5")["a"] == [1234]
    assert "',' was taken to set off thousands" in noted("date;a;b\n2024-01-02;1,234;0.5")
    assert columns("date;a;b\n2024-01-02;1,234;0.5%")["a"] == [1.234]
    assert columns("date;a;b\n2024-01-02;1.234;0,5%")["a"] == [1234]
    assert columns("date;a;b\n2024-01-02;1,234;0,5")["a"] == [1.234]
    assert columns("Datum\ta\n15.01.2024\t3,928")["a"] == [3.928]
    assert columns(valued("3,614", "3,615"))["rate"] == [3.614, 3.615]
    assert columns(valued("3.614", "3.615"))["rate"] == [3.614, 3.615]


@pytest.mark.parametrize(
    "text", [valued("1,214", "2,816", separator=","), valued("1,214", separator="\t"), valued("950", "1.214")]
)
def test_a_mark_that_nothing_settles_needs_the_option(text):
    assert "`decimal`" in refusal(text)
    read_both_ways = {value for mark in ".," for value in columns(text, decimal=mark)["rate"]}
    assert {1214, 1.214} <= read_both_ways


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["1.5", "1.6", "about 1.7"], "'about 1.7' in row 4"),
        (["1.5", "1.6", "99-16"], "'99-16' in row 4"),
        (["1.5", "1,6"], "mixes decimal marks"),
        (["1.5%", "160bp"], "mixes units"),
        (["4.25%", "0.0426"], "mixes per cent"),
        (["1.5", "1e999"], "too large"),
    ],
)
def test_a_faulty_number_is_refused(cells, words):
    assert words in refusal(valued(*cells))


def test_the_decimal_option_is_not_forced_on_numbers_that_contradict_it():
    assert "'1.5' in row 2" in refusal(valued("1.5"), decimal=",")


def test_a_large_negative_value_among_others_is_no_mark():
    assert columns(valued("-850", "-999"))["rate"] == [-850, -999]


def test_statistical_flags_are_dropped():
    assert columns(valued("3.81 d", "3.70 ep", ": z"))["rate"] == [3.81, 3.7, None]


def test_volumes_may_be_scaled_and_coupons_may_have_fractions():
    assert columns("date,Vol.\n2024-01-15,850.5K\n2024-01-16,1.02M")["Vol."] == [850_500, 1_020_000]
    rows = [f"B{i},{coupon},2030-01-15" for i, coupon in enumerate(["6 5/8", "4¼", "ZERO", "7.45", "1/8"])]
    assert columns("\n".join(["bond,cpn,maturity", *rows]))["coupon"] == [6.625, 4.25, 0, 7.45, 0.125]


def test_flags_are_ones_and_zeros():
    assert columns(valued("TRUE", "false"))["rate"] == [1, 0]
