"""EURIBOR against its banks' CDS, three countries over Germany, and a rating index against the wrong CDS."""

from tests.spreadlens.models.quadratic import real_case as euribor

FILES = (
    euribor.FILES
    | euribor.MORE_FILES
    | {
        "yields": "sovereign/yields_daily.csv",
        "bbb": "recent/bbb_spread_daily.csv",
        "cdx": "recent/cdx_daily.csv",
    }
)
EURIBOR = euribor.REQUEST | {
    "model": "pass_through",
    "inputs": {
        "spreads": euribor.REQUEST["inputs"]["spreads"],
        "credit": euribor.BANKS_1Y,
        "liquidity_proxy": euribor.REQUEST["inputs"]["liquidity_proxy"],
    },
}
RECENT_EURIBOR = {
    "model": "pass_through",
    "inputs": {"spreads": euribor.RECENT_SPREADS, "credit": {"dataset": "cdx", "unit": "bp"}},
}
BBB = {
    "model": "pass_through",
    "inputs": {
        "spreads": {"dataset": "bbb", "unit": "percent"},
        "credit": {"dataset": "cdx", "unit": "bp"},
        "liquidity_proxy": {"dataset": "stress_index", "columns": ["funding"]},
    },
}


def over_germany(*countries):
    def less_germany(dataset, tenor, unit):
        given = {"dataset": dataset, "unit": unit}
        columns = [f"{country}_{tenor}" for country in countries]
        return given | {"columns": columns, "minus": given | {"columns": [f"DE_{tenor}"]}}

    spreads, credit = less_germany("yields", "10Y", "percent"), less_germany("sovereign_cds", "5Y", "bp")
    return {"model": "pass_through", "inputs": {"spreads": spreads, "credit": credit}}
