"""EURIBOR less the EONIA swap rate, 2008 to 2013, with public stand-ins for the paper's proxies."""

FILES = {
    "euribor": "interbank/euribor_daily.csv",
    "ois": "interbank/eonia_swap_daily.csv",
    "bank_cds": "interbank/bank_cds_5y_europe_daily.csv",
    "bank_cds_curves": "interbank/bank_cds_term_structure_daily.csv",
    "ois_minus_aaa": "interbank/ois_minus_aaa_govt_daily.csv",
    "vstoxx": "interbank/vstoxx_daily.csv",
}
MORE_FILES = {
    "drivers": "sovereign/drivers_daily.csv",
    "sovereign_cds": "sovereign/cds_daily.csv",
    "recent_euribor": "recent/euribor_daily.csv",
    "estr": "recent/estr_ois_zero_daily.csv",
    "stress_index": "recent/ofr_stress_daily.csv",
}
BANKS = ("deutsche_bank", "commerzbank", "barclays", "hsbc", "ubs")
BANKS_1Y = {"dataset": "bank_cds_curves", "columns": [f"{bank}_1y" for bank in BANKS], "unit": "bp"}
CONVENIENCE_YIELD = {"dataset": "ois_minus_aaa", "columns": ["ois_minus_aaa_3m"]}
REQUEST = {
    "model": "quadratic",
    "inputs": {
        "spreads": {
            "dataset": "euribor",
            "columns": ["euribor_3m", "euribor_6m", "euribor_9m", "euribor_12m"],
            "unit": "percent",
            "quote": "act360",
            "minus": {"dataset": "ois", "unit": "percent", "quote": "act360"},
        },
        "credit_proxy": {"dataset": "bank_cds"},
        "liquidity_proxy": [CONVENIENCE_YIELD, {"dataset": "vstoxx"}],
    },
    "start": "2008-01-04",
    "end": "2013-09-13",
    "frequency": "weekly",
}


def with_inputs(**inputs):
    return REQUEST | {"inputs": REQUEST["inputs"] | inputs}


ANCHORED = with_inputs(credit_proxy=BANKS_1Y) | {"options": {"variant": "anchored"}}
POOR_PROXY_REQUEST = with_inputs(liquidity_proxy=CONVENIENCE_YIELD)
_BANKS, _LIQUIDITY = (REQUEST["inputs"][role] for role in ("credit_proxy", "liquidity_proxy"))
_SOVEREIGNS = {"dataset": "sovereign_cds", "columns": ["IT_5Y", "ES_5Y"]}
OTHER_PROXIES = {
    "The euro-sterling rate as credit": with_inputs(
        credit_proxy={"dataset": "drivers", "columns": ["EURGBP"]}
    ),
    "Italian and Spanish CDS as credit": with_inputs(credit_proxy=_SOVEREIGNS),
    "Banks' and sovereigns' CDS as credit": with_inputs(credit_proxy=[_BANKS, _SOVEREIGNS]),
    "The proxies swapped": with_inputs(credit_proxy=_LIQUIDITY, liquidity_proxy=_BANKS),
}
RECENT_SPREADS = {
    "dataset": "recent_euribor",
    "columns": ["euribor_1m", "euribor_3m", "euribor_6m"],
    "unit": "percent",
    "quote": "act360",
    "minus": {"dataset": "estr", "unit": "percent", "quote": "annual"},
}
