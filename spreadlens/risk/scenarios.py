"""What a stress test asks for, whatever the model."""

from dataclasses import dataclass
from typing import Literal

from spreadlens.markets.tenors import Tenor
from spreadlens.risk.portfolios import Portfolio

ShockRisk = Literal["credit", "liquidity", "macro", "other"]
ShockSize = Literal["sd", "bp", "jumps", "quantile"]


@dataclass(frozen=True)
class Shock:
    """A move in one risk's driver by `amount`, measured in `size`. Empty `series` or `tenors` mean all."""

    risk: ShockRisk
    amount: float
    size: ShockSize = "sd"
    series: tuple[str, ...] = ()
    tenors: tuple[Tenor, ...] = ()


@dataclass(frozen=True)
class Scenario:
    """Shocks that strike together."""

    name: str
    shocks: tuple[Shock, ...]


BASE = Scenario("base", ())


@dataclass(frozen=True)
class Plan:
    """A whole stress test. With no portfolios, the model stresses its own default books."""

    scenarios: tuple[Scenario, ...]
    portfolios: tuple[Portfolio, ...] = ()
    row: int = -1
    """The date to stress, as a position in the sample."""
    horizon_days: int = 10
    """In business days."""
    levels: tuple[float, ...] = (0.99,)
    paths: int = 100_000
    risks: tuple[ShockRisk, ...] = ()
    """Those to move up and down in search of the scenarios that hurt each book."""


USUAL_RISKS: tuple[ShockRisk, ...] = ("credit", "liquidity")


def usual_scenarios(risks: tuple[ShockRisk, ...] = USUAL_RISKS) -> tuple[Scenario, ...]:
    """Each risk up by one standard deviation, and then all of them together."""
    alone = tuple(Scenario(risk, (Shock(risk, 1.0),)) for risk in risks)
    together = Scenario("combined", tuple(Shock(risk, 1.0) for risk in risks))
    return (*alone, together) if len(risks) > 1 else alone
