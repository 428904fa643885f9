"""A risk job's headline figures, for a terminal."""

from collections.abc import Mapping
from typing import Any

from spreadlens.cli.printing import print_table

_NAMES = {"fx": "FX", "other": "other spread"}


def print_risk(summary: Mapping[str, Any]) -> None:
    """The value, and the P&L and VaR by risk."""
    currency = f" {summary['currency']}" if summary["currency"] else ""
    pnl, var = summary["pnl_by_risk"], summary["var_by_risk"]
    rows = [
        [_NAMES.get(risk, risk), f"{pnl[risk]:+z,.0f}", f"{var[risk]:z,.0f}" if risk in var else None]
        for risk in pnl
        if round(pnl[risk]) or round(var.get(risk, 0))
    ]
    rows.append(["total", f"{summary['pnl']:+z,.0f}", f"{summary['var']:z,.0f}"])
    headings = [
        "Risk",
        f"P&L since {summary['since']}",
        f"{summary['horizon_days']}-day {100 * summary['level']:g}% VaR",
    ]
    title = (
        f"{summary['positions']:,} positions, worth {summary['value']:z,.0f}{currency} on {summary['date']}"
    )
    print_table(headings, rows, title, 1)
    if "worst_scenario" in summary:
        worst = [summary["worst_scenario"], f"{summary['worst_scenario_pnl']:+z,.0f}"]
        print_table(["Scenario", "P&L"], [worst], "Worst scenario", 1)
