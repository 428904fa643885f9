"""One small table, laid out in the ways that providers and people lay tables out."""

import re

import pytest

from tests.spreadlens.intake.reading_aids import columns, noted, refusal

DATES = ["2024-01-15", "2024-01-16", "2024-01-17"]
CLEAN = {"date": DATES, "IT 2Y": [3.25, 3.5, 3.75], "IT 10Y": [4.5, None, 4.25]}
HEADER = "date,IT 2Y,IT 10Y\n"
ROWS = "2024-01-15,3.25,4.5\n2024-01-16,3.5,\n2024-01-17,3.75,4.25\n"
LONG = [(day, tenor, CLEAN[f"IT {tenor}"][i] or "") for i, day in enumerate(DATES) for tenor in ("2Y", "10Y")]


def long_form(header, row):
    return "\n".join([header, *(row.format(day=day, tenor=tenor, value=value) for day, tenor, value in LONG)])


LAYOUTS = {
    "clean": HEADER + ROWS,
    "title": "Yields; daily, in per cent\n\n" + HEADER + ROWS,
    "date for a title": "2024-02-01\n" + HEADER + ROWS,
    "dated metadata": "From,2024-01-15\nTo,2024-01-17\nRows,3\n" + HEADER + ROWS,
    "dated metadata in one row": "Period,2024-01-15,2024-01-17\n" + HEADER + ROWS,
    "export line with a count": "2024-02-01,3,rows\n" + HEADER + ROWS,
    "long preamble": "# a comment, with a comma\n" * 300 + HEADER + ROWS,
    "metadata under the header": HEADER + "Unit,%,%\nMultiplier,1,1\nUpdated,2024-02-01,2024-02-01\n" + ROWS,
    "units under the header": HEADER + ",% p.a.,bp\n" + ROWS,
    "descriptions above": "Title,Two-year benchmark,Ten-year benchmark\nUnit,pct,pct\n" + HEADER + ROWS,
    "field names under tickers": ",IT 2Y,IT 10Y\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST\n" + ROWS,
    "names above codes": "Name,IT 2Y,IT 10Y\nCode,X17(RY),X18(RY)\nCURRENCY,E,E\n" + ROWS,
    "unknown name for dates": "Source,Bank\nStand,IT 2Y,IT 10Y\n" + ROWS,
    "footers": HEADER + ROWS + "\nAverage,3.5,4.375\n,10.5,8.75\n1) provisional\nSource: a bank, 2024\n",
    "subtotal": HEADER + ROWS.replace("\n2024-01-17", "\nTotal,6.75,4.5\n2024-01-17"),
    "header on each page": HEADER + ROWS.replace("\n2024-01-17", f"\n{HEADER}2024-01-17"),
    "blank rows and columns": ",,,,\n,date,,IT 2Y,IT 10Y,\n,2024-01-15,,3.25,4.5,\n,,,,\n,2024-01-16,,3.5\n"
    ",2024-01-17,,3.75,4.25\n",
    "dates last, newest first": "IT 2Y,IT 10Y,DATE\n3.75,4.25,2024-01-17\n3.5,,2024-01-16\n"
    "3.25,4.5,2024-01-15",
    "row numbers": "," + HEADER + "".join(f"{i},{row}\n" for i, row in enumerate(ROWS.split())),
    "flags": "date,IT 2Y,flag,IT 10Y,flag\n2024-01-15,3.25,A,4.5,A\n2024-01-16,3.5,P,,M\n"
    "2024-01-17,3.75,A,4.25,A",
    "a row twice": HEADER + ROWS + "2024-01-15,3.25,4.5\n",
    "a date in two halves": HEADER + ROWS.replace("3.25,4.5", "3.25,\n2024-01-15,,4.5"),
    "year, month and day": "Year,Month,Day,IT 2Y,IT 10Y\n" + ROWS.replace("-0", ",").replace("-", ","),
    "aligned with spaces": "\n".join(f"  {row}" for row in ['date "IT 2Y" "IT 10Y"', *ROWS.split()])
    .replace(",\n", ",NA\n")
    .replace(",", "   "),
    "aligned, with a gap": "Title:  Yields, daily\n\ndate          IT 2Y   IT 10Y\n"
    "15 Jan 2024    3.25     4.50\n16 Jan 2024    3.50\n17 Jan 2024    3.75     4.25\nSource: a bank\n",
    "no name above the dates": "IT 2Y,IT 10Y\n" + ROWS,
    "names above their dates": "IT 2Y,,,IT 10Y,\n2024-01-15,3.25,,2024-01-15,4.5\n"
    "2024-01-16,3.5,,2024-01-17,4.25\n2024-01-17,3.75,,,\n",
    "codes under names": "Title,IT 2Y,IT 10Y\nFrequency,Daily,Daily\nSeries ID,FCMYGBIT2D,FCMYGBIT10D\n"
    + ROWS,
    "codes and flags above names": ",R02XX,R02XX_FLAGS,R10XX,R10XX_FLAGS\n,IT 2Y,,IT 10Y,\n"
    "2024-01-15,3.25,,4.5,\n2024-01-16,3.5,,.,No value\n2024-01-17,3.75,Provisional,4.25,\n",
    "jottings at the side": HEADER + ROWS.replace("4.5\n", "4.5,,mean,4.375\n"),
    "each row in one cell": "".join(f'"{row}"\n' for row in (HEADER + ROWS).splitlines()),
    "yearly and quarterly averages": HEADER + "2023,3,4\n2023 Q4,3.1,4.1\n" + ROWS,
    "an id for each row": "id," + HEADER + "".join(f"{i + 7},{row}\n" for i, row in enumerate(ROWS.split())),
    "a download's date first": "saved,when,IT 2Y,IT 10Y\n" + ROWS.replace("2024-", "2024-02-01,2024-"),
    "single quotes": re.sub("([^,\n]+)", r"'\1'", HEADER + ROWS),
    "title on each page": f"IT 10Y\n{HEADER}" + ROWS.replace("\n2024-01-17", f"\nIT 10Y\n{HEADER}2024-01-17"),
    "long with tenors twice": long_form("date,series,tenor,years,rate", "{day},IT,{tenor},2,{value}"),
    "markdown": "| date | IT 2Y | IT 10Y |\n|---|---:|---:|\n"
    + "".join(f"| {row.replace(',', ' | ')} |\n" for row in ROWS.split()),
    "across": f"Yields\n,{','.join(DATES)}\nIT 2Y,3.25,3.5,3.75\nIT 10Y,4.5,,4.25\nSource: a bank\n",
    "across with an average": f"Series,{','.join(DATES)},Average\nIT 2Y,3.25,3.5,3.75,3.5\n"
    "IT 10Y,4.5,,4.25,4.4",
    "across in serials": "date,45306,45307,45308\nIT 2Y,3.25,3.5,3.75\nIT 10Y,4.5,,4.25\n",
    "across with a unit": f"Series,Unit,{','.join(DATES)}\nIT 2Y,%,3.25,3.5,3.75\nIT 10Y,%,4.5,,4.25\n",
    "side by side": "IT 2Y,,,IT 10Y,\nDate,PX_LAST,,Date,PX_LAST\n2024-01-15,3.25,,2024-01-15,4.5\n"
    "2024-01-16,3.5,,2024-01-17,4.25\n2024-01-17,3.75,,,\n",
    "side by side, the second longer": "Date,IT 2Y,Date,IT 10Y\n2024-01-17,3.75,2024-01-15,4.5\n"
    "2024-01-16,3.5,2024-01-16,\n2024-01-15,3.25,,\n,,2024-01-17,4.25\n",
    "another date between": "date,IT 2Y,settlement date,IT 10Y\n2024-01-15,3.25,2024-01-17,4.5\n"
    "2024-01-16,3.5,2024-01-18,\n2024-01-17,3.75,2024-01-19,4.25\n",
    "long": long_form("date,series,value", "{day},IT {tenor},{value}"),
    "long under other names": long_form("when,what,level", "{day},IT {tenor},{value}"),
    "long with a tenor": long_form("Tenor,Country,Date,Yield", "{tenor},IT,{day},{value}"),
    "long with a maturity": long_form("date,country,maturity,rate", "{day},IT,{tenor},{value}"),
    "long in years": long_form("date,name,years,rate", "{day},IT,{tenor},{value}").replace("Y,", ","),
    "long with attributes": long_form(
        "KEY,FREQ,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,TITLE",
        "IT {tenor},B,{day},{value},A,2,Bond {tenor}",
    ),
    "long with vintages": long_form(
        "realtime_start,realtime_end,date,series_id,value", "2024-02-01,9999-12-31,{day},IT {tenor},{value}"
    ),
    "a curve in each row": "date,country,2Y,10Y\n" + ROWS.replace(",3.", ",IT,3."),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_reads_as_the_clean_table(layout):
    assert columns(LAYOUTS[layout]) == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        ",IT,,DE,\ndate,2Y,10Y,2Y,10Y\n2024-01-15,1,2,3,4\n2024-01-16,1,2,3,4",
        "country,IT,IT,DE,DE\ntenor,2Y,10Y,2Y,10Y\ndate,,,,\n2024-01-15,1,2,3,4\n2024-01-16,1,2,3,4",
        ",,IT,,DE\ndate,2Y,10Y,2Y,10Y\n2024-01-15,1,2,3,4\n2024-01-16,1,2,3,4",
        "Title\n,IT,,DE,\nyears,2,10,2,10\n2024-01-15,1,2,3,4\n2024-01-16,1,2,3,4",
        "country,tenor,2024-01-15,2024-01-16\nIT,2Y,1,1\n,10Y,2,2\nDE,2Y,3,3\n,10Y,4,4",
    ],
)
def test_series_and_tenors_in_two_headers_are_joined(text):
    expected = {"IT 2Y": [1, 1], "IT 10Y": [2, 2], "DE 2Y": [3, 3], "DE 10Y": [4, 4]}
    assert columns(text) == {"date": DATES[:2], **expected}


