"""Records with named fields that compiled code can change: typed ones, and views of a flat row."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numba
import numpy as np
from numba import types
from numba.core.errors import NumbaTypeError
from numba.extending import intrinsic, lower_cast

if TYPE_CHECKING:  # so that a mistyped field is caught
    _Scalar = object
else:
    _Scalar = np.void


class Record(_Scalar):
    """A subclass declares its fields as a dataclass does. Python and kernels share the same memory."""

    def __init_subclass__(cls) -> None:
        for name in cls.__annotations__:
            setattr(cls, name, cls._field(name, cls.__annotations__[name]))

    @staticmethod
    def _field(name: str, kind: type) -> property:
        return property(lambda self: kind(self[name]), lambda self, value: self.__setitem__(name, value))

    @classmethod
    def zeros(cls) -> Self:
        layout: Any = (cls, list(cls.__annotations__.items()))
        return np.zeros(1, np.dtype(layout, align=True))[0]

    def views(self) -> dict[str, np.ndarray]:
        """Each field as an array of one value, which can be copied out or filled."""
        return {name: self.base[name] for name in self.__annotations__}  # type: ignore[attr-defined]


def viewer(fields: Mapping[str, tuple[int, int | tuple[int, int]]]) -> Any:
    """A function, for compiled code, from a row and a place in it to a record.

    `fields` gives the first place of each from there, and its size or shape.
    """
    layout: Any = {
        "names": list(fields),
        "formats": [(np.float64, size) if size != 1 else np.float64 for _, size in fields.values()],
        "offsets": [8 * first for first, _ in fields.values()],
    }
    record = numba.from_dtype(np.dtype(layout, align=True))

    def view(_: Any, row: Any, first: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            data = context.make_array(row)(context, builder, arguments[0]).data
            return builder.bitcast(builder.gep(data, [arguments[1]]), context.get_value_type(record))

        return record(row, types.intp), generate

    return intrinsic(view)


# numba types `new.creep = array`, and a name that holds a field or an array, but then has no cast for them.
@lower_cast(types.Array, types.NestedArray)
@lower_cast(types.NestedArray, types.NestedArray)
def _array_as_field(context: Any, builder: Any, given: Any, field: Any, value: Any) -> Any:
    if (given.dtype, given.ndim, given.layout) != (field.dtype, field.ndim, "C"):
        raise NumbaTypeError("assign this array with [:], as in new.creep[:] = ...")
    size = context.make_array(given)(context, builder, value).nitems
    with builder.if_then(builder.icmp_signed("!=", size, size.type(field.nitems)), likely=False):
        context.call_conv.return_user_exc(builder, ValueError, ("the array has the wrong size",))
    return value


@lower_cast(types.NestedArray, types.Array)
def _field_as_array(context: Any, builder: Any, field: Any, wanted: Any, value: Any) -> Any:
    return value
