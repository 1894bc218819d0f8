"""Maximum likelihood and REML for the parametric models."""

import itertools
from functools import cached_property, partial
from typing import ClassVar

import numpy as np
import scipy

from variolab.arrays import Array
from variolab.errors import InputError
from variolab.estimators.base import Estimator
from variolab.estimators.shapes import ShapeOptions, Shapes
from variolab.fields.distances import DistinctDistances
from variolab.fields.sites import Sites
from variolab.likelihood.base import Likelihood, Score
from variolab.likelihood.exact import ExactLikelihood, check_design
from variolab.likelihood.parameters import Limits, Parameters, Reached
from variolab.likelihood.scoring import Evaluation, maximise
from variolab.models.base import Model
from variolab.models.parametric import Stationary
from variolab.options import Number

MOST_SITES = 4000
_STEP = 1e-4
_TOLERANCE = 1e-9
# REML sees increments only, so any constant that keeps the matrix positive definite can stand for
# the variance of an unbounded model.
_STAND_IN_VARIANCE = 200


class MlOptions(ShapeOptions):
    """Without a known `mean`, each realization has its own coefficients of the drift."""

    restricted: ClassVar[bool] = False

    mean: Number | None = None

    def model_post_init(self, context: object) -> None:
        super().model_post_init(context)
        if not issubclass(self.family, Stationary) and (
            self.mean is not None or not self.restricted
        ):
            raise InputError(
                f"the {self.model} model has no covariance, and so no likelihood but that of its "
                "increments; use reml with an unknown mean"
            )


class RemlOptions(MlOptions):
    restricted = True


class Ml(Estimator[MlOptions]):
    """A scan of the shape parameters, then Fisher scoring from the best of its points.

    The parameters are `shape`, the logs of the family's axes; `amplitude`; and `nugget`.
    """

    Options = MlOptions

    def __init__(self, sites: Sites, options: MlOptions) -> None:
        super().__init__(sites, options)
        spacing = self.sites.cell_diagonal / 2
        shortest = float(np.clip(self.sites.smallest_distance, spacing / 3, spacing))
        self._shapes = Shapes(options, self.sites, shortest, self.sites.diameter)
        self._lags = DistinctDistances(self.sites.points, self.sites.points)
        # The data fix γ near this lag well, whatever the range. Taking γ there as the amplitude
        # straightens the ridge along which sill and range trade off.
        self._anchor = np.array([2 * spacing])

    @classmethod
    def check(cls, sites: Sites, options: MlOptions) -> None:
        super().check(sites, options)
        check_design(sites, MOST_SITES, options.mean, options.nugget)
        Shapes(options, sites, sites.diameter / 100, sites.diameter)

    def estimate(self, values: Array) -> Model:
        options, shapes = self.options, self._shapes
        likelihood = ExactLikelihood(
            self.sites, self._lags, values, options.mean, options.restricted
        )
        limits = {"shape": Limits(shapes.low, shapes.high, stride=1), "amplitude": Limits(0)}
        limits |= {"nugget": Limits(0)} if options.nugget else {}
        objective = partial(self._objective, likelihood)
        best = Reached({}, -np.inf)
        for start in self._starts(likelihood):
            reached = maximise(objective, start, limits, _TOLERANCE, rival=best.value - 3)
            if reached.value > best.value:
                best = reached
        if not np.isfinite(best.value):
            raise InputError("the covariance matrix is singular at these sites; allow a nugget")
        found, variance = best.parameters, likelihood.scale**2
        amplitude = found["amplitude"] / shapes.model(found["shape"]).structure(self._anchor)[0]
        fit = shapes.model(found["shape"], variance * amplitude, variance * found["nugget"])
        return fit.with_details(log_likelihood=best.value)

    def _covariance(self, logs: Array) -> Array:
        """At the distinct distances, for γ = 1 at the anchor."""
        model = self._shapes.model(logs)
        structure = model.structure(self._lags.values)
        variance = model.variance if model.bounded else _STAND_IN_VARIANCE * structure.max()
        return (variance - structure) / max(model.structure(self._anchor)[0], 1e-14)

    def _objective(self, likelihood: Likelihood, at: Parameters) -> Evaluation:
        logs, amplitude = at["shape"], at["amplitude"]
        shape = self._covariance(logs)
        point = likelihood.at(amplitude * shape, at["nugget"])

        def score() -> Score:
            by_shape = np.empty((len(logs), len(shape)))
            for k, step in enumerate(_STEP * np.eye(len(logs))):
                above = np.minimum(logs + step, self._shapes.high)
                below = np.maximum(logs - step, self._shapes.low)
                rise = self._covariance(above) - self._covariance(below)
                by_shape[k] = rise * (amplitude / (above[k] - below[k]))
            return point.score({"shape": by_shape, "amplitude": shape}, self.options.nugget)

        return point.value, score

    @cached_property
    def _scan(self) -> list[Array]:
        """Starting values for each axis: fewer for large designs, whose optimum is sharper."""
        spacing, diameter = self._anchor[0] / 2, self.sites.diameter
        starts = []
        for name, axis in self._shapes.axes.items():
            values = axis.starts
            if name == "range":
                lowest = 0 if axis.rugged else spacing / 2
                usual = values[(values >= lowest) & (values <= 2 * diameter)]
                values = usual if len(usual) > 2 else values
            else:
                values = values if axis.rugged else values[len(values) // 4 : -1]
            most = (4 if name == "range" else 2) + (len(self.sites) <= 500)
            if axis.rugged:
                most = int(np.clip(1e10 / len(self.sites) ** 3, 20, 120))
            chosen = np.unique(np.linspace(0, len(values) - 1, most).round().astype(int))
            starts.append(np.log(values[chosen]))
        return starts

    def _starts(self, likelihood: Likelihood) -> list[Parameters]:
        """The scan's best local maxima, each with its best amplitude."""
        rugged = any(axis.rugged for axis in self._shapes.axes.values())
        nuggets = [0.0] if not self.options.nugget else [0.1, 1, 10] if rugged else [0.3]
        starts, heights = [], []
        for logs in itertools.product(*self._scan):
            shape = self._covariance(np.array(logs))
            points = {nugget: likelihood.at(shape, nugget) for nugget in nuggets}
            nugget = max(points, key=lambda key: points[key].best_value)
            multiple = points[nugget].best_multiple
            starts.append(
                {"shape": np.array(logs), "amplitude": multiple, "nugget": multiple * nugget}
            )
            heights.append(points[nugget].best_value)
        surface = np.reshape(heights, [len(axis) for axis in self._scan] or [1])
        peaks = np.flatnonzero(surface == scipy.ndimage.maximum_filter(surface, 3))
        return [starts[k] for k in sorted(peaks, key=lambda k: -heights[k])[: 5 if rugged else 1]]


class Reml(Ml):
    """The likelihood of the contrasts that do not depend on the drift."""

    Options = RemlOptions
