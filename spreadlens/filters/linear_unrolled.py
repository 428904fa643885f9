"""Algebra on small matrices, compiled to straight-line vector instructions for each size that it meets.

Loops over a 7 by 7 matrix spend most of their time on being loops. Here a kernel holds such a matrix in
vector registers, one a row, and its shape is part of its type. `take` loads one and `put` stores it. An
`unrolled` function is run when the kernel compiles, on `Matrix` objects that write down each operation
instead of doing it. `python -m benchmarks.money_market` times the filter against the same in plain loops.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

Size = tuple[int, ...]
"""A length that is known when compiling, as any tuple that long."""
Sizes = tuple[Size, Size]
ONE: Size = (0,)

_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)


class Matrix:
    """A matrix that the compiled code will hold. Operators and slices are NumPy's, but it stays 2-D."""

    __array_ufunc__ = None  # so that `array - matrix` comes here

    def __init__(self, builder: Any, rows: Sequence[Any] = (), cells: Any = None) -> None:
        self.builder = builder
        if cells is None:
            self.rows, self.shape = list(rows), (len(rows), rows[0].type.count)
        else:
            self.cells, self.shape = cells, cells.shape

    @cached_property
    def rows(self) -> list[Any]:
        """Vectors. Like `cells`, they are made from the other form only when needed."""
        return [_vector(self.builder, row) for row in self.cells]

    @cached_property
    def cells(self) -> Any:
        """An array of scalars."""
        columns = [_INDEX(j) for j in range(self.shape[1])]
        return np.array([[self.builder.extract_element(row, j) for j in columns] for row in self.rows])

    @property
    def T(self) -> "Matrix":
        return Matrix(self.builder, cells=self.cells.T)

    def __getitem__(self, key: int | tuple[slice, slice]) -> "Matrix":
        if isinstance(key, int):
            return Matrix(self.builder, [self.rows[key]])
        return Matrix(self.builder, cells=self.cells[key])

    def diagonal(self) -> "Matrix":
        """As a row."""
        return Matrix(self.builder, cells=self.cells.diagonal()[None])

    def sum(self) -> Any:
        """Of all cells, which the kernel gets as a plain number."""
        columns = Matrix(self.builder, [self._total(self.rows)])
        return self._total(list(columns.cells[0]))

    def __matmul__(self, other: "Matrix") -> "Matrix":
        def row(cells: Any) -> Any:
            pairs = zip(cells, other.rows, strict=True)
            return self._total([self._do("fmul", self._repeat(x, other.shape[1]), y) for x, y in pairs])

        return Matrix(self.builder, [row(cells) for cells in self.cells])

    def __add__(self, other: Any) -> "Matrix":
        return self._each("fadd", self, other)

    def __sub__(self, other: Any) -> "Matrix":
        return self._each("fsub", self, other)

    def __rsub__(self, other: Any) -> "Matrix":
        return self._each("fsub", other, self)

    def __mul__(self, other: Any) -> "Matrix":
        return self._each("fmul", self, other)

    def __rtruediv__(self, other: Any) -> "Matrix":
        return self._each("fdiv", other, self)

    def like(self, value: Any) -> "Matrix":
        """A number or an array as a constant."""
        rows = np.atleast_2d(np.asarray(value, dtype=float)).tolist()
        return Matrix(self.builder, [ir.VectorType(_DOUBLE, len(row))(row) for row in rows])

    def _each(self, operation: str, *pair: Any) -> "Matrix":
        matrices = [each if isinstance(each, Matrix) else self.like(each) for each in pair]
        height, width = np.broadcast_shapes(*(each.shape for each in matrices))
        left, right = (each._widened(width) * (height // each.shape[0]) for each in matrices)
        return Matrix(self.builder, [self._do(operation, *rows) for rows in zip(left, right, strict=True)])

    def _widened(self, width: int) -> list[Any]:
        return self.rows if self.shape[1] == width else [self._repeat(x, width) for x in self.cells[:, 0]]

    def _repeat(self, cell: Any, width: int) -> Any:
        one = _vector(self.builder, [cell])
        return self.builder.shuffle_vector(one, one, ir.VectorType(_INDEX, width)(None))

    def _total(self, terms: list[Any]) -> Any:
        """In chains of four at most, so that the processor can work on several at once."""
        if len(terms) == 1:
            return terms[0]
        cut = len(terms) // 2 if len(terms) > 4 else -1
        return self._do("fadd", self._total(terms[:cut]), self._total(terms[cut:]))

    def _do(self, operation: str, left: Any, right: Any) -> Any:
        return getattr(self.builder, operation)(left, right, flags=("contract",))


def vstack(matrices: Sequence[Matrix]) -> Matrix:
    """One matrix under another."""
    return Matrix(matrices[0].builder, [row for each in matrices for row in each.rows])


def unrolled(function: Callable[..., Any]) -> Any:
    """A function from matrices and numbers to one or a tuple of them, for kernels to call.

    It may do arithmetic, but not compare. A number arrives as a matrix of one cell.
    """

    def run(builder: Any, arguments: Sequence[Any]) -> tuple[Any, list[Any]]:
        found = function(*(_unpacked(builder, each) for each in arguments))
        results = found if isinstance(found, tuple) else (found,)
        kinds = [_MatrixType(*each.shape) if isinstance(each, Matrix) else types.float64 for each in results]
        return types.Tuple(kinds) if isinstance(found, tuple) else kinds[0], [*map(_packed, results)]

    def typed(_: Any, *kinds: Any) -> Any:
        draft = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), []), "draft")
        blanks = [getattr(kind, "layout", _DOUBLE)(ir.Undefined) for kind in kinds]
        returned = run(ir.IRBuilder(draft.append_basic_block()), blanks)[0]

        def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            results = run(builder, cgutils.unpack_tuple(builder, arguments[0]))[1]
            several = isinstance(returned, types.BaseTuple)
            return context.make_tuple(builder, returned, results) if several else results[0]

        return returned(types.StarArgTuple.from_types(list(kinds))), build

    return intrinsic(typed)


