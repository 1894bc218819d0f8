"""Krige several realizations, which may each have their own sites and their own targets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from variolab.arrays import Array, Indices, Mask, patterns
from variolab.errors import warn
from variolab.prediction.kriging.engines import Kriging
from variolab.prediction.kriging.extrapolation import overshoots
from variolab.prediction.kriging.system import Kriged
from variolab.progress import Track, silently


@dataclass(frozen=True, eq=False)
class Request:
    """Some `realizations`, and the `targets` at which all of them are wanted, both by number."""

    realizations: Indices
    targets: Indices


def krige_realizations(
    kriging: Kriging,
    values: Array,
    requests: Sequence[Request],
    coords: Array,
    drift: Array,
    track: Track,
) -> list[tuple[Request, Kriged]]:
    """Answer the `requests`, in parts whose realizations share their sites and so their system."""
    parts: list[tuple[Request, Mask]] = [
        (Request(request.realizations[rows], request.targets), observed)
        for request in requests
        for rows, observed in patterns(values[request.realizations])
    ]
    points = kriging.sites.geometry.embed(coords)
    outer, inner = (track, silently) if len(parts) > 1 else (silently, track)
    answers = []
    for part, observed in outer(parts, "kriging"):
        own, targets = values[part.realizations], part.targets
        answers.append((part, kriging.at(observed, own, points[targets], drift[targets], inner)))
    _check_answers(answers, values, kriging.mean)
    return answers


def _check_answers(
    answers: list[tuple[Request, Kriged]], values: Array, mean: float | None
) -> None:
    jitter = max((kriged.jitter for _, kriged in answers), default=0)
    if jitter:
        warn(
            f"the kriging equations are nearly singular, and were regularised by adding {jitter:g} "
            "of the variance as a nugget; a very smooth model needs a nugget of its own"
        )
    if any(overshoots(one.prediction, values[part.realizations], mean) for part, one in answers):
        warn(
            f"some predictions lie far outside the data, which run from {np.nanmin(values):.3g} to "
            f"{np.nanmax(values):.3g}; the model may be too smooth or lack a nugget, or a trend is "
            "carried too far"
        )
