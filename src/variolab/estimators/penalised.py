"""Nonnegative penalised least squares along a path of smoothing parameters.

The problem is eq. (12) of Huang, Hsing & Cressie (2011): minimise (a − Bv)ᵀW(a − Bv) + λ‖Dv‖²
over v ≥ 0. The criterion V(λ) is their eq. (15).
"""

from typing import Literal

import numpy as np
import scipy

from variolab.arrays import Array, Indices
from variolab.estimators.quadratic import solve_program

Solver = Literal["exact", "cvxopt"]

# An interior-point solution counts as 0 below this, for data of order 1.
_CVXOPT_ZERO = 1e-7
# LAPACK factors a triangle above a rectangle in blocks of this many columns.
_BLOCK = 16


class PenalisedPath:
    """The factors that do not depend on the data a, for each λ in `smoothing`."""

    def __init__(self, basis: Array, weights: Array, roughness: Array, smoothing: Array) -> None:
        self.basis, self.weights = basis, weights
        root = np.sqrt(weights)
        left, singular, right = np.linalg.svd(root[:, None] * basis, full_matrices=False)
        columns = basis.shape[1]
        kept = singular**2 > columns * np.finfo(float).eps * singular[0] ** 2
        self._unpenalised_trace = weights @ (left[:, kept] ** 2).sum(axis=1)
        # B has a low numerical rank, and each product below shrinks to it.
        rank = int((singular > 1e-14 * singular[0]).sum())
        reduced = singular[:rank, None] * right[:rank]
        self._project = left[:, :rank].T * root
        spread = np.linalg.qr(self._project.T).R.T
        triangle = np.zeros((columns, columns), order="F")
        factor = np.linalg.qr(roughness, mode="r")
        triangle[: len(factor)] = factor
        self._problems = [_Problem(reduced, np.sqrt(x) * triangle, spread) for x in smoothing]

    def solve(self, data: Array, solver: Solver) -> tuple[Array, Array]:
        """Return the solutions, with a row for each λ, and V(λ)."""
        reduced = self._project @ data
        solutions, traces = [], []
        active: Indices = np.zeros(0, np.intp)
        for problem in self._problems:
            if solver == "exact":
                solution, active = problem.exact(reduced, active)
            else:
                solution, active = problem.interior_point(reduced)
            solutions.append(solution)
            traces.append(problem.trace(active))
        path = np.array(solutions)
        squares = (data - path @ self.basis.T) ** 2 @ self.weights
        freedom = np.maximum(1 - np.array(traces) / self._unpenalised_trace, 1e-12)
        return path, squares / freedom**2


class _Problem:
    """The problem of minimising ‖Rv − y‖² over v ≥ 0, where RᵀR = BᵀWB + λDᵀD.

    The `roughness` is an upper triangle whose square is λDᵀD. It is overwritten.
    """

    def __init__(self, basis: Array, roughness: Array, spread: Array) -> None:
        # Factoring the stacked matrix, not its square, keeps twice the digits.
        block = min(_BLOCK, len(roughness))
        self._factor = scipy.linalg.lapack.dtpqrt(0, block, roughness, basis, overwrite_a=1)[0]
        self._inverse = np.ascontiguousarray(scipy.linalg.lapack.dtrtri(self._factor)[0])
        self._to_target = (basis @ self._inverse).T
        self._hat = self._to_target @ spread
        self._full_trace = float(np.sum(self._hat**2))

    def exact(self, data: Array, guess: Indices) -> tuple[Array, Indices]:
        """Return the solution and its active set, by NNLS for the multipliers μ of the dual.

        Only the constraints in `guess`, and those found violated, enter the NNLS.
        """
        target = self._to_target @ data
        working, active, shifted = guess, guess, target
        while True:
            if len(working):
                rows = self._inverse[working]
                multipliers = scipy.optimize.nnls(rows.T, -target, maxiter=100 * len(rows))[0]
                active = working[multipliers > 0]
                shifted = target + multipliers @ rows
            solution = self._inverse @ shifted
            solution[working] = np.maximum(solution[working], 0)
            solution[active] = 0
            violated = np.flatnonzero(solution < 0)
            if not len(violated):
                return solution, active
            working = np.concatenate([working, violated])

    def interior_point(self, data: Array) -> tuple[Array, Indices]:
        size = len(self._factor)
        linear = self._factor.T @ (self._to_target @ data)
        solution = solve_program(
            self._factor.T @ self._factor, linear, -np.eye(size), np.zeros(size)
        )
        active = np.flatnonzero(solution < _CVXOPT_ZERO)
        solution[active] = 0
        return solution, active

    def trace(self, active: Indices) -> float:
        """Return tr(WA), for the smoother A that leaves out the active constraints."""
        if not len(active):
            return self._full_trace
        reflectors, scales, *_ = scipy.linalg.lapack.dgeqrf(self._inverse[active].T)
        removed = scipy.linalg.lapack.dorgqr(reflectors, scales)[0].T @ self._hat
        return self._full_trace - float(np.sum(removed**2))
