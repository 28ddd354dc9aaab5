"""The inner loop of the simulator: a 16 x 16 matrix times many strided vectors.

Numba's own vectoriser needs long contiguous loops, which a gate on the lowest digits lacks. So
the product is written in LLVM's vector type, which it lowers to whatever the processor has.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from cqpe_hw.evolution.kernels import compiled

# Less is stored as 0. Products then never fall among the subnormal numbers, which are slow.
NEGLIGIBLE = 1e-18


@intrinsic
def _four(_: Any, out: Any, to: Any, columns: Any, source: Any, start: Any, steps: Any) -> Any:
    """With `steps` = (g, a, b), for k < 4 and i < 16:

    out[to + 16 k + i] = sum of columns[16 j + i] source[start + k g + j % 4 a + j // 4 b] over j.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def data(position: int) -> Any:
            return context.make_array(signature.args[position])(context, builder, values[position])

        out, columns, source = data(0).data, data(2).data, data(3).data
        steps = [builder.extract_value(values[5], position) for position in range(3)]
        vector, index = ir.VectorType(context.get_value_type(dtype), 16), ir.IntType(64)
        lanes = ir.Constant(ir.VectorType(ir.IntType(32), 16), None)
        zero = ir.Constant(vector, None)

        def call(name: str, *operands: Any) -> Any:
            kind = ir.FunctionType(vector, [vector] * len(operands))
            name = f"llvm.{name}.v16f{dtype.bitwidth}"
            return builder.call(get_or_insert_function(builder.module, kind, name), operands)

        def row(pointer: Any, number: int) -> Any:
            return builder.bitcast(builder.gep(pointer, [index(16 * number)]), vector.as_pointer())

        sums = [zero] * 4
        for j in range(16):
            column = builder.load(row(columns, j), align=1)
            for k in range(4):
                place = values[4]
                for step, times in zip(steps, (k, j % 4, j // 4), strict=True):
                    place = builder.add(place, builder.mul(step, index(times)))
                value = builder.load(builder.gep(source, [place]))
                spread = builder.insert_element(zero, value, index(0))
                spread = builder.shuffle_vector(spread, zero, lanes)
                sums[k] = call("fmuladd", column, spread, sums[k])
        least = ir.Constant(vector, [NEGLIGIBLE] * 16)
        for k, total in enumerate(sums):
            kept = builder.select(
                builder.fcmp_ordered("<", call("fabs", total), least), zero, total
            )
            builder.store(kept, row(builder.gep(out, [values[1]]), k), align=1)

    dtype = out.dtype
    whole = types.int64
    return types.void(out, whole, columns, source, whole, types.UniTuple(whole, 3)), generate


@compiled
def apply(out: np.ndarray, columns: np.ndarray, source: np.ndarray, one: int, other: int) -> None:
    """Apply a matrix to two base-4 digits of the index, which become digits 0 and 1 of `out`.

    The other digits keep their order, and there must be one at least. All three arrays are flat
    and of one type, and the matrix is given column by column.
    """
    low, high = 1 << 2 * min(one, other), 1 << 2 * max(one, other)
    steps = (1 if low > 1 else 4 if high > 4 else 16, 1 << 2 * one, 1 << 2 * other)
    for group in range(0, len(source) >> 4, 4):
        start = (group & -low) << 2 | group & (low - 1)
        start = (start & -high) << 2 | start & (high - 1)
        _four(out, 16 * group, columns, source, start, steps)  # type: ignore[call-arg]
