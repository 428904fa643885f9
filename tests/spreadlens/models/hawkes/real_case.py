"""Petrobras' and Ford's dollar bonds over Treasury par yields, July 2017 to July 2019."""

REQUEST = {
    "model": "hawkes",
    "inputs": {
        "bonds": {"dataset": "bonds"},
        "prices": {"dataset": "prices"},
        "risk_free": {"dataset": "treasury", "unit": "percent", "quote": "semiannual"},
    },
}


def files(issuer):
    return {
        "bonds": f"bonds/{issuer}_bonds.csv",
        "prices": f"bonds/{issuer}_prices.csv",
        "treasury": "bonds/treasury_daily.csv",
    }
