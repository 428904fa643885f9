"""NumPy code on small matrices, compiled to straight-line arithmetic for each size that it meets.

Loops over a 3 by 3 matrix spend most of their time on being loops. Here a kernel holds such a matrix as
nested tuples, whose lengths are part of its type. An `unrolled` function is run once, when the kernel
compiles, on arrays of `Cell`s that write down each operation instead of doing it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

Size = tuple[int, ...]
"""A length, as any tuple that long."""
Sizes = tuple[Size, Size]
"""The number of states that the series load on, and the number of all states."""


def _operation(name: str, *, reflected: bool = False) -> Callable[["Cell", Any], "Cell"]:
    def apply(cell: "Cell", other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        pair = (_code(other), cell.code) if reflected else (cell.code, _code(other))
        return Cell(cell.builder, getattr(cell.builder, name)(*pair, flags=("contract",)))

    return apply


class Cell:
    """A number that the compiled code will hold."""

    def __init__(self, builder: Any, code: Any) -> None:
        self.builder, self.code = builder, code

    __add__ = __radd__ = _operation("fadd")
    __mul__ = __rmul__ = _operation("fmul")
    __sub__, __rsub__ = _operation("fsub"), _operation("fsub", reflected=True)
    __truediv__, __rtruediv__ = _operation("fdiv"), _operation("fdiv", reflected=True)


def unrolled(function: Callable[..., tuple[Any, ...]]) -> Any:
    """A function from matrices to matrices, for kernels to call. It may do arithmetic, but not compare."""

    def typed(_: Any, *matrices: Any) -> Any:
        with np.errstate(all="ignore"):
            results = function(*(np.ones(_shape(kind)) for kind in matrices))
        returned = types.Tuple([_kind(np.shape(result)) for result in results])

        def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            given = cgutils.unpack_tuple(builder, arguments[0])
            found = function(*(np.array(_cells(builder, matrix)) for matrix in given))
            return context.make_tuple(builder, returned, [_packed(builder, result) for result in found])

        return returned(types.StarArgTuple.from_types(list(matrices))), build

    return intrinsic(typed)


@intrinsic
def take(_: Any, array: Any, index: Any, sizes: Any) -> Any:
    """`array[index]`, whose shape is these `Size`s. Index 0 of a C-ordered matrix may take all of it."""
    shape = tuple(map(len, sizes))

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        places = _places(context, builder, array, arguments[0], arguments[1], int(np.prod(shape)))
        return _packed(
            builder, np.reshape(np.array([Cell(builder, builder.load(at)) for at in places]), shape)
        )

    return _kind(shape)(array, types.intp, sizes), build


@intrinsic
def put(_: Any, array: Any, index: Any, matrix: Any) -> Any:
    """`array[index] = matrix`."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        cells = np.ravel(_cells(builder, arguments[2]))
        for cell, at in zip(
            cells, _places(context, builder, array, arguments[0], arguments[1], cells.size), strict=True
        ):
            builder.store(cell.code, at)
        return context.get_dummy_value()

    return types.none(array, types.intp, matrix), build


def _places(context: Any, builder: Any, kind: Any, code: Any, index: Any, count: int) -> list[Any]:
    array = context.make_array(kind)(context, builder, code)
    strides = cgutils.unpack_tuple(builder, array.strides)
    first = cgutils.pointer_add(builder, array.data, builder.mul(index, strides[0]))
    step = index.type(8) if kind.layout == "C" else strides[-1]
    return [cgutils.pointer_add(builder, first, builder.mul(index.type(k), step)) for k in range(count)]


def _shape(kind: Any) -> tuple[int, ...]:
    return (len(kind), *_shape(kind.dtype)) if isinstance(kind, types.UniTuple) else ()


def _kind(shape: tuple[int, ...]) -> Any:
    return types.UniTuple(_kind(shape[1:]), shape[0]) if shape else types.float64


def _code(number: Any) -> Any:
    return number.code if isinstance(number, Cell) else ir.DoubleType()(float(number))


def _cells(builder: Any, code: Any) -> Any:
    if isinstance(code.type, ir.DoubleType):
        return Cell(builder, code)
    return [_cells(builder, part) for part in cgutils.unpack_tuple(builder, code)]


def _packed(builder: Any, cells: Any) -> Any:
    return (
        cgutils.pack_array(builder, [_packed(builder, part) for part in cells])
        if np.ndim(cells)
        else _code(cells)
    )
