"""One layer of the network, in vector instructions. numba's own loops are five times slower."""

from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WIDTH = 32
INPUTS = 5 * WIDTH
_CHAINS = 4
"""Sums that run side by side. The order of additions is fixed, and so is the rounding."""


def _dense(_context: Any, net: Any, layer: Any, x: Any, count: Any, y: Any) -> Any:
    """Sets y[:WIDTH] to x[:count] @ net[layer, :count] + net[layer, INPUTS], in float32.

    The arrays are contiguous. It reads on to a multiple of four inputs, whose weights must be zero.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        weights, inputs, outputs = (
            context.make_array(signature.args[n])(context, builder, args[n]).data for n in (0, 2, 4)
        )
        row, whole = ir.VectorType(ir.FloatType(), WIDTH), ir.IntType(64)
        rows = builder.bitcast(weights, row.as_pointer())
        rows = builder.gep(rows, [builder.mul(args[1], whole(INPUTS + 1))])
        bias = builder.load(builder.gep(rows, [whole(INPUTS)]), align=4)
        sums = [
            cgutils.alloca_once_value(builder, row(None) if n else bias) for n in range(_CHAINS)
        ]
        with cgutils.for_range_slice(builder, whole(0), args[3], whole(_CHAINS)) as (first, _):
            for n, total in enumerate(sums):
                k = builder.add(first, whole(n))
                value = builder.insert_element(
                    row(None), builder.load(builder.gep(inputs, [k])), whole(0)
                )
                values = builder.shuffle_vector(
                    value, value, ir.VectorType(ir.IntType(32), WIDTH)(None)
                )
                term = builder.fmul(
                    values, builder.load(builder.gep(rows, [k]), align=4), flags=["contract"]
                )
                builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        result = reduce(builder.fadd, map(builder.load, sums))
        builder.store(result, builder.bitcast(outputs, row.as_pointer()), align=4)

    return types.void(net, types.int64, x, types.int64, y), generate


dense: Any = intrinsic(_dense)
