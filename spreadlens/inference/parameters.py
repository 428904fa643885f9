"""Named parameters, their bounds, and the well-scaled coordinates that a search moves in."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from spreadlens.arrays import Array
from spreadlens.errors import InputError, listing


@dataclass(frozen=True)
class Parameter:
    """A parameter's range, and its search coordinate: its log if `log`, else its value over `scale`."""

    name: str
    low: float = -math.inf
    high: float = math.inf
    scale: float = 1.0
    log: bool = False


def check_fixed(parameters: Sequence[Parameter], fixed: Mapping[str, float]) -> None:
    """Refuse a pinned value whose name is unknown, or that lies outside its parameter's range."""
    known = {parameter.name: parameter for parameter in parameters}
    for name, value in fixed.items():
        if name not in known:
            message = f"There is no parameter {name!r} to fix. This fit has {listing(known, most=30)}."
            raise InputError(message, field=f"fixed.{name}")
        if not known[name].low <= value <= known[name].high:
            message = f"{name} cannot be {value:g}: it lies from {known[name].low:g} to {known[name].high:g}."
            raise InputError(message, field=f"fixed.{name}")


class Space:
    """Maps a search's point, which has only the free parameters, to the full vector of values.

    Every method also takes a batch, with the parameters along the last axis.
    """

    def __init__(self, parameters: Sequence[Parameter], fixed: Mapping[str, float]) -> None:
        check_fixed(parameters, fixed)
        self.names = tuple(parameter.name for parameter in parameters)
        self.fixed = dict(fixed)
        self.free = np.array([name not in fixed for name in self.names])
        moving = [parameter for parameter in parameters if parameter.name not in fixed]
        self._pinned = np.array([fixed.get(name, math.nan) for name in self.names])
        self._scale = np.array([parameter.scale for parameter in moving])
        self._log = np.array([parameter.log for parameter in moving], dtype=bool)
        self.low = self._edge(np.array([parameter.low for parameter in parameters]), inwards=1.0)
        self.high = self._edge(np.array([parameter.high for parameter in parameters]), inwards=-1.0)

    def point(self, values: Array) -> Array:
        """The search coordinates of a full vector of values."""
        point = values[..., self.free] / self._scale
        with np.errstate(divide="ignore"):
            point[..., self._log] = np.log(point[..., self._log])
        return point

    def values(self, point: Array) -> Array:
        """The full vector of values at a search point."""
        moving = np.array(point, dtype=float)
        np.exp(moving, out=moving, where=self._log)
        values = np.empty((*moving.shape[:-1], len(self.names)))
        values[...] = self._pinned
        values[..., self.free] = moving * self._scale
        return values

    def slopes(self, point: Array) -> Array:
        """Each free value's derivative in its own coordinate, for gradients and the delta method."""
        return np.where(self._log, self.values(point)[..., self.free], self._scale)

    def on_bound(self, point: Array) -> list[str]:
        """The free parameters that a search left on a bound."""
        stuck = (point - self.low < 1e-6) | (self.high - point < 1e-6)
        return [str(name) for name in np.array(self.names)[self.free][stuck]]

    def _edge(self, limits: Array, inwards: float) -> Array:
        """The limits' coordinates, moved in where rounding would put their values outside the range."""
        edge = self.point(limits)
        while (outside := (inwards * self.values(edge) < inwards * limits)[self.free]).any():
            edge[outside] += inwards * np.spacing(np.maximum(np.abs(edge), self._log))[outside]
        return edge
