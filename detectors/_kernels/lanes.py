"""Short vectors of doubles as a Numba type, so that kernels read as the mathematics.

`load` gives WIDTH neighbouring entries of a row as one value, on which + - * act lane by lane,
with scalars broadcast. These are LLVM's generic vectors: it maps them to whatever the processor
has (AVX-512, AVX2, NEON), and no instruction set is assumed.

A complex matrix is a float array (rows, 2, columns), real parts before imaginary; a real row is
one-dimensional. Rows are padded to whole vectors. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FLAGS = ("contract",)


class Lanes(types.Type):
    """WIDTH real (one part) or complex (two parts) numbers."""

    def __init__(self, parts: int) -> None:
        self.parts = parts
        super().__init__(name=f"Lanes{parts}")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.ArrayType(_VECTOR, lanes.parts))


REAL, COMPLEX = Lanes(1), Lanes(2)


def _count_parts(kind: Any) -> int:
    return kind.parts if isinstance(kind, Lanes) else 1 + isinstance(kind, types.Complex)


def _parts(builder: Any, kind: Any, value: Any) -> list[Any]:
    """The real and, if there is one, the imaginary vector of lanes or of a broadcast scalar."""
    parts = [value] if kind == types.float64 else cgutils.unpack_tuple(builder, value, _count_parts(kind))
    if isinstance(kind, Lanes):
        return list(parts)
    first = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None)
    vectors = [builder.insert_element(_VECTOR(ir.Undefined), x, ir.IntType(32)(0)) for x in parts]
    return [builder.shuffle_vector(vector, vector, first) for vector in vectors]


def _add(builder: Any, x: list[Any], y: list[Any]) -> list[Any]:
    return [builder.fadd(a, b, flags=_FLAGS) for a, b in zip(x, y, strict=True)]


def _subtract(builder: Any, x: list[Any], y: list[Any]) -> list[Any]:
    return [builder.fsub(a, b, flags=_FLAGS) for a, b in zip(x, y, strict=True)]


def _multiply(builder: Any, x: list[Any], y: list[Any]) -> list[Any]:
    terms = [builder.fmul(a, b, flags=_FLAGS) for a in x for b in y]
    if len(terms) < 4:
        return terms
    return _subtract(builder, terms[:1], terms[3:]) + _add(builder, terms[1:2], terms[2:3])


def _define(operation: Any, emit: Callable[[Any, list[Any], list[Any]], list[Any]]) -> None:
    @type_callable(operation)
    def result_type(_: Any) -> Any:
        def typer(x: Any, y: Any) -> Lanes | None:
            if isinstance(y, Lanes) and (isinstance(x, Lanes) or x in (types.float64, types.complex128)):
                return Lanes(max(_count_parts(x), y.parts))
            return None

        return typer

    @lower_builtin(operation, types.Number, Lanes)
    @lower_builtin(operation, Lanes, Lanes)
    def lower(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        x, y = (_parts(builder, *pair) for pair in zip(signature.args, values, strict=True))
        return cgutils.pack_array(builder, emit(builder, x, y))


_define(operator.add, _add)
_define(operator.sub, _subtract)
_define(operator.mul, _multiply)


def _addresses(context: Any, builder: Any, signature: Any, values: Any, count: int) -> list[Any]:
    """Pointers to each part of the entry that an array and `count` indices name."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    index = [context.cast(builder, values[i], signature.args[i], types.intp) for i in range(1, count + 1)]
    places = [[index[0], cgutils.intp_t(part), index[1]] for part in range(2)] if kind.ndim == 3 else [index]
    return [cgutils.get_item_pointer(context, builder, kind, array, place) for place in places]


def _emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointers = _addresses(context, builder, signature, values, len(values) - 1)
    vectors = [builder.load(builder.bitcast(p, _VECTOR.as_pointer()), align=8) for p in pointers]
    return cgutils.pack_array(builder, vectors)


def _emit_store(context: Any, builder: Any, signature: Any, values: Any) -> None:
    pointers = _addresses(context, builder, signature, values, len(values) - 2)
    for pointer, vector in zip(pointers, _parts(builder, signature.args[-1], values[-1]), strict=True):
        builder.store(vector, builder.bitcast(pointer, _VECTOR.as_pointer()), align=8)


@intrinsic
def load(_: Any, matrix: Any, row: Any, first: Any) -> Any:
    """Entries first … first + WIDTH - 1 of a row of a complex matrix."""
    return COMPLEX(matrix, row, first), _emit_load


@intrinsic
def store(_: Any, matrix: Any, row: Any, first: Any, value: Any) -> Any:
    return types.none(matrix, row, first, value), _emit_store