def test_a_lone_series_takes_its_ticker_and_not_its_field():
    text = "Start,2024-01-01\n,IT 2Y\n,Last Price\nDates,PX_LAST\n2024-01-15,3.25\n2024-01-16,3.5"
    assert list(columns(text)) == ["date", "IT 2Y"]


def test_a_lone_series_takes_its_name_from_the_settings_above_it():
    text = "Security,IT 2Y\nPeriod,D\nCurrency,EUR\n\nDate,PX_LAST\n2024-01-15,3.25\n2024-01-16,3.5"
    assert list(columns(text)) == ["date", "IT 2Y"]


def test_a_title_with_a_remark_at_its_right_names_no_series():
    assert list(columns("Yields,,(per cent a year)\ndate,2Y,10Y\n" + ROWS)) == ["date", "2Y", "10Y"]


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("Date,3,2\n,Month,Year\n", ["3M", "2Y"]),
        (",Maturity (years),\nDate,3,10\n", ["3Y", "10Y"]),
        ("date,Mar 24,Jun 24\n", ["Mar 24", "Jun 24"]),
    ],
)
def test_labels_that_are_numbers_or_dates(header, labels):
    assert list(columns(header + ROWS.split()[0])) == ["date", *labels]


def test_blocks_of_dates_across_may_follow_each_other():
    text = f",{','.join(DATES)}\n1w,1,2,3\n\n,2024-02-13,2024-02-14,2024-02-15,2024-02-16\n1w,4,5,6,7"
    assert columns(text)["1w"] == [1, 2, 3, 4, 5, 6, 7]


