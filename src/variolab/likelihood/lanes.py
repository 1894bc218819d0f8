"""Vector instructions on the rows of C-ordered arrays of doubles with `LANES` columns.

Left to itself, numba keeps a running sum of rows in memory and not in registers, which makes a
Cholesky factorisation several times as slow. LLVM maps these vectors to whatever the processor has.
"""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from variolab.arrays import Array

LANES = 16
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_ROW = (types.float64[:, ::1], types.intp)


def _vector_version_of(plain: Callable[..., None]) -> Callable[[Any], Any]:
    """Make an intrinsic, which `plain` replaces under NUMBA_DISABLE_JIT, as for a debugger."""
    return lambda typed: plain if vars(numba.config)["DISABLE_JIT"] else intrinsic(typed)


def _subtract_products(
    out: Array, row: int, x: Array, i: int, y: Array, j: int, count: int
) -> None:
    out[row] -= (x[i : i + count] * y[j : j + count]).sum(axis=0)


def _multiply(out: Array, row: int, x: Array, i: int) -> None:
    out[row] *= x[i]


def _addresses(context: Any, builder: Any, arguments: Any) -> list[Any]:
    """Return the address of a row for each pair of an array and an index in `arguments`."""
    arrays = (context.make_array(_ROW[0])(context, builder, array) for array in arguments[::2])
    starts = (builder.bitcast(array.data, _VECTOR.as_pointer()) for array in arrays)
    return [builder.gep(start, [row]) for start, row in zip(starts, arguments[1::2], strict=True)]


@_vector_version_of(_subtract_products)
def subtract_products(
    typing: Any, out: Any, row: Any, x: Any, i: Any, y: Any, j: Any, count: Any
) -> Any:
    """Subtract Σ x[i + k]·y[j + k] from out[row], for k below `count`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target, *factors = _addresses(context, builder, arguments[:-1])
        total = cgutils.alloca_once_value(builder, builder.load(target, align=8))
        with cgutils.for_range(builder, arguments[-1]) as loop:
            a, b = (builder.load(builder.gep(first, [loop.index]), align=8) for first in factors)
            product = builder.fmul(a, b, flags=["contract"])
            builder.store(builder.fsub(builder.load(total), product, flags=["contract"]), total)
        builder.store(builder.load(total), target, align=8)

    return types.void(*_ROW * 3, types.intp), generate


@_vector_version_of(_multiply)
def multiply(typing: Any, out: Any, row: Any, x: Any, i: Any) -> Any:
    """Multiply out[row] by x[i]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target, factor = _addresses(context, builder, arguments)
        product = builder.fmul(builder.load(target, align=8), builder.load(factor, align=8))
        builder.store(product, target, align=8)

    return types.void(*_ROW * 2), generate
