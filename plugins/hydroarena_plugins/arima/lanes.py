"""A number type for compiled code: eight floats that take each operation together.

A filter is a chain of dependent steps, so the compiler cannot vectorise one run of it. But a fit
runs it at many points, for a gradient or for trial steps, and eight of those cost about as much
as one. LLVM maps the type to whatever vector instructions the processor has.

Kernels keep lanes behind pointers into a `workspace`: `pointer[i]` reads or writes one, and
`pointer + n` skips n. Nothing checks the bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 8
_BYTES = 8 * WIDTH
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
intrinsic: Any = extending.intrinsic  # its annotations count the typing context as an argument


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="hydroarena_lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _LanesType()
_POINTER = types.CPointer(_LANES)


def workspace(count: int) -> np.ndarray:
    """Allocate memory for `count` lane values, aligned for vector instructions."""
    room = np.empty((count + 1) * WIDTH)
    return room[-room.ctypes.data % _BYTES // 8 :]


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define_arithmetic(operation: Callable[..., Any], instruction: str) -> None:
    @type_callable(operation)
    def result_type(context: Any) -> Any:
        def typer(left: Any, right: Any) -> Any:
            numeric = all(isinstance(x, _LanesType | types.Number) for x in (left, right))
            return _LANES if numeric and _LANES in (left, right) else None

        return typer

    @lower_builtin(operation, _LanesType, _LanesType)
    @lower_builtin(operation, _LanesType, types.Number)
    @lower_builtin(operation, types.Number, _LanesType)
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return getattr(builder, instruction)(*(_vector(context, builder, *x) for x in pairs))


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_arithmetic(getattr(operator, _name), _instruction)
    _define_arithmetic(getattr(operator, f"i{_name}"), _instruction)


@type_callable(operator.add)
def _skip_type(context: Any) -> Any:
    return lambda left, right: (
        _POINTER if left == _POINTER and isinstance(right, types.Integer) else None
    )


@lower_builtin(operator.add, _POINTER, types.Integer)
def _skip(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.gep(values[0], [values[1]])


def _elementwise(name: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, values)

    return intrinsic(lambda typing, lanes: (_LANES(_LANES), generate))


sqrt = _elementwise("sqrt")
log = _elementwise("log")
exp = _elementwise("exp")


@intrinsic
def each(typing: Any, number: Any) -> Any:
    """Broadcast one number to all eight lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _vector(context, builder, values[0], types.float64)

    return _LANES(types.float64), generate


@intrinsic
def lane(typing: Any, lanes: Any, position: Any) -> Any:
    """Extract the number in one lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float64(_LANES, types.intp), generate


@intrinsic
def exceeds(typing: Any, lanes: Any, limit: Any) -> Any:
    """Say whether any lane is above the limit. NaN does not count as above."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        limits = _vector(context, builder, values[1], types.float64)
        bits = builder.bitcast(builder.fcmp_ordered(">", values[0], limits), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_LANES, types.float64), generate


@intrinsic
def start_of(typing: Any, room: Any) -> Any:
    """Return a pointer to the start of a workspace, which the caller must keep alive."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(room)(context, builder, values[0]).data
        return builder.bitcast(data, _VECTOR.as_pointer())

    return _POINTER(room), generate


@intrinsic
def numbers(typing: Any, pointer: Any) -> Any:
    """View lane memory as single floats: lane j of `pointer[i]` is at i * WIDTH + j."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(_POINTER), generate
