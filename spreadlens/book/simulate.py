"""A simulated market and book, for the demo and the examples. Nothing in them is real."""

import numpy as np
import pandas as pd

from spreadlens.arrays import Array

TENORS = {"6M": 0.5, "1Y": 1, "2Y": 2, "5Y": 5, "10Y": 10, "30Y": 30}
DATES = pd.bdate_range(end="2024-06-28", periods=1430, name="date")


def example_tables(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """The example's datasets, by name. A spread is its CDS times a pass-through, plus a liquidity premium."""
    mood = _volatility(rng)
    euro, dollar = _curve(rng, mood, 2.6), _curve(rng, mood, 3.9)
    credit = {
        name: level * np.exp(_walk(rng, mood, 0.018))
        for name, level in (("periphery", 130), ("corporate", 90))
    }
    liquidity = np.exp(_walk(rng, mood, 0.028))
    periphery = 0.85 * credit["periphery"] + 45 * liquidity + _walk(rng, mood, 0.2)
    corporate = 0.95 * credit["corporate"] + 60 * liquidity + _walk(rng, mood, 0.2)
    slopes = {"2Y": 0.7, "5Y": 1.0, "10Y": 1.15}
    columns = {
        "rates": {
            f"{name} {tenor}": curve[:, i].round(3)
            for name, curve in (("EUR", euro), ("USD", dollar))
            for i, tenor in enumerate(TENORS)
        },
        "spreads": {
            f"{name} {tenor}": (slope * spread).round(1)
            for name, spread in (("periphery", periphery), ("corporate", corporate))
            for tenor, slope in slopes.items()
        },
        "cds": {f"{name} 5Y": spread.round(1) for name, spread in credit.items()},
        "liquidity": {"bid_ask": (4 * liquidity * np.exp(rng.normal(0, 0.02, len(DATES)))).round(2)},
        "fx": {"EURUSD": (1.1 * np.exp(_walk(rng, mood, 0.004))).round(4)},
    }
    tables = {name: pd.DataFrame(each, DATES).reset_index() for name, each in columns.items()}
    tables["book"] = _book(rng, euro[-1], dollar[-1])
    return {f"simulated-risk-{name}": table for name, table in tables.items()}


def _volatility(rng: np.random.Generator) -> Array:
    """Calm and rough spells that all markets share."""
    return np.exp(_walk(rng, np.ones(len(DATES)), 0.04, persistence=0.99))


def _walk(rng: np.random.Generator, mood: Array, size: float, persistence: float = 0.997) -> Array:
    """A slowly reverting path from zero, with fat-tailed steps of about `size`."""
    steps = size * mood * rng.standard_t(6, len(DATES)) / np.sqrt(1.5)
    return np.asarray(np.convolve(steps, persistence ** np.arange(len(DATES)))[: len(DATES)])


def _curve(rng: np.random.Generator, mood: Array, level: float) -> Array:
    """Par yields in per cent, by date and tenor."""
    years = np.array(list(TENORS.values())) / 2.5
    slope = -np.expm1(-years) / years
    factors = level + _walk(rng, mood, 0.04), -0.6 + _walk(rng, mood, 0.035), _walk(rng, mood, 0.06)
    return np.column_stack(factors) @ np.array([np.ones(len(years)), slope, slope - np.exp(-years)])


def _book(rng: np.random.Generator, euro: Array, dollar: Array) -> pd.DataFrame:
    today, rows = DATES[-1], list[dict[str, object]]()
    for desk, kind, curve, count, millions, over, terms in (
        ("governments", "bond", "EUR", 10, 12, 0.0, (1, "ACT/ACT")),
        ("governments", "bond", "periphery", 10, 14, 1.4, (2, "ACT/ACT")),
        ("governments", "swap", "EUR", 5, -28, 0.0, (1, "30/360")),
        ("credit", "bond", "corporate", 16, 9, 1.4, (1, "ACT/ACT")),
        ("credit", "swap", "EUR", 3, -28, 0.0, (1, "30/360")),
        ("credit", "floater", "corporate", 4, 8, None, (4, "ACT/360")),
        ("credit", "cds", "corporate CDS", 2, -20, None, (4, "ACT/360")),
        ("treasury", "deposit", "EUR", 3, 20, 0.1, (1, "ACT/360")),
        ("treasury", "bond", "USD", 4, 6, 0.0, (2, "ACT/ACT")),
    ):
        for _ in range(count):
            years = rng.uniform(0.1, 0.9) if kind == "deposit" else rng.uniform(2, 6 if over is None else 14)
            par = np.interp(years, list(TENORS.values()), dollar if curve == "USD" else euro)
            floats = kind in ("swap", "floater")
            rows.append(
                {
                    "id": f"{kind.upper()}-{len(rows) + 1:03}",
                    "desk": desk,
                    "type": kind,
                    "curve": curve,
                    "currency": "USD" if curve == "USD" else "EUR",
                    "notional": round(millions * rng.uniform(0.4, 1.6)) * 1_000_000,
                    "coupon": 1.0 if over is None else round(8 * (par + over + rng.normal(0, 0.3))) / 8,
                    "start": today - pd.Timedelta(days=int(rng.integers(20, 80)))
                    if kind == "deposit"
                    else None,
                    "maturity": today + pd.Timedelta(days=round(365 * years)),
                    "frequency": terms[0],
                    "day_count": terms[1],
                    "float_frequency": 4 if floats else None,
                    "float_day_count": "ACT/360" if floats else None,
                    "fixing": round(euro[0] + rng.normal(0, 0.05), 3) if floats else None,
                    "recovery": 0.4 if kind == "cds" else None,
                }
            )
    return pd.DataFrame(rows).astype({"notional": "int64"})
