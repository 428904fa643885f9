"""EURIBOR less the EONIA swap rate, 2008 to 2013, with public stand-ins for the paper's proxies."""

FILES = {
    "euribor": "interbank/euribor_daily.csv",
    "ois": "interbank/eonia_swap_daily.csv",
    "bank_cds": "interbank/bank_cds_5y_europe_daily.csv",
    "bank_cds_curves": "interbank/bank_cds_term_structure_daily.csv",
    "ois_minus_aaa": "interbank/ois_minus_aaa_govt_daily.csv",
    "vstoxx": "interbank/vstoxx_daily.csv",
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
POOR_PROXY_REQUEST = {**REQUEST, "inputs": {**REQUEST["inputs"], "liquidity_proxy": CONVENIENCE_YIELD}}
