"""Named tuples passed between kernels by their address.

Numba would pass every field of every array, hundreds of arguments a call, and spend most of the compilation on them.
This uses its private parts. Only `linker` imports it, so it goes unused where those differ.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_cast, lower_getattr_generic, models, register_model


class Reference(types.Type):
    """The type of the address of a named tuple, whose own type is `record`."""

    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(name=f"{record.instance_class.__name__}{record._code}")

    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if other == self.record else None

    def field(self, name: str) -> Any:
        return passed(self.record.types[self.record.fields.index(name)])


def passed(kind: Any) -> Any:
    """Return the type in which a kernel gets a value."""
    return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else types.unliteral(kind)


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.record).get_value_type().as_pointer())

    def from_argument(self, _: Any, address: Any) -> Any:
        """Tell LLVM that nothing writes to a tuple, so that it may read the fields once, before any loop."""
        address.add_attribute("noalias")
        address.attributes.dereferenceable = cpu_target.target_context.get_abi_sizeof(self.be_type.pointee)
        return address


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return kind.field(name)


@lower_getattr_generic(Reference)
def _read(_: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    place = cgutils.gep_inbounds(builder, address, 0, kind.record.fields.index(name))
    return place if isinstance(kind.field(name), Reference) else builder.load(place)


@lower_cast(types.BaseNamedTuple, Reference)
def _refer(_: Any, builder: Any, __: Any, ___: Any, record: Any) -> Any:
    return cgutils.alloca_once_value(builder, record)
