"""The parameters of every variant, with their ranges.

Dynamics are per period of the sample, and a factor is measured in its own one-period shocks. Intensities
are in per cent a year, and `var_spread` in per cent squared.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from spreadlens.errors import InputError, listing
from spreadlens.inference.parameters import Parameter, Space, check_fixed
from spreadlens.inference.pass_through import Beta
from spreadlens.intake.dates import PERIODS_A_YEAR, Frequency
from spreadlens.intake.panel import Column

Variant = Literal["separate", "pooled", "anchored"]

FACTORS = ("credit", "liquidity")
USUALLY_FIXED: dict[str, float] = {"phi_lc": 0.0, "var_proxy_c": 0.1, "var_proxy_l": 0.1}
DRIFTS = ("mu_c", "mu_l")
"""Never searched for: they follow from the other parameters unless they are fixed."""
RECOVERY = 0.9125
STARTS = 96
WARM_STARTS = 4
MAX_ITERATIONS = 1000
DRAWS = 1000
LEAST_BETA, MOST_BETA = 0.005, 100.0
"""At zero the CDS would be credit over nothing."""


@dataclass(frozen=True)
class Anchor:
    """Credit in `spread` is `beta` times the CDS, whose fitted `mean` and `deviation` are in decimals."""

    spread: Column
    mean: float
    deviation: float
    beta: Beta


@dataclass(frozen=True)
class Specification:
    """Which model to fit. `free` releases parameters that are usually fixed."""

    variant: Variant = "separate"
    frequency: Frequency = "weekly"
    fixed: dict[str, float] = field(default_factory=dict)
    free: tuple[str, ...] = ()
    recovery: float = RECOVERY
    anchor: Anchor | None = None
    """A fit of the `anchored` variant measures this for itself."""

    def __post_init__(self) -> None:
        check_fixed(self.parameters, self.fixed)
        if unknown := [name for name in self.free if name not in USUALLY_FIXED]:
            message = f"Only {listing(USUALLY_FIXED)} can be freed, not {listing(unknown)}."
            raise InputError(message, field="options.free")
        if both := [name for name in self.free if name in self.fixed]:
            raise InputError(f"{listing(both)} cannot be both fixed and free.", field="options.free")
        if not 0 <= self.recovery < 1:
            raise InputError("`recovery` must be at least 0 and under 1.", field="options.recovery")
        _require_stationary(self.pinned)

    @property
    def anchored(self) -> bool:
        return self.variant == "anchored"

    @property
    def periods_a_year(self) -> int:
        return PERIODS_A_YEAR[self.frequency]

    @property
    def weeks(self) -> float:
        """The length of a period."""
        return PERIODS_A_YEAR["weekly"] / self.periods_a_year

    @property
    def parameters(self) -> list[Parameter]:
        """Every parameter. Ranges and scales mean the same at every frequency."""
        decay = 0.02 * self.weeks
        return [
            *(Parameter(name, -100, 100) for name in DRIFTS),
            Parameter("phi_cc", 0, 0.99999, decay),
            Parameter("phi_cl", -1, 1, decay),
            Parameter("phi_lc", -1, 1, decay),
            Parameter("phi_ll", 0, 0.99999, decay),
            *(self._pooled() if self.variant == "pooled" else self._separate()),
            *([Parameter("beta", LEAST_BETA, MOST_BETA)] if self.anchored else self._proxy("c")),
            *self._proxy("l"),
            Parameter("var_spread", 1e-12, 1e4, log=True),
            Parameter("var_proxy_c", 1e-6, 100, log=True),
            Parameter("var_proxy_l", 1e-6, 100, log=True),
        ]

    @property
    def pinned(self) -> dict[str, float]:
        """The values that the search does not move, whether by request or by default."""
        usual = {name: value for name, value in USUALLY_FIXED.items() if name not in self.free}
        return usual | ({"beta": self.anchor.beta.value} if self.anchor else {}) | self.fixed

    @property
    def independent(self) -> tuple[Parameter, ...]:
        """The parameters, without the drifts that follow from the rest."""
        return tuple(each for each in self.parameters if each.name not in DRIFTS or each.name in self.fixed)

    @cached_property
    def space(self) -> Space:
        return Space(self.independent, self.pinned)

    def at_beta(self, beta: float) -> "Specification":
        """The same anchored model, with another pass-through."""
        return replace(self, fixed=self.fixed | {"beta": beta})

    def _proxy(self, factor: str) -> list[Parameter]:
        return [
            Parameter(f"pi_{factor}0", -100, 100),
            Parameter(f"pi_{factor}1", 0, 100, 0.1 * math.sqrt(self.weeks)),
            Parameter(f"pi_{factor}2", 0, 100, 0.005 * self.weeks),
        ]

    def _separate(self) -> list[Parameter]:
        return [
            *(self._risk_neutral_drift(name) for name in ("mu_q_c", "mu_q_l")),
            *(Parameter(name, 0, 1, 0.02 * self.weeks) for name in ("phi_q_c", "phi_q_l")),
            *(Parameter(name, 1e-10, 100, log=True) for name in ("lambda_c", "lambda_l")),
        ]

    def _pooled(self) -> list[Parameter]:
        return [
            Parameter("var_c", 0.01, 0.99, log=True),
            self._risk_neutral_drift("mu_q"),
            Parameter("phi_q", 0, 1, 0.02 * self.weeks),
            Parameter("lambda_floor", 0, 100, 0.1),
            Parameter("lambda_shift", 0, 100 / math.sqrt(self.weeks), 3 / math.sqrt(self.weeks)),
            Parameter("lambda_sum", 1e-10, 100, log=True),
        ]

    def _risk_neutral_drift(self, name: str) -> Parameter:
        """From zero, so that a spread rises with its factor, to three shocks a week.

        Past that, drift and loading trade off with little change in the split.
        """
        root = math.sqrt(self.weeks)
        return Parameter(name, 0, 3 * root, 0.5 * root)


def _require_stationary(pinned: Mapping[str, float]) -> None:
    """Refuse feedback that is explosive even with the least persistence that the search may choose."""
    feedback = pinned.get("phi_cl", 0.0) * pinned.get("phi_lc", 0.0)
    own_c, own_l = pinned.get("phi_cc", 0.0), pinned.get("phi_ll", 0.0)
    if feedback >= (1 - own_c) * (1 - own_l) or own_c * own_l - feedback >= 1:
        raise InputError(
            "The fixed `phi_*` values make the factors explosive. Lower `phi_cl` or `phi_lc` in size.",
            field="fixed",
        )
