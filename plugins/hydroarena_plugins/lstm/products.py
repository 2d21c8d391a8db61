"""Multiply small matrices in single precision, inside compiled code.

NumPy's OpenBLAS is not used, for two reasons. It leaves AVX-512 idle on newer processors. And its
rounding depends on the number of rows, so a day's flow would depend on where a record was cut.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils

from hydroarena_plugins.compiling import inner_kernel

# A tile of sums stays in the processor's vector registers, and fills three quarters of them.
_ROWS, _COLUMNS = (6, 64) if binding.get_host_cpu_features().get("avx512f") else (3, 32)
_LONG = 4 * _COLUMNS  # for a single row, whose sums would otherwise wait for one another
_LINE = 64  # bytes in a line of the cache
intrinsic: Any = extending.intrinsic  # its annotations count the typing context as an argument


def aligned(matrix: np.ndarray) -> np.ndarray:
    """Copy a matrix in single precision to the start of a cache line, where it loads faster."""
    space = np.empty(matrix.size + _LINE // 4, np.float32)
    copy = space[-space.ctypes.data % _LINE // 4 :][: matrix.size].reshape(matrix.shape)
    copy[:] = matrix
    return copy


def _tile(height: int, width: int) -> Any:
    """Make a function that does `add_product` for one tile, given its first row and column."""
    vector = ir.VectorType(ir.FloatType(), width)

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        top, left = given[3:]

        def address(which: int, row: Any, column: Any) -> Any:
            kind = signature.args[which]
            array = context.make_array(kind)(context, builder, given[which])
            return cgutils.get_item_pointer(context, builder, kind, array, [row, column])

        def vector_at(which: int, row: Any) -> Any:
            return builder.bitcast(address(which, row, left), vector.as_pointer())

        def repeated(number: Any) -> Any:
            first = builder.insert_element(vector(ir.Undefined), number, ir.IntType(32)(0))
            zeros = ir.VectorType(ir.IntType(32), width)(None)
            return builder.shuffle_vector(first, first, zeros)

        rows = [builder.add(top, top.type(i)) for i in range(height)]
        totals = [
            cgutils.alloca_once_value(builder, builder.load(vector_at(0, row), align=4))
            for row in rows
        ]
        matrix = context.make_array(signature.args[2])(context, builder, given[2])
        with cgutils.for_range(builder, builder.extract_value(matrix.shape, 0)) as loop:
            weights = builder.load(vector_at(2, loop.index), align=4)
            for row, total in zip(rows, totals, strict=True):
                value = repeated(builder.load(address(1, row, loop.index)))
                term = builder.fmul(value, weights, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        for row, total in zip(rows, totals, strict=True):
            builder.store(builder.load(total), vector_at(0, row), align=4)
        return context.get_dummy_value()

    return intrinsic(
        lambda typing, sums, values, matrix, top, left: (
            types.void(sums, values, matrix, types.intp, types.intp),
            generate,
        )
    )


_tall_tile, _flat_tile, _long_tile = _tile(_ROWS, _COLUMNS), _tile(1, _COLUMNS), _tile(1, _LONG)


@inner_kernel(fastmath={"contract"})
def add_product(sums: np.ndarray, values: np.ndarray, matrix: np.ndarray) -> None:
    """Add `values[:, :len(matrix)] @ matrix` to `sums`. All three are contiguous."""
    height, width = sums.shape
    tall, wide = height - height % _ROWS, width - width % _COLUMNS
    for left in range(0, wide, _COLUMNS):
        for top in range(0, tall, _ROWS):
            _tall_tile(sums, values, matrix, top, left)
    for top in range(tall, height):
        for left in range(0, width - width % _LONG, _LONG):
            _long_tile(sums, values, matrix, top, left)
        for left in range(width - width % _LONG, wide, _COLUMNS):
            _flat_tile(sums, values, matrix, top, left)
    for column in range(wide, width):
        for row in range(height):
            for k in range(len(matrix)):
                sums[row, column] += values[row, k] * matrix[k, column]
