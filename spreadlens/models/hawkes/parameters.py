"""The parameters, their priors, and what they must satisfy.

    d credit    = alpha_c (level_c - credit) dt    + sqrt(var_c credit) dW    + beta_cc dN_c + beta_cl dN_l
    d liquidity = alpha_l (level_l - liquidity) dt + sqrt(var_l liquidity) dZ + beta_lc dN_c + beta_ll dN_l

Credit jumps N_c and liquidity jumps N_l arrive at these two intensities, in jumps a year. A credit jump is a
default with probability `gamma`, and payments are discounted at `rho` times the liquidity intensity.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import astuple, dataclass, fields

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import InputError, listing
from spreadlens.inference.parameters import Parameter, check_fixed
from spreadlens.intake.dates import PERIODS_A_YEAR


@dataclass(frozen=True)
class Parameters:
    """One set of values. The defaults leave liquidity out."""

    alpha_c: float
    level_c: float
    var_c: float
    alpha_l: float = 1.0
    level_l: float = 0.0
    var_l: float = 0.0
    beta_cc: float = 0.0
    beta_cl: float = 0.0
    beta_lc: float = 0.0
    beta_ll: float = 0.0
    gamma: float = 0.1
    rho: float = 0.0
    noise: float = 0.02
    phi_high: float = 0.5
    phi_low: float = 0.01

    @property
    def vector(self) -> Array:
        """The values in the order of `NAMES`, as kernels and arrays of draws hold them."""
        return np.array(astuple(self), dtype=float)


NAMES = tuple(part.name for part in fields(Parameters))
ALPHA_C, LEVEL_C, VAR_C, ALPHA_L, LEVEL_L, VAR_L = range(6)
BETA_CC, BETA_CL, BETA_LC, BETA_LL = range(6, 10)
GAMMA, RHO, NOISE, PHI_HIGH, PHI_LOW = range(10, 15)
STATES = ("credit", "liquidity")
CREDIT, LIQUIDITY = 0, 1
DAY = 1 / PERIODS_A_YEAR["daily"]
"""The years from one weekday to the next."""
MOST_JUMPS = 3
"""Of one kind in a day. At an intensity of 10, a fourth comes once in 40,000 years."""

RANGES = (
    Parameter("alpha_c", 1e-3, 100.0),
    Parameter("level_c", 0.0, 100.0),
    Parameter("var_c", 0.0, 100.0),
    Parameter("alpha_l", 1e-3, 100.0),
    Parameter("level_l", 0.0, 100.0),
    Parameter("var_l", 0.0, 100.0),
    *(Parameter(name, 0.0, 100.0) for name in NAMES[BETA_CC:GAMMA]),
    Parameter("gamma", 1e-4, 1.0),
    Parameter("rho", 1e-4, 10.0),
    Parameter("noise", 1e-5, 1.0),
    Parameter("phi_high", 0.0, 1.0),
    Parameter("phi_low", 0.0, 1.0),
)
LOWEST, HIGHEST = np.array([(limits.low, limits.high) for limits in RANGES]).T.copy()

USUALLY_FIXED = {"gamma": 0.1, "rho": 0.25, "var_l": 0.0, "level_l": 0.005}
NO_LIQUIDITY = {"alpha_l": 1.0} | dict.fromkeys(
    ("level_l", "var_l", "beta_cl", "beta_lc", "beta_ll", "rho"), 0.0
)
NO_INDICATOR = {"phi_high": 0.5, "phi_low": 0.5}
RESTRICTIONS = {
    "no_excitation": ("beta_cc", "beta_cl", "beta_lc", "beta_ll"),
    "no_cross": ("beta_cl", "beta_lc"),
    "no_self": ("beta_cc", "beta_ll"),
}
"""The nested models, each with the parameters that it sets to zero."""

WEAK = 0.1
PHI_HIGH_PRIOR, PHI_LOW_PRIOR = (5.0, 5.0), (1.0, 10.0)
"""The two beta distributions' shapes, as in the paper."""


