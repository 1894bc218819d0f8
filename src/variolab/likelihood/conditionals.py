"""The compiled loops of Vecchia's likelihood: each site's distribution, given its neighbours.

A row of `sets` lists the neighbours, with −1 for none, and last the site itself. Their covariance
is C = LLᵀ, and w = L⁻ᵀe, for the last unit vector e, turns their values into the site's
standardised residual. `LANES` rows are worked at once, in the last dimension of every array, so
that the innermost loops vectorise. Triangles are packed by rows, and a table comes as its `cubics`.
`noise` is the nugget plus the error variance, at each point.
Loops are written out, since expressions on slices take numba several times as long to compile.
"""

import math

import numba
import numpy as np

from variolab.arrays import Array, Indices
from variolab.compiled import compiled
from variolab.likelihood.lanes import LANES, multiply, subtract_products
from variolab.likelihood.table import add_moments, derivative_at, value_at, values_at
from variolab.models.bands import NODE_STEP

_ROOT_HALF_BITS = int(np.array(math.sqrt(0.5)).view(np.int64))


@numba.njit(inline="always")
def _row(a: int) -> int:
    return a * (a + 1) // 2


@compiled(reorder=True)
def _locate(points: Array, sets: Indices, first: int, places: Array, squares: Array) -> None:
    """Fill in the coordinates of a block's sites, and the squared distances between them."""
    size = sets.shape[1]
    for lane in range(LANES):
        row = min(first + lane, len(sets) - 1)
        for a in range(size):
            for axis in range(3):
                places[axis, a, lane] = points[max(sets[row, a], 0), axis]
    for a in range(size):
        for b in range(a + 1):
            pair = _row(a) + b
            for lane in range(LANES):
                x = places[0, a, lane] - places[0, b, lane]
                y = places[1, a, lane] - places[1, b, lane]
                z = places[2, a, lane] - places[2, b, lane]
                squares[pair, lane] = x * x + y * y + z * z


@compiled(reorder=True)
def _to_positions(squares: Array, origin: float, lags: int, positions: Array) -> None:
    """Do as `LagTable.positions`, with a logarithm that vectorises, unlike the library's.

    With s = 2ᵉm and m near 1, log s = e·log 2 + 2·artanh((m − 1)/(m + 1)), a quick series.
    """
    bits, mantissas = squares.view(np.int64), positions.view(np.int64)
    for k in range(len(bits)):
        mantissas[k] = bits[k] - ((bits[k] - _ROOT_HALF_BITS) >> 52 << 52)
    for k in range(len(bits)):
        exponent = np.int32((bits[k] - _ROOT_HALF_BITS) >> 52)
        x = (positions[k] - 1) / (positions[k] + 1)
        q = x * x
        series = 1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * (1 / 11 + q / 13)))))
        position = (exponent * (math.log(2) / 2) + x * series) * (1 / NODE_STEP) - origin
        positions[k] = min(max(position, 2.0), lags - 2.000001) if bits[k] else 0.0


@compiled(reorder=True)
def _read(table: Array, positions: Array, out: Array) -> None:
    for k in range(len(positions)):
        out[k] = value_at(table, positions[k])


@compiled(reorder=True)
def _cholesky(lower: Array, size: int, min_pivot: float) -> None:
    """Factor in place. The diagonal holds 1/Lₐₐ, or NaN where a pivot is `min_pivot` or less."""
    for a in range(size):
        i = _row(a)
        for b in range(a):
            subtract_products(lower, i + b, lower, i, lower, _row(b), b)
            multiply(lower, i + b, lower, _row(b) + b)
        subtract_products(lower, i + a, lower, i, lower, i, a)
        for lane in range(LANES):
            pivot = lower[i + a, lane]
            lower[i + a, lane] = 1 / math.sqrt(pivot if pivot > min_pivot else math.nan)


@compiled()
def _forward(lower: Array, x: Array) -> None:
    """Replace x by L⁻¹x."""
    for a in range(len(x)):
        subtract_products(x, a, lower, _row(a), x, 0, a)
        multiply(x, a, lower, _row(a) + a)


