"""Simulated annealing, the optimiser of Im, Stein & Zhu (2007)."""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from variolab.likelihood.parameters import Packing, ParameterBounds, Parameters

# In units of log-likelihood. The paper's schedule is in a report that could not be had.
_HOT, _COLD = 50.0, 0.01


def anneal(
    value_at: Callable[[Parameters], float],
    start: Parameters,
    limits: Mapping[str, ParameterBounds],
    logarithmic: Collection[str],
    steps: int,
    rng: np.random.Generator,
) -> Parameters:
    """The best point that a cooling Metropolis walk meets, moving one parameter at a time.

    `logarithmic` parameters move by factors. Each step size adapts so that about half of its
    proposals are accepted.
    """
    box = Packing(start, limits)
    x, value = box.pack(start), value_at(start)
    best, best_value = x, value
    sizes = np.full(len(x), 0.3)
    for temperature in np.geomspace(_HOT, _COLD, steps):
        k, trial = rng.integers(len(x)), x.copy()
        move = sizes[k] * rng.standard_normal()
        trial[k] = max(x[k], 1e-12) * np.exp(move) if box.names[k] in logarithmic else x[k] + move
        trial[k] = min(max(trial[k], box.low[k]), box.high[k])
        reached = value_at(box.unpack(trial))
        accepted = reached > value - temperature * rng.exponential()
        sizes[k] = min(sizes[k] * 1.05, 2) if accepted else sizes[k] / 1.05
        if accepted:
            x, value = trial, reached
            if value > best_value:
                best, best_value = x, value
    return box.unpack(best)
