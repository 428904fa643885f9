"""TRACE's cancellations, corrections and reversals, against a plain version of Dick-Nielsen's filter."""

import itertools

import numpy as np
import pandas as pd
import pytest

from spreadlens.intake.reading import read_table
from spreadlens.models.hawkes.records import Cleaner, read_bonds
from spreadlens.models.hawkes.trades import read_trades, withdraw

BONDS = read_bonds(pd.DataFrame({"bond": ["012345AB6"], "coupon": 5, "maturity": "2030-06-15"}))[0]
TERMS = ["trd_exctn_dt", "rptd_pr", "entrd_vol_qt", "rpt_side_cd", "cntra_mp_id"]
TRADE = {
    "cusip_id": "012345AB6",
    "trd_exctn_dt": "2011-03-14",
    "trd_exctn_tm": "10:00:00",
    "trd_rpt_dt": "2011-03-14",
    "msg_seq_nb": None,
    "orig_msg_seq_nb": None,
    "trc_st": "T",
    "asof_cd": None,
    "rptd_pr": 100.0,
    "entrd_vol_qt": 50_000,
    "rpt_side_cd": "B",
    "cntra_mp_id": "C",
}
OTHER = TRADE | {"trd_exctn_tm": "08:00:00", "rptd_pr": 90.0}


def cleaned(reports, *, uploaded=True):
    table = pd.DataFrame(reports)
    if uploaded:
        table = read_table(table.to_csv(index=False).encode()).frame
    cleaner = Cleaner(read_trades(table, BONDS))
    withdraw(cleaner)
    return cleaner


def left(reports, **how):
    """The day, time and price of each trade that stands."""
    rows = cleaned(reports, **how).rows
    return sorted(zip(rows["day"].astype(int), rows["time"].astype(int), rows["price"], strict=True))


def brief(reports):
    return sorted(
        (
            int(np.datetime64(one["trd_exctn_dt"], "D").astype(int)),
            3600 * int(one["trd_exctn_tm"][:2]) + 60 * int(one["trd_exctn_tm"][3:5]),
            one["rptd_pr"],
        )
        for one in reports
    )


def plain_filter(reports, since_2012):
    """The published steps, one comparison at a time."""

    def same(first, second, *more):
        return all(first[key] == second[key] for key in (*TERMS, *more))

    def having(*statuses):
        return [one for one in reports if one["trc_st"] in statuses]

    def names(first, second, key="orig_msg_seq_nb"):
        return first[key] == second["msg_seq_nb"] and first["trd_exctn_dt"] == second["trd_exctn_dt"]

    if since_2012:
        return [
            one
            for one in having("T", "R")
            if not any(names(x, one, "msg_seq_nb") and same(x, one) for x in having("X", "C"))
            and not any(names(y, one) and same(y, one) for y in having("Y"))
        ]
    standing = [one for one in having("T", "W") if not any(names(x, one) for x in having("C", "W"))]
    trades = [one for one in standing if one["asof_cd"] not in ("R", "X")]
    for reversal in (one for one in standing if one["asof_cd"] in ("R", "X")):
        twins = [
            one
            for one in trades
            if same(one, reversal, "trd_exctn_tm") and one["trd_rpt_dt"] <= reversal["trd_rpt_dt"]
        ]
        if twins:
            trades.remove(twins[0])
    return [one for one in trades if one["asof_cd"] != "D"]


