"""The real cases: three countries through the euro crisis, and Diebold and Li's Treasury curve."""

FILES = {
    "yields": "sovereign/yields_daily.csv",
    "cds": "sovereign/cds_daily.csv",
    "drivers": "sovereign/drivers_daily.csv",
    "inflation": "sovereign/inflation_monthly.csv",
}
TENORS = ("1Y", "2Y", "5Y", "10Y", "20Y", "30Y")
CURVES = [f"{country}_{tenor}" for country in ("DE", "FR", "US") for tenor in TENORS]
REQUEST = {
    "model": "sovereign",
    "start": "2008-11-11",
    "end": "2014-02-28",
    "inputs": {
        "yields": {"dataset": "yields", "columns": CURVES, "unit": "percent"},
        "credit": {"dataset": "cds", "unit": "bp"},
        "market_liquidity": {"dataset": "drivers", "columns": ["TED"], "unit": "percent"},
    },
}
FRANCE = [{"name": "france", "shocks": [{"risk": "credit", "series": ["FR"], "bp": 100}]}]

DIEBOLD_LI_FILE = "reference/diebold_li_monthly.csv"
MONTHS = (3, 6, 9, 12, 15, 18, 21, 24, 30, 36, 48, 60, 72, 84, 96, 108, 120)
DIEBOLD_LI = {
    "model": "sovereign",
    "inputs": {"yields": {"dataset": "US", "columns": [f"Y{count}M" for count in MONTHS], "unit": "percent"}},
    "options": {"dynamics": "var1", "errors": "diagonal"},
}

RECENT_FILE = "recent/government_daily.csv"
RECENT = {"model": "sovereign", "inputs": {"yields": {"dataset": "recent", "unit": "percent"}}}