@dataclass(frozen=True)
class Prior:
    """Independent distributions, cut to each parameter's range and to processes that do not explode.

    Jump sizes and the first day's intensities are half-normal. The rest are lognormal, each given as its
    median and the standard deviation of its log. A cross effect, `beta_cl` or `beta_lc`, is as likely as not
    to be `WEAK` times the usual size: 5 of the paper's 12 are under 0.16, and the others from 0.47 to 1.39.
    """

    alpha_c: tuple[float, float] = (1.5, 1.5)
    level_c: tuple[float, float] = (0.3, 1.5)
    var_c: tuple[float, float] = (0.5, 2.0)
    alpha_l: tuple[float, float] = (3.0, 1.0)
    level_l: tuple[float, float] = (0.01, 1.5)
    var_l: tuple[float, float] = (0.5, 2.0)
    gamma: tuple[float, float] = (0.1, 1.0)
    rho: tuple[float, float] = (0.25, 1.0)
    noise: tuple[float, float] = (0.02, 2.0)
    jump_size: float = 2.0
    first_intensity: float = 5.0

    @property
    def table(self) -> Array:
        """The mean and standard deviation of the normal behind each parameter up to `noise`."""
        pairs = [getattr(self, name, (1.0, self.jump_size)) for name in NAMES[:PHI_HIGH]]
        return np.array([(math.log(median), spread) for median, spread in pairs])

    def draw(self, pinned: Mapping[str, float], count: int, rng: np.random.Generator) -> Array:
        """Those of `count` vectors from the uncut distributions that survive the cut."""
        normals = rng.normal(self.table[:, 0], self.table[:, 1], size=(count, PHI_HIGH))
        values = np.column_stack(
            [np.exp(normals), rng.beta(*PHI_HIGH_PRIOR, count), rng.beta(*PHI_LOW_PRIOR, count)]
        )
        values[:, BETA_CC:GAMMA] = np.abs(normals[:, BETA_CC:GAMMA])
        values[:, [BETA_CL, BETA_LC]] *= rng.choice([WEAK, 1.0], (count, 2))
        inside = (values >= LOWEST) & (values <= HIGHEST)
        for name, value in pinned.items():
            values[:, NAMES.index(name)], inside[:, NAMES.index(name)] = value, True
        return values[inside.all(axis=1) & (spectral_radius(values) < 1)]


def spectral_radius(values: Array) -> Array:
    """The branching matrix's largest eigenvalue, for vectors along the last axis. From 1 up, jumps explode.

    The matrix holds beta / alpha: the number of jumps of each kind that one jump sets off directly.
    """
    cc, cl = values[..., BETA_CC] / values[..., ALPHA_C], values[..., BETA_CL] / values[..., ALPHA_C]
    lc, ll = values[..., BETA_LC] / values[..., ALPHA_L], values[..., BETA_LL] / values[..., ALPHA_L]
    return (cc + ll) / 2 + np.sqrt((cc - ll) ** 2 / 4 + cl * lc)


def restricted(values: Array, zeros: Collection[str]) -> Array:
    """Vectors of values with the named parameters at zero."""
    return np.where([name in zeros for name in NAMES], 0.0, values)


def in_use(*, liquidity: bool, indicator: bool) -> tuple[Parameter, ...]:
    """The parameters of the full or the credit-only model, with or without a liquidity-jump indicator."""
    return tuple(limits for limits in RANGES if limits.name not in _absent(liquidity, indicator))


def pins(
    fixed: Mapping[str, float], free: Collection[str] = (), *, liquidity: bool = True, indicator: bool = True
) -> dict[str, float]:
    """Every value that a fit holds still: `fixed`, the usual ones less `free`, and those not in use."""
    known = in_use(liquidity=liquidity, indicator=True)  # an indicator may come and go between refits
    check_fixed(known, fixed)
    allowed = [limits.name for limits in known if limits.name in USUALLY_FIXED and limits.name not in fixed]
    if unknown := [name for name in free if name not in allowed]:
        message = f"{listing(unknown)} cannot be freed. This fit can free {listing(allowed)}."
        raise InputError(message, field="options.free")
    usual = {name: value for name, value in USUALLY_FIXED.items() if name not in free}
    pinned = {**usual, **fixed, **_absent(liquidity, indicator)}
    calmest = np.array([pinned.get(at.name, at.high if "alpha" in at.name else at.low) for at in RANGES])
    if (radius := float(spectral_radius(calmest))) >= 1:
        raise InputError(
            f"These fixed values are explosive: the branching matrix (beta over alpha) has a spectral radius "
            f"of {radius:.3g}, which must be under 1. Lower the betas or raise the alphas.",
            field="fixed",
        )
    return pinned


def _absent(liquidity: bool, indicator: bool) -> dict[str, float]:
    return ({} if liquidity else NO_LIQUIDITY) | ({} if liquidity and indicator else NO_INDICATOR)
