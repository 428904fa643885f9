"""Euro curves, 2008 to 2013. No curves by rating are public, so each bank's CDS curve stands in for one."""

import numpy as np
import pandas as pd

FILES = {
    "aaa": "interbank/aaa_government_daily.csv",
    "ois": "interbank/eonia_swap_daily.csv",
    "euribor": "interbank/euribor_daily.csv",
    "cds": "interbank/bank_cds_term_structure_daily.csv",
}
BANKS = ("barclays", "commerzbank", "deutsche_bank", "hsbc", "ubs")
MONEY_TENORS = ("3m", "6m", "9m", "12m")
REQUEST = {
    "model": "afns",
    "inputs": {
        "government": {
            "dataset": "aaa",
            "columns": [f"aaa_{tenor}" for tenor in (*MONEY_TENORS, "2y", "3y", "5y", "7y", "10y")],
            "unit": "percent",
        },
        "secured": {
            "dataset": "ois",
            "columns": [f"ois_{tenor}" for tenor in MONEY_TENORS],
            "unit": "percent",
            "quote": "act360",
        },
        "corporate": {"dataset": "stand_in", "unit": "percent"},
        "interbank": {
            "dataset": "euribor",
            "columns": [f"euribor_{tenor}" for tenor in MONEY_TENORS],
            "unit": "percent",
            "quote": "act360",
        },
    },
    "start": "2008-01-01",
    "end": "2013-12-31",
    "options": {"anchor": "deutsche_bank", "baseline_end": "2008-08-29"},
}


def datasets(locate, banks=BANKS):
    """The request's datasets. A bank's yield is its CDS premium plus the swap rate up to a year,
    and beyond that plus the government yield and the one-year gap between the two."""
    paths = {name: locate(file) for name, file in FILES.items()}
    aaa, ois, cds = (pd.read_csv(paths[name], index_col="date") for name in ("aaa", "ois", "cds"))
    swaps = {
        years: 100 * np.log1p(ois[f"ois_{12 * years:.0f}m"] / 100 * years * 365 / 360) / years
        for years in (0.5, 1)
    }
    base = {"6m": swaps[0.5], "1y": swaps[1]}
    base |= {
        tenor: aaa[f"aaa_{tenor}"] + swaps[1] - aaa["aaa_12m"] for tenor in ("2y", "3y", "5y", "7y", "10y")
    }
    yields = {
        f"{bank}_{tenor}": rate + cds[f"{bank}_{tenor}"] / 100
        for bank in banks
        for tenor, rate in base.items()
    }
    return {**paths, "stand_in": pd.DataFrame(yields).dropna(how="all").rename_axis("date").reset_index()}
