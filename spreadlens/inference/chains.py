"""Whether chains have converged: rank-normalised R-hat and effective size (Vehtari and others, 2021)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from arviz_stats.base import array_stats

from spreadlens.arrays import Array
from spreadlens.errors import listing

HIGHEST_RHAT = 1.05
LEAST_ESS = 400
FEWEST_DRAWS = 8


@dataclass(frozen=True)
class Mixing:
    """Each quantity's R-hat and bulk effective size, and the quantities that some chain never moved."""

    rhat: dict[str, float]
    ess: dict[str, float]
    frozen: tuple[str, ...]

    @property
    def rhat_max(self) -> float:
        return max(self.rhat.values())

    @property
    def ess_min(self) -> float:
        return min(self.ess.values())

    @property
    def faults(self) -> tuple[str, ...]:
        """The reasons not to call these chains converged."""
        faults = []
        if self.frozen:
            faults.append(f"A chain is frozen, or too short to judge, in {listing(self.frozen)}.")
        moving = [name for name in self.rhat if name not in self.frozen]
        if apart := [name for name in moving if self.rhat[name] >= HIGHEST_RHAT]:
            faults.append(
                f"The chains disagree on {listing(apart)}: R-hat reaches "
                f"{max(self.rhat[name] for name in apart):.2f}, and should be under {HIGHEST_RHAT}."
            )
        if slow := [name for name in moving if self.ess[name] < LEAST_ESS]:
            fewest = min(self.ess[name] for name in slow)
            faults.append(
                f"The draws of {listing(slow)} are worth as few as {int(fewest)} independent ones, and "
                f"{LEAST_ESS} are needed. Leave `draws` out for a longer run, or pin some with `fixed`."
            )
        return tuple(faults)


def mixing(draws: Mapping[str, Array]) -> Mixing:
    """Judge each quantity's draws, given by chain and draw. One chain is judged by its two halves.

    A chain frozen near the centre barely moves R-hat, so it is looked for apart: it gives an infinite R-hat.
    """
    rhat, ess, frozen = {}, {}, []
    for name, chains in draws.items():
        halves = np.array_split(chains, 2, axis=1)
        if chains.shape[1] < FEWEST_DRAWS or not all(_moves(half) for half in halves):
            frozen.append(name)
            rhat[name], ess[name] = np.inf, 0.0
            continue
        several = chains if len(chains) > 1 else chains[0, : chains.size // 2 * 2].reshape(2, -1)
        rhat[name], ess[name] = float(array_stats.rhat(several)), float(array_stats.ess(chains))
    return Mixing(rhat, ess, tuple(frozen))


def _moves(chains: Array) -> bool:
    return bool(np.isfinite(chains).all() and (np.ptp(chains, axis=1) > 0).all())
