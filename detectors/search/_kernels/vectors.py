"""A Numba type for one cache line of numbers, on which + - * act lane by lane.

These are LLVM's generic vectors: it maps them to whatever the processor has (AVX-512, AVX2,
NEON), and no instruction set is assumed. `lanes` has the operations that kernels call.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LINE = 64  # bytes

Parts = list[Any]  # a vector of real parts and, for complex numbers, one of imaginary parts


class Lanes(types.Type):
    """Eight doubles or sixteen singles, unless `size` is less than a line: real (one part) or complex (two)."""

    def __init__(self, parts: int, dtype: Any, size: int = LINE) -> None:
        self.parts, self.dtype, self.size = parts, dtype, size
        super().__init__(name=f"Lanes({parts}, {dtype}, {size})")

    @property
    def vector(self) -> Any:
        element = ir.DoubleType() if self.dtype == types.float64 else ir.FloatType()
        return ir.VectorType(element, 8 * self.size // self.dtype.bitwidth)


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, ir.ArrayType(lanes.vector, lanes.parts))


def count_parts(kind: Any) -> int:
    """Return 1 for a real type, and 2 for a complex one."""
    if isinstance(kind, Lanes):
        return kind.parts
    return 2 if isinstance(kind, types.Complex) else 1


def parts_of(builder: Any, kind: Any, value: Any, like: Lanes) -> Parts:
    """Return the vectors of lanes, or of a scalar that is broadcast to match `like`."""
    parts = [value] if isinstance(kind, types.Float) else cgutils.unpack_tuple(builder, value, count_parts(kind))
    if isinstance(kind, Lanes):
        return list(parts)
    vector = like.vector
    scalars = [part if part.type == vector.element else builder.fptrunc(part, vector.element) for part in parts]
    firsts = [builder.insert_element(vector(ir.Undefined), scalar, ir.IntType(32)(0)) for scalar in scalars]
    return [builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.count)(None)) for first in firsts]


def lowering(emit: Callable[..., Parts]) -> Callable[..., Any]:
    """Return Numba's code generator for `emit`, which takes a builder and each argument's parts."""

    def generate(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        arguments = [parts_of(builder, kind, value, signature.return_type) for kind, value in pairs]
        return cgutils.pack_array(builder, emit(builder, *arguments))

    return generate


# "contract" lets a multiplication fuse with the addition that follows it.


def add(builder: Any, x: Parts, y: Parts) -> Parts:
    return [builder.fadd(a, b, flags=["contract"]) for a, b in zip(x, y, strict=True)]


def subtract(builder: Any, x: Parts, y: Parts) -> Parts:
    return [builder.fsub(a, b, flags=["contract"]) for a, b in zip(x, y, strict=True)]


def multiply(builder: Any, x: Parts, y: Parts) -> Parts:
    terms = [builder.fmul(a, b, flags=["contract"]) for a in x for b in y]
    if len(terms) < 4:  # a factor is real
        return terms
    real = subtract(builder, terms[:1], terms[3:])
    imaginary = add(builder, terms[1:2], terms[2:3])
    return real + imaginary


def _define(operation: Any, emit: Callable[[Any, Parts, Parts], Parts]) -> None:
    """Teach Numba an operator between lanes, or between a number and lanes."""

    @type_callable(operation)
    def result_type(_: Any) -> Any:
        def typer(x: Any, y: Any) -> Lanes | None:
            if isinstance(y, Lanes) and isinstance(x, Lanes | types.Float | types.Complex):
                return Lanes(max(count_parts(x), y.parts), y.dtype, y.size)
            return None

        return typer

    for left in (types.Number, Lanes):
        lower_builtin(operation, left, Lanes)(lowering(emit))


_define(operator.add, add)
_define(operator.sub, subtract)
_define(operator.mul, multiply)
