"""The operations on lanes that let kernels read as the mathematics.

A complex matrix is a float array (rows, 2, columns), real parts before imaginary; a real row is
one-dimensional. Rows are padded to whole vectors. A two-dimensional array is a complex matrix in
strips one vector wide, so that going down one has a constant stride. Nothing here checks bounds.
Each function's first parameter is Numba's, and callers leave it out.
"""

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from detectors.search._kernels.vectors import (
    LINE,
    Lanes,
    Parts,
    add,
    count_parts,
    lowering,
    multiply,
    parts_of,
    subtract,
)

WIDTH = LINE // 8  # lanes of doubles


def _addresses(context: Any, builder: Any, signature: Any, values: Any, count: int) -> list[Any]:
    """Return pointers to each part of the entry that an array and `count` indices name."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    index = [context.cast(builder, values[i], signature.args[i], types.intp) for i in range(1, count + 1)]
    if kind.ndim == 1:
        places = [index]
    elif kind.ndim == 3:
        places = [[index[0], cgutils.intp_t(part), index[1]] for part in range(2)]
    else:  # strips
        size = cgutils.intp_t(Lanes(1, kind.dtype).vector.count)
        start = builder.add(builder.mul(index[0], builder.add(size, size)), builder.urem(index[1], size))
        places = [[builder.udiv(index[1], size), offset] for offset in (start, builder.add(start, size))]
    return [cgutils.get_item_pointer(context, builder, kind, array, place) for place in places]


def _pick(builder: Any, vector: Any, lanes: range) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), len(lanes))(list(lanes)))


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.return_type.vector.as_pointer()
    pointers = _addresses(context, builder, signature, values, len(values) - 1)
    parts = [builder.load(builder.bitcast(pointer, kind), align=4) for pointer in pointers]
    return cgutils.pack_array(builder, parts)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> None:
    """Store the last argument's lanes. Doubles that go into an array of singles are rounded."""
    pointers = _addresses(context, builder, signature, values, len(values) - 2)
    for pointer, vector in zip(pointers, cgutils.unpack_tuple(builder, values[-1]), strict=True):
        kind = ir.VectorType(context.get_value_type(signature.args[0].dtype), vector.type.count)
        rounded = vector if vector.type == kind else builder.fptrunc(vector, kind)
        builder.store(rounded, builder.bitcast(pointer, kind.as_pointer()), align=4)


@intrinsic
def load(_: Any, matrix: Any, row: Any, first: Any) -> Any:
    """Return neighbouring entries of a row of a complex matrix, from `first` on."""
    return Lanes(2, matrix.dtype)(matrix, row, first), _load


@intrinsic
def store(_: Any, matrix: Any, row: Any, first: Any, value: Any) -> Any:
    """Set neighbouring entries of a row of a complex matrix, from `first` on."""
    return types.none(matrix, row, first, value), _store


@intrinsic
def load_complex(_: Any, row: Any, first: Any) -> Any:
    """Return neighbouring entries of a row of NumPy's complex numbers, whose parts alternate."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (pointer,) = _addresses(context, builder, signature, values, 1)
        both = builder.load(builder.bitcast(pointer, ir.VectorType(ir.DoubleType(), 2 * WIDTH).as_pointer()), align=8)
        return cgutils.pack_array(builder, [_pick(builder, both, range(part, 2 * WIDTH, 2)) for part in range(2)])

    return Lanes(2, types.float64)(row, first), emit


@intrinsic
def load_real(_: Any, row: Any, first: Any) -> Any:
    """Return neighbouring entries of a real row, from `first` on."""
    return Lanes(1, row.dtype)(row, first), _load


@intrinsic
def store_real(_: Any, row: Any, first: Any, value: Any) -> Any:
    """Set neighbouring entries of a real row, from `first` on."""
    return types.none(row, first, value), _store


@intrinsic
def get(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Return one entry of a complex matrix."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = _addresses(context, builder, signature, values, 2)
        return cgutils.make_anonymous_struct(builder, [builder.load(pointer) for pointer in pointers])

    return (types.complex128 if matrix.dtype == types.float64 else types.complex64)(matrix, row, column), emit


@intrinsic
def put(_: Any, matrix: Any, row: Any, column: Any, value: Any) -> Any:
    """Set one entry of a complex matrix."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for part, pointer in enumerate(_addresses(context, builder, signature, values, 2)):
            builder.store(
                context.cast(builder, builder.extract_value(values[-1], part), types.float64, matrix.dtype), pointer
            )

    return types.none(matrix, row, column, types.complex128), emit


@intrinsic
def broadcast(_: Any, scalar: Any) -> Any:
    """Return a number in every lane."""
    return Lanes(count_parts(scalar), types.float64)(scalar), lowering(lambda _, parts: parts)