@compiled()
def _backward(lower: Array, x: Array) -> None:
    """Replace x by L⁻ᵀx."""
    for a in range(len(x) - 1, -1, -1):
        multiply(x, a, lower, _row(a) + a)
        for b in range(a):
            subtract_products(x, b, lower, _row(a) + b, x, a, 1)


@compiled()
def _workspace(size: int) -> tuple[Array, Array, Array, Array]:
    """Return arrays for a block of rows: their sites' places, their pairs' positions, L and w."""
    positions, lower = np.empty((_row(size), LANES)), np.empty((_row(size), LANES))
    return np.empty((3, size, LANES)), positions, lower, np.empty((size, LANES))


@compiled()
def _factor(
    points: Array,
    sets: Indices,
    table: Array,
    origin: float,
    noise: Array,
    first: int,
    workspace: tuple[Array, Array, Array, Array],
) -> int:
    """Fill the workspace for the block of rows from `first` on, and return their count."""
    places, positions, lower, w = workspace
    size, count = sets.shape[1], min(LANES, len(sets) - first)
    _locate(points, sets, first, places, lower)
    _to_positions(lower.reshape(-1), origin, len(table), positions.reshape(-1))
    _read(table, positions.reshape(-1), lower.reshape(-1))
    for a in range(size):
        for lane in range(LANES):
            lower[_row(a) + a, lane] += noise[max(sets[first + min(lane, count - 1), a], 0)]
            w[a, lane] = a == size - 1 and lane < count
    for lane in range(count):
        for a in range(size):
            if sets[first + lane, a] < 0:  # independent of all others, so its weight is 0
                for b in range(size):
                    if b != a:
                        lower[_row(max(a, b)) + min(a, b), lane] = 0
    _cholesky(lower, size, 1e-14 * table[0, 0])
    _backward(lower, w)
    return count


@compiled(reorder=True)
def whiten(
    points: Array, sets: Indices, table: Array, origin: float, noise: Array, data: Array
) -> tuple[Array, float]:
    """Return wᵀ times each column of `data`, and Σ log(conditional standard deviation)."""
    whitened, log_root = np.zeros((len(sets), data.shape[1])), 0.0
    _, _, _, w = workspace = _workspace(sets.shape[1])
    for first in range(0, len(sets), LANES):
        count = _factor(points, sets, table, origin, noise, first, workspace)
        for lane in range(count):
            log_root -= math.log(w[-1, lane])
            for column in range(data.shape[1]):
                total = 0.0
                for a in range(len(w)):
                    total += w[a, lane] * data[sets[first + lane, a], column]
                whitened[first + lane, column] = total
    return whitened, log_root


@compiled(reorder=True)
def gradient(
    points: Array,
    sets: Indices,
    table: Array,
    origin: float,
    noise: Array,
    data: Array,
    realizations: int,
    anisotropic: bool,
) -> tuple[Array, float, Array]:
    """Return the derivatives in the table's coefficients, the nugget, and a transform's F.

    With e = wᵀr for each column r of `data`, a site's term moves by wᵀ·dC·y, where
    y = C⁻¹Σer − ½(Σe² + realizations)·w. So the cost does not grow with the parameters.
    """
    moments, by_nugget, by_form = np.zeros_like(table), 0.0, np.zeros((3, 3))
    size = sets.shape[1]
    y, squares, entries = np.empty((size, LANES)), np.empty(LANES), np.empty(LANES)
    places, positions, lower, w = workspace = _workspace(size)
    for first in range(0, len(sets), LANES):
        count = _factor(points, sets, table, origin, noise, first, workspace)
        y.fill(0)
        squares.fill(realizations)
        for lane in range(count):
            for column in range(data.shape[1]):
                residual = 0.0
                for a in range(size):
                    residual += w[a, lane] * data[sets[first + lane, a], column]
                squares[lane] += residual * residual
                for a in range(size):
                    if sets[first + lane, a] >= 0:
                        y[a, lane] += residual * data[sets[first + lane, a], column]
        _forward(lower, y)
        _backward(lower, y)
        for a in range(size):
            for lane in range(LANES):
                y[a, lane] -= squares[lane] * w[a, lane] / 2
                by_nugget += w[a, lane] * y[a, lane]
        for a in range(size):
            for b in range(a):
                pair = positions[_row(a) + b]
                for lane in range(LANES):
                    entries[lane] = w[a, lane] * y[b, lane] + w[b, lane] * y[a, lane]
                for lane in range(LANES):
                    add_moments(moments, pair[lane], entries[lane])
                if anisotropic:
                    _add_directions(entries, pair, table, places, a, b, by_form)
    moments[0, 0] += by_nugget
    return moments, by_nugget, by_form