def test_series_may_be_named_by_numbers():
    text = "date,id,price\n2024-01-15,1,99\n2024-01-15,2,98\n2024-01-16,1,97"
    assert columns(text) == {"date": DATES[:2], "1": [99, 97], "2": [98, None]}
    assert columns("date,ID,NO\n2024-01-15,72,9\n2024-01-16,75,9")["ID"] == [72, 75]  # two countries


def test_a_gap_in_aligned_text_stays_in_its_column():
    text = "date        3M    6M\n2024-01-15  1.5   1.6\n2024-01-16        1.7\n2024-01-17  1.4   1.8"
    assert columns(text) == {"date": DATES, "3M": [1.5, None, 1.4], "6M": [1.6, 1.7, 1.8]}
    assert "Row 3 has 2 cells" in refusal(re.sub(" +", " ", text))


@pytest.mark.parametrize(
    "text",
    [
        "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Annual\n2023,,,,,,,,,,,1,2,1.5\n2024,3",
        "Year,Month,value\n2023,Nov,1\n,Dec,2\n2024,Jan,3",
        "year,period,value\n2023,M11,1\n2023,M12,2\n2024,M01,3",
    ],
)
def test_years_and_months_that_stand_apart(text):
    assert columns(text) == {"date": ["2023-11-30", "2023-12-31", "2024-01-31"], "value": [1, 2, 3]}


def test_years_across_are_not_outdone_by_a_date_in_the_title():
    text = "Updated,2024-06-28\n\nCountry,2021,2022,2023\nItaly,1.9,8.2,5.6"
    assert columns(text) == {"date": ["2021-12-31", "2022-12-31", "2023-12-31"], "Italy": [1.9, 8.2, 5.6]}


def test_a_lone_series_is_not_named_after_its_metadata():
    assert list(columns("Source,Bank\nStand,rate\n2024-01-15,3.25\n2024-01-16,3.5")) == ["date", "rate"]


