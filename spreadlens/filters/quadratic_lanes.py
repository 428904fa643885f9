"""Small matrix algebra as straight-line vector code, with one parameter vector in each lane.

A function under `@straight_line` is ordinary Python on NumPy arrays of `Lanes`. It runs once, while numba
compiles its caller, and each operation writes one vector instruction. So its loops are unrolled, its
structural zeros cost nothing, and vectorising is not left to the optimiser's judgement. On a processor
with narrower registers LLVM splits each instruction.
"""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

LANES = 8
_FLOATS, _BITS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)

Symbols = NDArray[Any]
"""An object array of `Lanes` and plain numbers."""


@dataclass(frozen=True, eq=False)
class Lanes:
    """One float for each lane."""

    builder: Any
    value: Any

    def __add__(self, other: Any) -> Any:
        return self if _is(other, 0) else self._apply("fadd", self, other)

    def __sub__(self, other: Any) -> Any:
        return self if _is(other, 0) else self._apply("fsub", self, other)

    def __mul__(self, other: Any) -> Any:
        return 0.0 if _is(other, 0) else self if _is(other, 1) else self._apply("fmul", self, other)

    def __truediv__(self, other: Any) -> Any:
        return self._apply("fdiv", self, other)

    def __rsub__(self, other: Any) -> Any:
        return self._apply("fsub", other, self)

    def __rtruediv__(self, other: Any) -> Any:
        return self._apply("fdiv", other, self)

    __radd__, __rmul__ = __add__, __mul__

    def sqrt(self) -> "Lanes":
        root = cgutils.get_or_insert_function(
            self.builder.module, ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.sqrt.v{LANES}f64"
        )
        return Lanes(self.builder, self.builder.call(root, [self.value]))

    def if_positive(self, then: Any, otherwise: Any) -> "Lanes":
        """`then` in the lanes that are above zero or NaN, and `otherwise` in the rest."""
        above = self.builder.fcmp_unordered(">", self.value, _vector(0.0))
        return Lanes(self.builder, self.builder.select(above, _vector(then), _vector(otherwise)))

    def split(self) -> tuple["Lanes", "Lanes"]:
        """A positive number's mantissa, from 1 to 2, and its power of two."""
        build, bias, width = self.builder, 1023, 52
        bits = build.bitcast(self.value, _BITS)
        power = build.sub(build.lshr(bits, _BITS([width] * LANES)), _BITS([bias] * LANES))
        mantissa = build.sub(bits, build.shl(power, _BITS([width] * LANES)))
        return Lanes(build, build.bitcast(mantissa, _FLOATS)), Lanes(build, build.sitofp(power, _FLOATS))

    def _apply(self, instruction: str, left: Any, right: Any) -> Any:
        if isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
            return NotImplemented  # NumPy then comes back with one entry at a time
        emit = getattr(self.builder, instruction)
        return Lanes(self.builder, emit(_vector(left), _vector(right), flags=["contract"]))


@dataclass(frozen=True)
class Rows:
    """A kernel's C-ordered array of shape (rows, LANES). Its length is the caller's to get right."""

    builder: Any
    data: Any

    def read(self, count: int) -> Symbols:
        """The first `count` rows."""
        return np.array([Lanes(self.builder, self.builder.load(self._at(i), align=8)) for i in range(count)])

    def write(self, values: Iterable[Any]) -> None:
        """Replace the first rows."""
        for row, value in enumerate(values):
            self.builder.store(_vector(value), self._at(row), align=8)

    def _at(self, row: int) -> Any:
        return self.builder.bitcast(cgutils.gep(self.builder, self.data, row * LANES), _FLOATS.as_pointer())


def straight_line(step: Callable[..., None]) -> Any:
    """Make `step` callable from a kernel.

    An array reaches it as `Rows`, and a float as `Lanes`. A tuple reaches it as its length, which is part
    of a tuple's type and so is known while compiling.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def symbol(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                return Rows(builder, context.make_array(kind)(context, builder, value).data)
            if isinstance(kind, types.BaseTuple):
                return len(kind)
            first = builder.insert_element(_FLOATS(ir.Undefined), value, ir.IntType(32)(0))
            everywhere = ir.VectorType(ir.IntType(32), LANES)([0] * LANES)
            return Lanes(builder, builder.shuffle_vector(first, first, everywhere))

        step(*map(symbol, signature.args, values))
        return context.get_dummy_value()

    def typed(_: Any, *kinds: Any) -> Any:
        return types.none(*kinds), emit

    # numba matches a call's arguments to the named parameters of `typed`, after the first.
    context = inspect.Parameter("context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    named = inspect.Signature([context, *inspect.signature(step).parameters.values()])
    typed.__signature__ = named  # type: ignore[attr-defined]
    return intrinsic(typed)


def _is(value: Any, number: float) -> bool:
    return isinstance(value, int | float) and value == number


def _vector(value: Any) -> Any:
    return value.value if isinstance(value, Lanes) else _FLOATS([float(value)] * LANES)