@intrinsic
def load_real(_: Any, row: Any, first: Any) -> Any:
    return REAL(row, first), _emit_load


@intrinsic
def store_real(_: Any, row: Any, first: Any, value: Any) -> Any:
    return types.none(row, first, value), _emit_store


@intrinsic
def get(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """One entry of a complex matrix."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = _addresses(context, builder, signature, values, 2)
        return cgutils.make_anonymous_struct(builder, [builder.load(p) for p in pointers])

    return types.complex128(matrix, row, column), emit


@intrinsic
def put(_: Any, matrix: Any, row: Any, column: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for part, pointer in enumerate(_addresses(context, builder, signature, values, 2)):
            builder.store(builder.extract_value(values[-1], part), pointer)

    return types.none(matrix, row, column, types.complex128), emit


@intrinsic
def broadcast(_: Any, scalar: Any) -> Any:
    def emit(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.pack_array(builder, _parts(builder, signature.args[0], values[0]))

    return Lanes(_count_parts(scalar))(scalar), emit


@intrinsic
def inner(_: Any, x: Any, y: Any) -> Any:
    """Re(conj(x) y) in each lane, so that `inner(x, x)` is |x|²."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        pairs = zip(*(_parts(builder, COMPLEX, value) for value in values), strict=True)
        real, imaginary = (_multiply(builder, [a], [b]) for a, b in pairs)
        return cgutils.pack_array(builder, _add(builder, real, imaginary))

    return REAL(COMPLEX, COMPLEX), emit


def _choose(builder: Any, comparison: str, values: Any) -> Any:
    x, y = (builder.extract_value(value, 0) for value in values)
    return cgutils.pack_array(builder, [builder.select(builder.fcmp_ordered(comparison, x, y), x, y)])


@intrinsic
def larger(_: Any, x: Any, y: Any) -> Any:
    """The larger in each lane; y where x is NaN."""
    return REAL(REAL, REAL), lambda _, builder, __, values: _choose(builder, ">", values)


@intrinsic
def smaller(_: Any, x: Any, y: Any) -> Any:
    """The smaller in each lane; y where x is NaN."""
    return REAL(REAL, REAL), lambda _, builder, __, values: _choose(builder, "<", values)


@intrinsic
def splice(_: Any, head: Any, tail: Any, count: Any) -> Any:
    """The first `count` lanes of `head`, then those of `tail`."""

    def emit(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        limit = _parts(builder, types.float64, builder.sitofp(values[2], ir.DoubleType()))[0]
        early = builder.fcmp_ordered("<", _VECTOR([float(lane) for lane in range(WIDTH)]), limit)
        pairs = zip(*(_parts(builder, signature.return_type, value) for value in values[:2]), strict=True)
        return cgutils.pack_array(builder, [builder.select(early, a, b) for a, b in pairs])

    return head(head, head, types.intp), emit


@intrinsic
def real_lane(_: Any, lanes: Any, index: Any) -> Any:
    """The real part of one lane."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.extract_element(builder.extract_value(values[0], 0), values[1])

    return types.float64(lanes, types.intp), emit


@intrinsic
def all_positive(_: Any, x: Any) -> Any:
    """Whether every lane is above 0, which NaN is not."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        fails = builder.fcmp_unordered("<=", builder.extract_value(values[0], 0), _VECTOR(None))
        return cgutils.is_null(builder, builder.bitcast(fails, ir.IntType(WIDTH)))

    return types.boolean(REAL), emit


@intrinsic
def less_product(_: Any, total: Any, scalar: Any, lanes: Any) -> Any:
    """total - conj(scalar) * lanes, the step of every elimination, as four fused multiply-adds."""

    def emit(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts, (a, b), (c, d) = (_parts(builder, *pair) for pair in zip(signature.args, values, strict=True))
        parts = _subtract(builder, parts, _multiply(builder, [a], [c, d]))
        real, imaginary = _multiply(builder, [b], [d, c])
        return cgutils.pack_array(
            builder, _subtract(builder, parts[:1], [real]) + _add(builder, parts[1:], [imaginary])
        )

    return COMPLEX(COMPLEX, types.complex128, COMPLEX), emit


@intrinsic
def less_square(_: Any, total: Any, lanes: Any) -> Any:
    """total - |lanes|², as two fused multiply-adds."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        parts = _parts(builder, REAL, values[0])
        for part in _parts(builder, COMPLEX, values[1]):
            parts = _subtract(builder, parts, _multiply(builder, [part], [part]))
        return cgutils.pack_array(builder, parts)

    return REAL(REAL, COMPLEX), emit
