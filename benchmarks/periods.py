"""How often `pseudo_period` is right, and how often it is wrong with no warning.

The series are simulated. With --data, the Hipparcos stars in that folder are scored too.
"""

import timing  # isort: skip

import argparse
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import variolab as vl

SPAN = 1150
# A period is right if it is this close to the truth.
TOLERANCE = 0.15
# A star's period in the catalogue is confirmed if the peak of its periodogram is this close to it.
CONFIRMED = 0.1
OUTCOMES = ["Right", "Right, warned", "Wrong", "Wrong, warned", "None"]
RULES = ["auto", "dip"]


def visits(rng, fewest=15, most=35, duration=0.5):
    """Return the times of irregular visits, with two to eight readings in each."""
    starts = np.cumsum(rng.gamma(2, size=rng.integers(fewest, most + 1)))
    starts = np.repeat(SPAN * starts / starts[-1], rng.integers(2, 9, len(starts)))
    return starts + rng.uniform(0, duration, len(starts))


def long_visits(rng):
    return visits(rng, duration=10)


def monthly(rng):
    return np.repeat(np.arange(0, SPAN, 30.0), 3)


def uniform(rng):
    return rng.uniform(0, SPAN, 110)


def regular(rng):
    return np.linspace(0, SPAN, 200)


def normal(rng, times, correlation):
    """Return a normal series with that correlation function."""
    matrix = correlation(abs(times[:, None] - times)) + 1e-8 * np.eye(len(times))
    return np.linalg.cholesky(matrix) @ rng.normal(size=len(times))


def noise(rng, times, sd=0.2):
    return rng.normal(0, sd, len(times))


def red(rng, times, period, length):
    return normal(rng, times, lambda h: np.exp(-h / length)) + noise(rng, times)


def smooth(rng, times, period, length):
    return normal(rng, times, lambda h: np.exp(-((h / length) ** 2))) + noise(rng, times)


def sinusoid(rng, times, period):
    return np.cos(2 * np.pi * (times / period + rng.random())) + noise(rng, times)


def outliers(rng, times, period):
    wild = rng.random(len(times)) < 0.1
    return sinusoid(rng, times, period) + wild * noise(rng, times, 5)


def trend(rng, times, period):
    return sinusoid(rng, times, period) + 4 * times / SPAN


def sawtooth(rng, times, period):
    return 2 * ((times / period + rng.random()) % 1) + noise(rng, times)


def semi_regular(rng, times, period):
    """Return a cycle whose phase and amplitude wander, on red noise."""
    phase = times / period + rng.random() + 0.15 * normal(rng, times, lambda h: np.exp(-h / 600))
    amplitude = 1 + 0.3 * normal(rng, times, lambda h: np.exp(-h / 300))
    background = 0.3 * red(rng, times, period, 200)
    return amplitude * np.cos(2 * np.pi * phase) + background + noise(rng, times, 0.1)


CYCLES = {
    "Visits, sinusoid": (visits, sinusoid),
    "Visits, a tenth outliers": (visits, outliers),
    "Visits, trend": (visits, trend),
    "Visits, sawtooth": (visits, sawtooth),
    "Visits, semi-regular": (visits, semi_regular),
    "10 to 14 visits, sinusoid": (partial(visits, fewest=10, most=14), sinusoid),
    "Visits of 10 days, sinusoid": (long_visits, sinusoid),
    "Monthly visits, sinusoid": (monthly, sinusoid),
    "Uniform, a tenth outliers": (uniform, outliers),
    "Uniform, semi-regular": (uniform, semi_regular),
    "Regular, semi-regular": (regular, semi_regular),
}
NOISES = {f"Exponential, {length}": partial(red, length=length) for length in (3, 30, 100, 1000)}
NOISES |= {f"Gaussian, {length}": partial(smooth, length=length) for length in (30, 100)}
# The dip always draws a warning on visits.
DESIGNS_OF_NOISE = {
    "Visits": (visits, ["auto"]),
    "Visits of 10 days": (long_visits, ["auto"]),
    "Uniform": (uniform, RULES),
    "Regular": (regular, RULES),
}


def outcome(times, values, truth, rule):
    """Return which of the OUTCOMES the estimate has."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        period = vl.pseudo_period(times, values, rule=rule)
    if period is None:
        return "None"
    verdict = "Right" if abs(period / truth - 1) < TOLERANCE else "Wrong"
    return f"{verdict}, warned" if caught else verdict


def simulated(design, signal, rule, count, seed):
    """Count the outcomes of series whose periods lie between 65 and 300."""
    rng = np.random.default_rng(seed)
    outcomes = Counter()
    for _ in range(count):
        times = design(rng)
        period = np.exp(rng.uniform(np.log(65), np.log(300)))
        outcomes[outcome(times, signal(rng, times, period), period, rule)] += 1
    return outcomes


def score_cycles(count, seed):
    timing.heading("Series", "Rule", *OUTCOMES)
    for number, (name, (design, signal)) in enumerate(CYCLES.items()):
        for rule in RULES:
            outcomes = simulated(design, signal, rule, count, [seed, 0, number])
            timing.row(name, rule, *(f"{outcomes[key] / count:.0%}" for key in OUTCOMES))


def score_noise(count, seed):
    """Print the share of series with no cycle that get a period and no warning."""
    timing.heading("Times", "Rule", *NOISES)
    for name, (design, rules) in DESIGNS_OF_NOISE.items():
        for rule in rules:
            shares = []
            for column, signal in enumerate(NOISES.values()):
                outcomes = simulated(design, signal, rule, count, [seed, 1, column])
                shares.append(f"{(outcomes['Right'] + outcomes['Wrong']) / count:.1%}")
            timing.row(name, rule, *shares)


def score_stars(folder):
    """Count the outcomes of the stars, against the periods in the catalogue."""
    stars = pd.read_csv(folder / "hipparcos_stars.csv", index_col="hip")
    curves = pd.read_csv(folder / "hipparcos_lightcurves.csv", index_col="hip")
    confirmed = abs(stars["ls_period_day"] / stars["gcvs_period_day"] - 1) < CONFIRMED
    timing.heading("Stars", "Rule", *OUTCOMES)
    for name, chosen in {"confirmed": stars[confirmed], "others": stars[~confirmed]}.items():
        for rule in RULES:
            outcomes = Counter()
            for number, truth in chosen["gcvs_period_day"].items():
                curve = curves.loc[number]
                outcomes[outcome(curve["t_day"], curve["hp_mag"], truth, rule)] += 1
            timing.row(f"{len(chosen)} {name}", rule, *(outcomes[key] for key in OUTCOMES))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of the two hipparcos_*.csv files")
    parser.add_argument("--series", type=int, default=200, help="the number in each cell, or 0")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.series:
        score_cycles(arguments.series, arguments.seed)
        score_noise(arguments.series, arguments.seed)
    if arguments.data:
        score_stars(arguments.data)
