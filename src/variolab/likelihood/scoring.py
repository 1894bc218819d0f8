"""Fisher scoring within bounds."""

from collections.abc import Callable, Mapping

import numpy as np
import scipy

from variolab.arrays import Array
from variolab.likelihood.base import Score
from variolab.likelihood.parameters import Limits, Packing, Parameters, Reached

Evaluation = tuple[float, Callable[[], Score]]
"""A log-likelihood, and a way to get the score there, which costs more."""

_RIDGE = 1e-9
# A step that ends this near a bound ends on it: as a share of the way there, or in standard errors.
_ON_BOUND = 1e-5


def maximise(
    objective: Callable[[Parameters], Evaluation],
    start: Parameters,
    limits: Mapping[str, Limits],
    tolerance: float,
    rival: float = -np.inf,
    most_steps: int = 100,
) -> Reached:
    """Climb until a step promises less than `tolerance`, or `rival` is plainly out of reach.

    Only the parameters that have `limits` move.
    """
    box = Packing(start, limits)
    x = np.clip(box.pack(start), box.low, box.high)
    value, score = objective(box.unpack(x))
    for _ in range(most_steps if np.isfinite(value) else 0):
        here = score().of(box.names)
        low, high = np.maximum(box.low - x, -box.stride), np.minimum(box.high - x, box.stride)
        step = boxed_step(here.gradient, here.information, low, high)
        slope = here.gradient @ step
        gain = slope - step @ here.information @ step / 2
        if gain < tolerance or value + 3 * gain < rival:
            break
        length = 1.0
        while length * slope > tolerance / 10:
            trial = np.clip(x + length * step, box.low, box.high)
            reached, trial_score = objective(box.unpack(trial))
            if reached - value > 0.1 * length * gain:
                break
            # To the top of the parabola through what is now known, within reason.
            length *= np.clip(length * slope / (2 * (value + length * slope - reached)), 0.1, 0.6)
        else:
            break
        x, value, score, gain = trial, reached, trial_score, reached - value
        if gain < tolerance or value + 3 * gain < rival:
            break
    return Reached(box.unpack(x), value)


def boxed_step(gradient: Array, information: Array, low: Array, high: Array) -> Array:
    """The step between `low` ≤ 0 and `high` ≥ 0 that maximises gᵀs − ½sᵀFs."""
    unit = np.sqrt(np.maximum(information.diagonal(), 1e-300))
    matrix = information / np.outer(unit, unit) + _RIDGE * np.eye(len(unit))
    matrix = np.asarray_chkfinite(matrix)
    inverse_root = scipy.linalg.lapack.dtrtri(scipy.linalg.lapack.dpotrf(matrix)[0])[0]
    target = inverse_root.T @ (gradient / unit)
    free = inverse_root @ target
    # What is left is the shortest z with low ≤ free + R⁻¹z ≤ high: a least-distance program, which
    # one NNLS solves (Lawson & Hanson 1974, chapter 23).
    limits = np.concatenate([low * unit - free, free - high * unit])
    if limits.max() > 0:
        finite, size = np.isfinite(limits), np.linalg.norm(target)
        rows = np.column_stack([np.vstack([inverse_root, -inverse_root]), limits / size])[finite]
        last = np.append(np.zeros(len(unit)), 1)
        residual = scipy.optimize.nnls(rows.T, last, maxiter=100 * len(rows))[0] @ rows - last
        free = inverse_root @ (target - size * residual[:-1] / residual[-1])
    return _onto_bounds(np.clip(free / unit, low, high), unit, low, high)


def _onto_bounds(step: Array, unit: Array, low: Array, high: Array) -> Array:
    """Put a step that round-off left just short of a bound exactly on it.

    A coefficient of 1e-17 in place of 0 gives other parameters a direction to move in. The search
    would then follow the round-off, and reach another maximum on another processor.
    """
    for bound in (low, high):
        on_it = abs(step - bound) < _ON_BOUND * abs(bound)
        on_it |= (bound == 0) & (abs(step) * unit < _ON_BOUND)
        step = np.where(on_it, bound, step)
    return step