def history(trade, events, since_2012, numbers):
    """The reports that these events send, and the trade as it then stands, if it does."""
    latest = trade | {"msg_seq_nb": next(numbers)}
    reports, standing, later = [latest], latest, str(np.datetime64(trade["trd_exctn_dt"]) + 30)

    def send(**fields):
        reports.append(
            latest | {"msg_seq_nb": next(numbers), "orig_msg_seq_nb": latest["msg_seq_nb"]} | fields
        )
        return reports[-1]

    for event in events:
        if event in ("reprice", "retime", "resend"):
            change = {"reprice": {"rptd_pr": latest["rptd_pr"] + 0.5}, "retime": {"trd_exctn_tm": "16:30:00"}}
            if since_2012:
                reports.append(latest | {"trc_st": "C"})
            latest = standing = send(trc_st="R" if since_2012 else "W", **change.get(event, {}))
        elif event == "cancel":
            reports.append(latest | {"trc_st": "X"}) if since_2012 else send(trc_st="C")
            standing = None
        elif since_2012:
            send(trc_st="Y", asof_cd="R", trd_rpt_dt=later)
            standing = None
        else:
            traded, standing = latest, None
            wrong = {"rptd_pr": 77.0} if event == "mend_reversal" else {}
            latest = send(trc_st="T", asof_cd="R", trd_rpt_dt=later, orig_msg_seq_nb=None, **wrong)
            if event == "mend_reversal":
                send(trc_st="W", rptd_pr=traded["rptd_pr"])
            elif event == "cancel_reversal":
                send(trc_st="C")
                standing = traded
    return reports, [standing] if standing else []


def stories(since_2012):
    ends = [(), ("cancel",), ("reverse",)] + [("mend_reversal",), ("cancel_reversal",)] * (not since_2012)
    corrections = [c for n in range(3) for c in itertools.product(("reprice", "retime", "resend"), repeat=n)]
    return [first + end for first in corrections for end in ends]


@pytest.mark.slow
@pytest.mark.parametrize("since_2012", [False, True])
def test_every_pair_of_histories_of_twin_trades_leaves_what_truly_stands(since_2012):
    """Each day has two trades of the same terms, and numbers start again each day."""
    reports, truth, expected = [], [], []
    pairs = itertools.product(stories(since_2012), repeat=2)
    for day, pair in zip(pd.date_range("1995-01-02", periods=5000).strftime("%F"), pairs, strict=False):
        numbers, sent = itertools.count(1), []
        for time, events in zip(("10:00:00", "15:00:00"), pair, strict=True):
            trade = TRADE | {"trd_exctn_dt": day, "trd_rpt_dt": day, "trd_exctn_tm": time}
            some, standing = history(trade, events, since_2012, numbers)
            sent, truth = sent + some, truth + standing
        reports += sent
        expected += plain_filter(sent, since_2012)
    assert brief(expected) == brief(truth)
    shuffled = [reports[i] for i in np.random.default_rng(0).permutation(len(reports))]
    assert left(shuffled, uploaded=False) == brief(expected)


@pytest.mark.parametrize("since_2012", [False, True])
def test_histories_are_followed_in_a_file_without_numbers(since_2012):
    reports, truth = [], []
    told = [events for events in stories(since_2012) if since_2012 or "retime" not in events]
    for day, events in zip(pd.date_range("2010-01-04", periods=99).strftime("%F"), told, strict=False):
        some, standing = history(
            TRADE | {"trd_exctn_dt": day, "trd_rpt_dt": day}, events, since_2012, itertools.count(1)
        )
        reports += [{key: cell for key, cell in one.items() if "seq" not in key} for one in some]
        truth += standing
    assert left(reports) == brief(truth)


LATER = {"trd_rpt_dt": "2011-03-16"}
NOON = {"trd_exctn_tm": "12:00:00"}


