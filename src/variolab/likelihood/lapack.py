"""SciPy's BLAS and LAPACK, for use inside compiled loops.

At a hundred sites, calling these routines from Python takes as long as they do.

They read a row of an array as a column. So a *triangle* here is the upper one of a square array,
which they see as a lower triangle L, and vectors are rows. Any array may be a slice of a larger
one, as long as each of its rows is contiguous. All routines work in place.
"""

from typing import Any

import llvmlite.binding
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import get_cython_function_address, intrinsic

from variolab.arrays import Array
from variolab.compiled import compiled, inner

_ROUTINES = {"blas": ("dsyrk", "dtrmm", "dtrsm"), "lapack": ("dlauum", "dpotrf", "dtrtri")}
# Cached machine code cannot hold an address, which differs between processes, but it can a name.
for _library, _names in _ROUTINES.items():
    for _name in _names:
        _address = get_cython_function_address(f"scipy.linalg.cython_{_library}", _name)
        llvmlite.binding.add_symbol(f"variolab_{_name}", _address)

_LOWER, _LEFT, _RIGHT, _PLAIN, _TRANSPOSED, _NOT_UNIT = b"LLRNTN"
# Past this size, LAPACK inverts a triangle more slowly than products of its halves do.
_SMALL = 16


def _typed_call(_: Any, name: Any, arguments: Any) -> Any:
    """Call the routine of that `name`, with a pointer to each of the `arguments`, as in Fortran."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointers = []
        for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True):
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            elif isinstance(kind, types.Integer):
                whole = context.cast(builder, value, kind, types.int32)
                pointer = cgutils.alloca_once_value(builder, whole)
            else:
                pointer = cgutils.alloca_once_value(builder, value)
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        declaration = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        symbol = f"variolab_{name.literal_value}"
        builder.call(cgutils.get_or_insert_function(builder.module, declaration, symbol), pointers)

    return types.void(name, arguments), generate


_call: Any = intrinsic(prefer_literal=True)(_typed_call)


@inner
def _stride(rows: Array) -> int:
    """Return how many numbers lie between the starts of two rows."""
    return max(rows.strides[0] // rows.itemsize, rows.shape[1])


@inner
def cholesky(triangle: Array) -> bool:
    """Replace a matrix by its factor L, and return whether it is positive definite."""
    status = np.zeros(1, np.int32)
    _call("dpotrf", (_LOWER, len(triangle), triangle, _stride(triangle), status))
    return status[0] == 0


@inner
def solve(triangle: Array, rows: Array) -> None:
    """Replace each of the `rows` x by L⁻¹x."""
    form = _LEFT, _LOWER, _PLAIN, _NOT_UNIT, rows.shape[1], len(rows)
    _call("dtrsm", (*form, 1.0, triangle, _stride(triangle), rows, _stride(rows)))


@inner
def multiply(triangle: Array, rows: Array, transposed: bool) -> None:
    """Replace each of the `rows` x by Lx, or by Lᵀx."""
    operation = _TRANSPOSED if transposed else _PLAIN
    form = _LEFT, _LOWER, operation, _NOT_UNIT, rows.shape[1], len(rows)
    _call("dtrmm", (*form, 1.0, triangle, _stride(triangle), rows, _stride(rows)))


@inner
def add_squares(triangle: Array, weight: float, rows: Array) -> None:
    """Replace L by the triangle of weight·LᵀL + Σ xxᵀ, summed over the `rows` x."""
    size, stride = len(triangle), _stride(triangle)
    _call("dlauum", (_LOWER, size, triangle, stride, np.zeros(1, np.int32)))
    form = _LOWER, _PLAIN, size, len(rows)
    _call("dsyrk", (*form, 1.0, rows, _stride(rows), weight, triangle, stride))


@compiled()
def invert(triangle: Array) -> None:
    """Replace L by L⁻¹, in ever larger blocks: [A 0; B C]⁻¹ = [A⁻¹ 0; −C⁻¹BA⁻¹ C⁻¹]."""
    size, stride = len(triangle), _stride(triangle)
    status = np.zeros(1, np.int32)
    for start in range(0, size, _SMALL):
        count = min(_SMALL, size - start)
        _call("dtrtri", (_LOWER, _NOT_UNIT, count, triangle[start:, start:], stride, status))
    width = _SMALL
    while width < size:
        for middle in range(width, size, 2 * width):
            start = middle - width
            first, second = triangle[start:, start:], triangle[middle:, middle:]
            corner = triangle[start:, middle:]
            form = _LOWER, _PLAIN, _NOT_UNIT, min(width, size - middle), width
            _call("dtrmm", (_RIGHT, *form, -1.0, first, stride, corner, stride))
            _call("dtrmm", (_LEFT, *form, 1.0, second, stride, corner, stride))
        width *= 2
