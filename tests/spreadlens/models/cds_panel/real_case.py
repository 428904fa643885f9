"""EURIBOR over EONIA swaps and ten banks' CDS, 2008 to 2013."""

FILES = {
    "euribor": "interbank/euribor_daily.csv",
    "ois": "interbank/eonia_swap_daily.csv",
    "cds": "interbank/bank_cds_term_structure_daily.csv",
}
BANKS = (
    "bank_of_america",
    "citigroup",
    "goldman_sachs",
    "jpmorgan",
    "wells_fargo",
    "deutsche_bank",
    "commerzbank",
    "barclays",
    "hsbc",
    "ubs",
)
REQUEST = {
    "model": "cds_panel",
    "inputs": {
        "unsecured": {
            "dataset": "euribor",
            "columns": ["euribor_3m", "euribor_6m", "euribor_9m", "euribor_12m"],
            "unit": "percent",
            "quote": "act360",
        },
        "risk_free": {"dataset": "ois", "unit": "percent", "quote": "act360"},
        "cds": {"dataset": "cds", "unit": "bp"},
    },
    "start": "2008-01-01",
    "end": "2013-12-31",
}