@pytest.mark.parametrize(
    "text",
    ["date,IT 2Y\n2024-01-15,3.25", ",2024-01-15\nIT 2Y,3.25", "date,series,value\n2024-01-15,IT 2Y,3.25"],
)
def test_one_date_is_a_table(text):
    assert columns(text) == {"date": DATES[:1], "IT 2Y": [3.25]}


def test_a_file_with_no_header_keeps_its_first_row():
    assert columns(ROWS) == {"date": DATES, "column 2": CLEAN["IT 2Y"], "column 3": CLEAN["IT 10Y"]}


def test_numbers_for_labels_are_not_data():
    assert list(columns("date,2,10\n" + ROWS)) == list(columns(",2,10\n" + ROWS)) == ["date", "2", "10"]


def test_a_series_that_starts_late_keeps_its_name():
    days = [f"{year}-{month:02}-01" for year in range(1900, 2000) for month in range(1, 13)]
    text = "date,old,new\n" + "".join(f"{day},1,\n" for day in days) + "2000-01-01,1,2\n"
    assert columns(text)["new"][-2:] == [None, 2]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADER + ROWS + "2024-01-15,3.3,4.5\n", ["2024-01-15", "twice", "IT 2Y"]),
        (LAYOUTS["long"] + "\n2024-01-16,IT 2Y,9", ["2024-01-16", "twice", "IT 2Y"]),
        (LAYOUTS["flags"] + "\n2024-01-15,9,P,9,P", ["2024-01-15", "twice"]),
        (HEADER + ROWS.replace("2024-01-16", ""), ["no date", "row 3"]),
        (HEADER + ROWS.replace("2024-01-15", ""), ["no date", "row 2"]),
        (HEADER + ROWS.replace("2024-01-15", "2024-0l-15"), ["2024-0l-15", "row 2"]),
        (HEADER + ROWS.replace("2024-01-17", "2024-0l-17"), ["2024-0l-17", "row 4"]),
        (HEADER + ROWS.replace("2024-01-16", "2024-02-30"), ["2024-02-30", "row 3"]),
        (HEADER + ROWS.replace("3.25", "3,25"), ["more cells", "row 2"]),
        (HEADER + ROWS + "\ndate,DE 2Y,DE 10Y\n2024-01-18,1,2\n", ["second table", "row 6"]),
        ("date,IT 2Y,IT 2Y\n" + ROWS, ["More than one column", "IT 2Y"]),
        (HEADER + ROWS + '2024-01-18,"3.1', ["quote", "row 5"]),
        (HEADER + "2024-01-15,1,2\nday two,1,2\nday three,1,2", ["no date", "'day two' in row 3"]),
        ("date,11M\n2024-01-15,1\ndate,1M\n2024-01-16,2", ["second table", "row 3"]),
        ("IT 2Y\ndate,value\n2024-01-15,1\nDE 2Y\ndate,value\n2024-01-16,2", ["second table", "'DE 2Y'"]),
        (HEADER + ROWS.replace("3.5,", "1,214.5,"), ["thousands separator", "Row 3"]),
        ("date,1,2\n2024-01-15,1.5,2.5\ndate,1,2\n2024-01-16,1.6,2.6", ["'date' in row 3"]),
        ("date,IT 2Y\n24-01-15,3.25", ["year may well come first", "date_format"]),
        (HEADER, ["no rows"]),
        ("date,comment\n2024-01-15,calm\n2024-01-16,busy", ["No column holds numbers", "comment"]),
        ("", ["empty"]),
        ("<!DOCTYPE html><html>Please log in</html>", ["web page"]),
    ],
)
def test_a_fault_is_refused_by_name(text, words):
    message = refusal(text)
    assert all(word in message for word in words), message


def test_a_short_first_block_of_dates_across_is_kept():
    blocks = "tenor,2024-01-11,2024-01-12\n3m,1,2\ntenor,2024-01-15,2024-01-16,2024-01-17\n3m,3,4,5\n"
    assert columns(blocks) == {"date": ["2024-01-11", "2024-01-12", *DATES], "3m": [1, 2, 3, 4, 5]}


def test_notes_say_what_was_left_out():
    assert "4 rows, starting with 'Average' in row 6" in noted(LAYOUTS["footers"])
    assert "starting with 'From'" in noted(LAYOUTS["dated metadata"])
    assert "'flag'" in noted(LAYOUTS["flags"])
    assert "long form" in noted(LAYOUTS["long"])
    assert "across" in noted(LAYOUTS["across"])
