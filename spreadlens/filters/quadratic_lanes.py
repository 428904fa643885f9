"""Small matrix algebra as straight-line vector code, with one parameter vector in each lane.

A function under `@straight_line` is ordinary Python on NumPy arrays of `Lanes`. It runs once, while numba
compiles its caller, and each operation writes one vector instruction. So its loops are unrolled, its
structural zeros cost nothing, and vectorising is not left to the optimiser's judgement. On a processor
with narrower registers LLVM splits each instruction.
"""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

Layout = tuple[tuple[int, ...], ...]
"""A size and a count of lanes, as the lengths of nested tuples: numba knows those while it compiles."""
Symbols = NDArray[Any]
"""An object array of `Lanes` and plain numbers."""


@dataclass(frozen=True, eq=False)
class Lanes:
    """One float for each lane.

    A product remembers its `factors`, so that a sum can fuse with it. Fusing here, rather than in the
    optimiser, gives the same rounding with any count of lanes.
    """

    builder: Any
    value: Any
    factors: tuple[Any, ...] = ()

    def __add__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented  # NumPy then comes back with one entry at a time
        if _is(other, 0):
            return self
        if isinstance(other, Lanes) and other.factors:
            return self._call("fmuladd", *other.factors, self)
        return (
            self._call("fmuladd", *self.factors, other) if self.factors else self._apply("fadd", self, other)
        )

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __neg__(self) -> "Lanes":
        return -self.factors[0] * self.factors[1] if self.factors else self._apply("fneg", self)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        if _is(other, 0) or _is(other, 1):
            return self if other else 0.0
        return replace(self._apply("fmul", self, other), factors=(replace(self, factors=()), other))

    def __truediv__(self, other: Any) -> Any:
        return self._apply("fdiv", self, other)

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __rtruediv__(self, other: Any) -> Any:
        return self._apply("fdiv", other, self)

    __radd__, __rmul__ = __add__, __mul__

    def sqrt(self) -> "Lanes":
        return self._call("sqrt", self)

    def if_positive(self, then: Any, otherwise: Any) -> "Lanes":
        """`then` in the lanes that are above zero or NaN, and `otherwise` in the rest."""
        zero, then, otherwise = (_vector(each, self.value.type) for each in (0.0, then, otherwise))
        above = self.builder.fcmp_unordered(">", self.value, zero)
        return Lanes(self.builder, self.builder.select(above, then, otherwise))

    def split(self) -> tuple["Lanes", "Lanes"]:
        """A positive number's mantissa, from 1 to 2, and its power of two."""
        build, floats = self.builder, self.value.type
        integers = ir.VectorType(ir.IntType(64), floats.count)
        bias, width = integers([1023] * floats.count), integers([52] * floats.count)
        bits = build.bitcast(self.value, integers)
        power = build.sub(build.lshr(bits, width), bias)
        mantissa = build.sub(bits, build.shl(power, width))
        return Lanes(build, build.bitcast(mantissa, floats)), Lanes(build, build.sitofp(power, floats))

    def _apply(self, instruction: str, *operands: Any) -> "Lanes":
        vectors = [_vector(operand, self.value.type) for operand in operands]
        return Lanes(self.builder, getattr(self.builder, instruction)(*vectors))

    def _call(self, name: str, *operands: Any) -> "Lanes":
        floats = self.value.type
        signature, name = ir.FunctionType(floats, [floats] * len(operands)), f"llvm.{name}.v{floats.count}f64"
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return Lanes(self.builder, self.builder.call(function, [_vector(each, floats) for each in operands]))


@dataclass(frozen=True)
class Rows:
    """A kernel's C-ordered array of shape (rows, lanes). Its length is the caller's to get right."""

    builder: Any
    data: Any
    floats: Any

    def read(self, count: int) -> Symbols:
        """The first `count` rows."""
        return np.array([Lanes(self.builder, self.builder.load(self._at(i), align=8)) for i in range(count)])

    def write(self, values: Iterable[Any]) -> None:
        """Replace the first rows."""
        for row, value in enumerate(values):
            self.builder.store(_vector(value, self.floats), self._at(row), align=8)

    def _at(self, row: int) -> Any:
        first = cgutils.gep(self.builder, self.data, row * self.floats.count)
        return self.builder.bitcast(first, self.floats.as_pointer())


def layout(size: int, lanes: int) -> Layout:
    return ((0,) * lanes,) * size


def straight_line(step: Callable[..., None]) -> Any:
    """Make `step` callable from a kernel.

    The first argument is a `Layout`, which reaches it as the size. An array reaches it as `Rows`, and a
    float as `Lanes`.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (form, *kinds), lanes = signature.args, len(signature.args[0][0])
        floats = ir.VectorType(ir.DoubleType(), lanes)

        def symbol(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                return Rows(builder, context.make_array(kind)(context, builder, value).data, floats)
            first = builder.insert_element(floats(ir.Undefined), value, ir.IntType(32)(0))
            everywhere = ir.VectorType(ir.IntType(32), lanes)([0] * lanes)
            return Lanes(builder, builder.shuffle_vector(first, first, everywhere))

        step(len(form), *map(symbol, kinds, values[1:]))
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


def _vector(value: Any, floats: Any) -> Any:
    return value.value if isinstance(value, Lanes) else floats([float(value)] * floats.count)
