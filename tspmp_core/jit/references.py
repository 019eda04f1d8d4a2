"""Passing named tuples of arrays between kernels by reference. This leans on numba's internals.

By value, each call would spell out seven numbers for each of some twenty arrays, and compiling
that takes longer than all the rest. A kernel sees no difference, but that it cannot return one.
"""

from typing import Any

from numba.core import cgutils, types
from numba.core.imputils import lower_builtin, lower_cast, lower_getattr_generic
from numba.core.typeconv import Conversion
from numba.extending import models, register_model


class Reference(types.NamedTuple):  # type: ignore[misc]
    """A pointer to a named tuple. The named tuples of arrays within it are references too."""

    def __init__(self, target: Any) -> None:
        super().__init__(tuple(map(by_reference, target)), target.instance_class)
        self.target, self.name = target, f"&{target.instance_class.__name__}"

    @property
    def key(self) -> Any:
        return self.target

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if other == self.target else None


def by_reference(kind: Any) -> Any:
    """The type in which a kernel is given an argument of this one."""
    if isinstance(kind, Reference) or not (isinstance(kind, types.BaseTuple) and _has_arrays(kind)):
        return kind
    if isinstance(kind, types.BaseNamedTuple):
        return Reference(kind)
    return types.BaseTuple.from_types([by_reference(one) for one in kind])


def _has_arrays(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return any(map(_has_arrays, kind))
    return isinstance(kind, types.Array)


class ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


def mark_references(context: Any, function: Any, kinds: Any) -> None:
    """Tell LLVM that nothing changes what they point to, so that loops need not reload it."""
    arguments = iter(context.call_conv.get_arguments(function))

    def mark(kind: Any) -> None:
        if isinstance(kind, Reference):
            argument = next(arguments)
            argument.add_attribute("noalias")
            argument.attributes.dereferenceable = context.get_abi_sizeof(argument.type.pointee)
        elif isinstance(kind, types.BaseTuple):
            for one in kind:
                mark(one)
        else:
            for _ in context.get_arg_packer([kind]).argument_types:
                next(arguments)

    for kind in kinds:
        mark(kind)


def _refer(context: Any, builder: Any, given: Any, wanted: Reference, value: Any) -> Any:
    return cgutils.alloca_once_value(builder, value)


def _item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, (pointer, index) = signature.args[0], arguments
    return _read(context, builder, kind[index], cgutils.gep_inbounds(builder, pointer, 0, index))


def _attribute(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    index = kind.fields.index(name)
    return _read(context, builder, kind[index], cgutils.gep_inbounds(builder, pointer, 0, index))


def _read(context: Any, builder: Any, kind: Any, address: Any) -> Any:
    if isinstance(kind, Reference):
        return address
    if isinstance(kind, types.BaseAnonymousTuple):
        places = (cgutils.gep_inbounds(builder, address, 0, index) for index in range(len(kind)))
        parts = [_read(context, builder, *part) for part in zip(kind, places, strict=True)]
        return context.make_tuple(builder, kind, parts)
    return builder.load(address)


register_model(Reference)(ReferenceModel)
lower_cast(types.BaseNamedTuple, Reference)(_refer)
lower_builtin("static_getitem", Reference, types.IntegerLiteral)(_item)
lower_getattr_generic(Reference)(_attribute)