@intrinsic
def take(_: Any, array: Any, corner: Any, sizes: Any) -> Any:
    """The block of these two `Size`s whose first cell is `array[corner]`, in a C-ordered array.

    `corner` is an index or a tuple of them, and those that it lacks are 0. Nothing checks the bounds.
    """
    kind = _MatrixType(*map(len, sizes))

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = _places(context, builder, signature, arguments, kind)
        return cgutils.pack_array(builder, [builder.load(at, align=8) for at in places])

    return kind(array, corner, sizes), build


@intrinsic
def put(_: Any, array: Any, corner: Any, matrix: Any) -> Any:
    """Store `matrix` where `take` would find it."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for i, at in enumerate(_places(context, builder, signature, arguments, matrix)):
            builder.store(builder.extract_value(arguments[2], i), at, align=8)
        return context.get_dummy_value()

    return types.none(array, corner, matrix), build


@intrinsic
def zeros(_: Any, sizes: Any) -> Any:
    """A matrix of these two `Size`s."""
    kind = _MatrixType(*map(len, sizes))
    return kind(sizes), lambda *_: kind.layout(None)


total = unrolled(Matrix.sum)
"""The sum of a matrix's cells."""


class _MatrixType(types.Type):
    def __init__(self, height: int, width: int) -> None:
        super().__init__(f"matrix({height}, {width})")
        self.layout = ir.ArrayType(ir.VectorType(_DOUBLE, width), height)


register_model(_MatrixType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.layout))


def _places(context: Any, builder: Any, signature: Any, arguments: Any, kind: _MatrixType) -> list[Any]:
    """A pointer to each row."""
    if signature.args[0].layout != "C":
        raise TypeError("Small matrices are taken from C-ordered arrays only.")
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    strides, first = cgutils.unpack_tuple(builder, array.strides), array.data
    several = isinstance(signature.args[1], types.BaseTuple)
    corner = cgutils.unpack_tuple(builder, arguments[1]) if several else [arguments[1]]
    strides[-1], bytes_ = strides[-1].type(8), ir.IntType(8).as_pointer()
    first = builder.bitcast(first, bytes_)
    for index, stride in zip(corner, strides, strict=False):
        first = builder.gep(first, [builder.mul(index, stride)])
    down, row = strides[-2:][0], kind.layout.element.as_pointer()
    offsets = [builder.mul(down.type(i), down) for i in range(kind.layout.count)]
    return [builder.bitcast(builder.gep(first, [offset]), row) for offset in offsets]


def _vector(builder: Any, cells: Sequence[Any]) -> Any:
    vector = ir.VectorType(_DOUBLE, len(cells))(ir.Undefined)
    for j, cell in enumerate(cells):
        vector = builder.insert_element(vector, cell, _INDEX(j))
    return vector


def _unpacked(builder: Any, value: Any) -> Matrix:
    if value.type == _DOUBLE:
        return Matrix(builder, cells=np.array([[value]]))
    return Matrix(builder, cgutils.unpack_tuple(builder, value))


def _packed(result: Any) -> Any:
    return cgutils.pack_array(result.builder, result.rows) if isinstance(result, Matrix) else result