@pytest.mark.parametrize(
    ("changes", "standing"),
    [
        ([LATER | {"asof_cd": "R"}, NOON | {"asof_cd": "A", "trd_rpt_dt": "2011-03-17"}], [1]),
        ([{}, NOON, NOON | LATER | {"asof_cd": "R"}], [0]),
        ([{}, NOON | LATER | {"asof_cd": "R"}], []),
        ([{}, {"rpt_side_cd": "S", "asof_cd": "R"}], [0]),
        ([{}, {"cntra_mp_id": "D", "asof_cd": "R"}], [0]),
        ([{}, LATER | {"asof_cd": "X"}], []),
        ([{}, {"asof_cd": "D"}, LATER | {"asof_cd": "X"}], [0]),
        ([{"asof_cd": "D"}], []),
        ([{"msg_seq_nb": 1}, {"msg_seq_nb": 1}, {"msg_seq_nb": 1, "trc_st": "X"}], []),
        ([{"msg_seq_nb": 1}, LATER | {"msg_seq_nb": 5, "orig_msg_seq_nb": 2, "trc_st": "Y"}], [0]),
        (
            [
                {"msg_seq_nb": 1, "trd_exctn_dt": "2011-03-11"},
                {"msg_seq_nb": 2, "orig_msg_seq_nb": 1, "trc_st": "W"},
            ],
            [1],
        ),
    ],
)
def test_a_report_undoes_only_the_trade_that_it_can_mean(changes, standing):
    reports = [TRADE | change for change in changes]
    assert left([OTHER, *reports]) == brief([OTHER, *(reports[i] for i in standing)])


@pytest.mark.parametrize(
    ("usual", "odd", "rule"),
    [
        ({"spcl_trd_fl": None}, {"spcl_trd_fl": "Y"}, "special_price"),
        ({"wis_fl": "N"}, {"wis_fl": "Y"}, "when_issued"),
        ({"days_to_sttl_ct": "003"}, {"days_to_sttl_ct": "030"}, "long_settlement"),
        ({"stlmnt_dt": "20110321"}, {"stlmnt_dt": "20110322"}, "long_settlement"),
    ],
)
def test_a_trade_on_special_terms_is_dropped(usual, odd, rule):
    cleaner = cleaned([OTHER | usual, TRADE | odd])
    assert (cleaner.rows["price"].tolist(), cleaner.counts[-1]) == ([90], (rule, 1, 1))


def test_a_trade_between_dealers_counts_once():
    buy, sell = TRADE | {"cntra_mp_id": "D"}, TRADE | NOON | {"cntra_mp_id": "D", "rpt_side_cd": "S"}
    alone = buy | {"rptd_pr": 99.0}
    assert left([buy, sell, alone, TRADE]) == brief([sell, alone, TRADE])


@pytest.mark.parametrize("uploaded", [False, True])
def test_a_standard_files_two_columns_of_sides_are_merged(uploaded):
    bare = {key: cell for key, cell in TRADE.items() if key not in ("rpt_side_cd", "cntra_mp_id")}
    sides = [("B", None, None), ("D", None, None), (None, "S", "C"), (None, "S", "D")]
    keys = ("diss_rptg_side_cd", "side", "contra_party_type")
    reports = [bare | dict(zip(keys, cells, strict=True)) for cells in sides]
    assert cleaned(reports, uploaded=uploaded).rows["side"].tolist() == [-1, 0, 1, 0]


def test_finras_own_file_needs_no_renaming():
    text = (
        "Record Count Num|Reference Number|Trade Status|CUSIP|When Issued Indicator|Quantity|Price|"
        "As Of Indicator|Execution Date|Execution Time|Trade Report Date|Trade Report Time|"
        "Trade Settlement Date|Buy/Sell Indicator|Contra Party Indicator|Prior Reference Number\n"
        "1|0000101|T|012345AB6|N|50000.00|99.500000||20130314|093000|20130314|093010|20130319|B|C|\n"
        "2|0000102|T|012345AB6|N|50000.00|99.500000||20130314|093000|20130314|093015|20130319|B|C|\n"
        "3|0000103|T|012345AB6|Y|50000.00|98.000000||20130314|101500|20130314|101510|20130319|S|D|\n"
        "4|0000007|Y|012345AB6|N|50000.00|99.500000|R|20130314|093000|20130614|080000|20130319|B|C|0000102\n"
        "201306141900000000000004\n"
    )
    cleaner = Cleaner(read_trades(read_table(text.encode()).frame, BONDS))
    withdraw(cleaner)
    assert cleaner.rows.index.tolist() == [0]