@intrinsic
def lane_sum(_: Any, lanes: Any) -> Any:
    """Return the sum over the lanes, by halves, so in the same order on every processor."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        parts, count = cgutils.unpack_tuple(builder, values[0]), lanes.vector.count
        while count > 1:
            count //= 2
            halves = range(count), range(count, 2 * count)
            parts = [builder.fadd(*(_pick(builder, part, half) for half in halves)) for part in parts]
        sums = [builder.extract_element(part, ir.IntType(32)(0)) for part in parts]
        return sums[0] if lanes.parts == 1 else cgutils.make_anonymous_struct(builder, sums)

    return (types.float64 if lanes.parts == 1 else types.complex128)(lanes), emit


@intrinsic
def inner(_: Any, x: Any, y: Any) -> Any:
    """Return Re(conj(x) y) in each lane, so that `inner(x, x)` is |x|²."""

    def emit(builder: Any, x: Parts, y: Parts) -> Parts:
        return add(builder, multiply(builder, x[:1], y[:1]), multiply(builder, x[1:], y[1:]))

    return Lanes(1, x.dtype)(x, y), lowering(emit)


def _accumulate(plus: Any, minus: Any) -> Any:
    """Return the code generator for total `plus` conj(x) y, where `minus` is the opposite operation."""

    def emit(builder: Any, total: Parts, x: Parts, y: Parts) -> Parts:
        total = plus(builder, total, multiply(builder, x[:1], y))
        crossed = multiply(builder, x[1:], y[::-1])
        return plus(builder, total[:1], crossed[:1]) + minus(builder, total[1:], crossed[1:])

    return lowering(emit)


@intrinsic
def plus_product(_: Any, total: Any, x: Any, y: Any) -> Any:
    """Return total + conj(x) y, as four fused multiply-adds. x may be a scalar."""
    return total(total, x, y), _accumulate(add, subtract)


@intrinsic
def less_product(_: Any, total: Any, x: Any, y: Any) -> Any:
    """Return total - conj(x) y, the step of every elimination."""
    return total(total, x, y), _accumulate(subtract, add)


@intrinsic
def less_square(_: Any, total: Any, lanes: Any) -> Any:
    """Return total - |lanes|², as two fused multiply-adds."""

    def emit(builder: Any, total: Parts, lanes: Parts) -> Parts:
        for part in lanes:
            total = subtract(builder, total, multiply(builder, [part], [part]))
        return total

    return total(total, lanes), lowering(emit)


@intrinsic
def where_positive(_: Any, test: Any, lanes: Any) -> Any:
    """Return `lanes` where `test` is above 0, which NaN is not, and 0 elsewhere."""

    def emit(builder: Any, test: Parts, lanes: Parts) -> Parts:
        zero = test[0].type(None)
        return [builder.select(builder.fcmp_ordered(">", *test, zero), part, zero) for part in lanes]

    return lanes(test, lanes), lowering(emit)


@intrinsic
def splice(_: Any, head: Any, tail: Any, count: Any) -> Any:
    """Return the first `count` lanes of `head`, then those of `tail`, which may be a scalar."""

    def emit(builder: Any, first: Parts, second: Parts, limit: Parts) -> Parts:
        is_head = builder.fcmp_ordered("<", head.vector([float(lane) for lane in range(head.vector.count)]), *limit)
        return [builder.select(is_head, a, b) for a, b in zip(first, second, strict=True)]

    return head(head, tail, head.dtype), lowering(emit)


@intrinsic
def failing(_: Any, x: Any) -> Any:
    """Return an integer with a bit set for each lane that is not above 0, which NaN is not."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        fails = builder.fcmp_unordered("<=", *parts_of(builder, x, values[0], x), x.vector(None))
        return builder.zext(builder.bitcast(fails, ir.IntType(x.vector.count)), cgutils.intp_t)

    return types.intp(x), emit


@intrinsic
def any_negative(_: Any, x: Any) -> Any:
    """Tell by the sign bits, which takes no arithmetic, whether a lane is negative. A NaN may count as either."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        count, vector = 4 * LINE // x.dtype.bitwidth, builder.extract_value(values[0], 0)
        integers = ir.VectorType(ir.IntType(x.dtype.bitwidth), count)
        halves = [_pick(builder, vector, range(first, first + count)) for first in range(0, x.vector.count, count)]
        merged = functools.reduce(builder.or_, [builder.bitcast(half, integers) for half in halves])
        signs = builder.bitcast(builder.icmp_signed("<", merged, integers(None)), ir.IntType(count))
        return builder.icmp_unsigned("!=", signs, ir.IntType(count)(0))

    return types.boolean(x), emit


@intrinsic
def early(_: Any, x: Any) -> Any:
    """Return the first half of the lanes. Where the halves are two registers, the other is never computed."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        parts = cgutils.unpack_tuple(builder, values[0])
        return cgutils.pack_array(builder, [_pick(builder, part, range(x.vector.count // 2)) for part in parts])

    return Lanes(x.parts, x.dtype, x.size // 2)(x), emit


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """Return the place of the lowest bit that is set."""
    return types.intp(types.intp), lambda _, builder, __, values: builder.cttz(values[0], cgutils.true_bit)
