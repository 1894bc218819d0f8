"""Simulated annealing, the optimiser of Im, Stein & Zhu (2007)."""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from variolab.likelihood.parameters import Packing, ParameterBounds, Parameters

# The first and last temperatures are in units of log-likelihood. They are not the paper's, whose
# schedule is in a report that is not available.
_HOT, _COLD = 50.0, 0.01
# A step size grows by this factor when its proposal is accepted, and otherwise shrinks by it.
_ADAPTATION = 1.05
# Step sizes start at the first of these, and never exceed the second.
_FIRST_STEP, _MAX_STEP = 0.3, 2


def anneal(
    value_at: Callable[[Parameters], float],
    start: Parameters,
    bounds: Mapping[str, ParameterBounds],
    logarithmic: Collection[str],
    steps: int,
    rng: np.random.Generator,
) -> Parameters:
    """Return the best point of a cooling Metropolis walk that moves one parameter at a time.

    `logarithmic` parameters move by factors. Each step size adapts so that about half of its
    proposals are accepted.
    """
    packing = Packing(start, bounds)
    x = packing.pack(start)
    value = value_at(start)
    best, best_value = x, value
    sizes = np.full(len(x), _FIRST_STEP)
    for temperature in np.geomspace(_HOT, _COLD, steps):
        k = rng.integers(len(x))
        trial = x.copy()
        move = sizes[k] * rng.standard_normal()
        if packing.names[k] in logarithmic:
            trial[k] = max(x[k], 1e-12) * np.exp(move)
        else:
            trial[k] = x[k] + move
        trial[k] = min(max(trial[k], packing.low[k]), packing.high[k])
        trial_value = value_at(packing.unpack(trial))
        if trial_value > value - temperature * rng.exponential():
            sizes[k] = min(sizes[k] * _ADAPTATION, _MAX_STEP)
            x, value = trial, trial_value
            if value > best_value:
                best, best_value = x, value
        else:
            sizes[k] /= _ADAPTATION
    return packing.unpack(best)