@numba.njit(inline="always")
def _add_directions(
    entries: Array, positions: Array, table: Array, places: Array, a: int, b: int, by_form: Array
) -> None:
    """Add Σ entry·(∂C/∂log h)·δδᵀ/δᵀδ to `by_form`, with the lower triangle moved to the upper."""
    for lane in range(LANES):
        entries[lane] *= derivative_at(table, positions[lane])
    xx = yy = zz = xy = xz = yz = 0.0
    for lane in range(LANES):
        x = places[0, a, lane] - places[0, b, lane]
        y = places[1, a, lane] - places[1, b, lane]
        z = places[2, a, lane] - places[2, b, lane]
        rate = entries[lane] / max(x * x + y * y + z * z, 1e-300)
        xx, yy, zz = xx + rate * x * x, yy + rate * y * y, zz + rate * z * z
        xy, xz, yz = xy + rate * x * y, xz + rate * x * z, yz + rate * y * z
    by_form[0, 0] += xx
    by_form[1, 1] += yy
    by_form[2, 2] += zz
    by_form[0, 1] += 2 * xy
    by_form[0, 2] += 2 * xz
    by_form[1, 2] += 2 * yz


@compiled(reorder=True)
def information_root(
    points: Array,
    sets: Indices,
    table: Array,
    origin: float,
    noise: Array,
    jacobian: Array,
    forms: Array,
) -> Array:
    """Return for each row a Z such that ZᵀZ is Fisher's information in that site's term.

    This follows Guinness (2021). The columns of Z are L⁻¹·dC·w, with the last entry divided by √2.
    There is one for each column of the `jacobian`, then one for each of the quadratic `forms` of an
    anisotropy transform, and last one for the nugget.
    """
    size, moved = sets.shape[1], jacobian.shape[1]
    width = moved + len(forms) + 1
    out, entry, step = np.zeros((len(sets), size, width)), np.zeros(width), np.empty(3)
    places, positions, lower, w = workspace = _workspace(size)
    for first in range(0, len(sets), LANES):
        count = _factor(points, sets, table, origin, noise, first, workspace)
        for lane in range(count):
            z = out[first + lane]
            for a in range(size):
                if sets[first + lane, a] < 0:
                    continue
                z[a, -1] = w[a, lane]
                for p in range(moved):
                    z[a, p] = jacobian[0, p] * w[a, lane]
                for b in range(a):
                    if sets[first + lane, b] < 0:
                        continue
                    position = positions[_row(a) + b, lane]
                    values_at(jacobian, position, entry)
                    if len(forms):
                        for axis in range(3):
                            step[axis] = places[axis, a, lane] - places[axis, b, lane]
                        rate = derivative_at(table, position)
                        rate /= max(step[0] ** 2 + step[1] ** 2 + step[2] ** 2, 1e-300)
                        for f in range(len(forms)):
                            entry[moved + f] = rate * _quadratic_form(forms, f, step)
                    to_a, to_b = w[b, lane], w[a, lane]
                    for p in range(width):
                        z[a, p] += entry[p] * to_a
                    for p in range(width):
                        z[b, p] += entry[p] * to_b
            for a in range(size):
                for p in range(width):
                    entry[p] = z[a, p]
                for b in range(a):
                    factor = lower[_row(a) + b, lane]
                    for p in range(width):
                        entry[p] -= factor * z[b, p]
                for p in range(width):
                    z[a, p] = entry[p] * lower[_row(a) + a, lane]
            entry[-1] = 0
            for p in range(width):
                z[-1, p] *= math.sqrt(0.5)
    return out


@numba.njit(inline="always")
def _quadratic_form(forms: Array, f: int, step: Array) -> float:
    total = 0.0
    for i in range(3):
        for j in range(3):
            total += step[i] * forms[f, i, j] * step[j]
    return total
