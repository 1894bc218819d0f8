"""The one path from data to predictions: transform, fit, krige, and allow for the fit."""

from collections.abc import Mapping, Sequence, Sized
from copy import deepcopy
from dataclasses import replace
from functools import cached_property, partial
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from variolab.arrays import Array, Indices, Mask, as_indices, observed_sites, patterns, with_missing
from variolab.errors import InputError, warn
from variolab.estimators.registry import Method
from variolab.fields.copies import usable_rows
from variolab.fields.degrees import cell_areas
from variolab.fields.observations import Observations, group_labels, target_weights
from variolab.fields.sites import Sites
from variolab.models.base import Model
from variolab.options import Count, NonNegative, Number, Options, Whole
from variolab.prediction.averages import Average
from variolab.prediction.box_cox import choose_transform
from variolab.prediction.checks import check_prediction
from variolab.prediction.distribution import Prediction
from variolab.prediction.folds import labelled_folds, random_folds
from variolab.prediction.joint_prediction import JointPrediction, Part, membership
from variolab.prediction.kriging.distinct import distinct_counts
from variolab.prediction.kriging.engines import Engine, Kriging, choose_engine
from variolab.prediction.kriging.errors import StandardisedErrors
from variolab.prediction.local_variance import LocalVariance
from variolab.prediction.realizations import Request, krige_realizations
from variolab.prediction.scores import Validation
from variolab.prediction.transforms import (
    UNKNOWN_SCALE,
    Bounds,
    Transform,
    TransformName,
    check_domain,
)
from variolab.prediction.variogram_method import VariogramMethod, is_own_option
from variolab.progress import Track, silently

# A fit that does not count its parameters is taken to have those of a Matérn model.
_USUAL_PARAMETERS = 4


class Settings(Options):
    """How to predict once there is a model. A `plug_in` predictor treats the model as known."""

    level: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    neighbours: Count | None = None
    joint: bool | None = None
    measurement_error: NonNegative = 0.0
    local_variance: bool = True
    plug_in: bool = False


class _Arguments(Options):
    transform: TransformName | None = None
    bounds: Bounds | None = None
    size: Count = 1
    folds: Annotated[Count, Field(ge=2)] | None = None
    seed: Whole = 1


class Predictor:
    """Fit a variogram once, and then predict, simulate or average anywhere, or cross-validate.

    Parameters
    ----------
    coords
        The (n, d) coordinates of the sites, in one to three dimensions.
    values
        The (n,) values, or (realizations, n) for several fields. NaN marks a missing value.
    method
        An estimator of `fit`, a function of your own, or a model. A model is not fitted again, and
        must describe the transformed values.
    transform
        "log", "log10", "sqrt", "auto", or the `transform` of another predictor. By default the
        values are left as they are. "none" says so, and silences the hint about skewed values.
    bounds
        The lower and upper limit that no value can pass, with None for an open side. A mapping is
        the option of "wls", "ml" and "reml" that limits their parameters.
    local_variance
        Whether the standard deviation follows the roughness of the data near each target, and the
        scale of each realization.
    level
        The probability between a prediction's `lower` and `upper`.
    covariates
        The (n, p) terms of the mean. An intercept is added.
    lonlat
        Whether the coordinates are longitude and latitude, in degrees. Distances are then chordal
        kilometres.
    neighbours
        The number of nearest sites from which each target is kriged. By default all sites are
        used, through joint prediction if there are more than 6,000. If covariates vary within
        sites, it counts as many rows as those sites have on average, up to 240.
    likelihood_neighbours
        The method's own option `neighbours`, for Vecchia's likelihood. With 0 it is exact.
    measurement_error
        The part of the nugget that is measurement error, which predictions leave out.
    **options
        The method's options. Its known `mean` makes the kriging simple. A model takes no other.

    Attributes
    ----------
    model : Model
        The variogram of the transformed values.
    transform : Transform
        The transform that was named or chosen.

    Examples
    --------
    >>> coords = np.random.default_rng(0).uniform(0, 10, (100, 2))
    >>> truth = vl.model("exponential", range=2, nugget=0.1)
    >>> [values] = vl.simulate(truth, coords, seed=1)
    >>> predictor = vl.Predictor(coords, np.exp(values), "reml", transform="log")
    >>> targets = [[2, 2], [2, 3], [8, 8]]
    >>> predictor.predict(targets)
    <Prediction at 3 targets, normal in log(x), with 95% intervals>
    >>> predictor.simulate(targets, size=100).shape
    (100, 3)
    """

    def __init__(
        self,
        coords: ArrayLike,
        values: ArrayLike,
        method: Method | Model = "auto",
        *,
        transform: TransformName | Transform | None = None,
        bounds: Sequence[float | None] | Mapping[str, Any] | None = None,
        local_variance: bool = True,
        level: float = 0.95,
        covariates: ArrayLike | None = None,
        lonlat: bool = False,
        neighbours: int | None = None,
        likelihood_neighbours: int | None = None,
        measurement_error: float = 0.0,
        **options: Any,
    ) -> None:
        settings = Settings.parse(
            {
                "level": level,
                "neighbours": neighbours,
                "measurement_error": measurement_error,
                "local_variance": local_variance,
            }
        )
        if is_own_option(method, bounds):
            options["bounds"], bounds = bounds, None
        variogram = VariogramMethod.of(method, options, likelihood_neighbours)
        if isinstance(method, Model):
            lonlat = lonlat or method.geometry.lonlat
        # The caller may change the arrays afterwards.
        self._observations = deepcopy(Observations.of(coords, values, lonlat, covariates))
        self._take(self._observations.sites, self._observations.values)
        name = None if isinstance(transform, Transform) else transform
        asked = _Arguments.parse({"transform": name, "bounds": bounds})
        self._asked = asked
        if asked.transform == "auto" and settings.measurement_error:
            raise InputError(UNKNOWN_SCALE)
        check_domain(asked.transform, self._observations.values, asked.bounds)
        if isinstance(transform, Transform):
            transform.check(self._values)
            transform = transform.within(asked.bounds)
        else:
            transform = choose_transform(asked.transform, self.sites, self._values, asked.bounds)
        self._fit(variogram, transform, settings, None)

    @classmethod
    def of(
        cls,
        sites: Sites,
        values: Array,
        method: VariogramMethod,
        transform: Transform,
        settings: Settings,
        model: Model | None = None,
        names: Sequence[str] = (),
    ) -> Self:
        """Return a predictor of checked (realizations, sites) `values`, for variolab's own use.

        `model` is the method's fit to them, if that has been made already. Messages call the
        realizations by their `names`, or else by their rows.
        """
        predictor = cls.__new__(cls)
        predictor._take(sites, values, names)
        predictor._fit(method, transform, settings, model)
        return predictor

    def _take(self, sites: Sites, values: Array, names: Sequence[str] = ()) -> None:
        self._names = names or [str(k) for k in range(len(values))]
        self._missing = int(np.isnan(values).sum())
        self.sites, self._values, self._rows = usable_rows(sites, values)

    def _fit(
        self,
        method: VariogramMethod,
        transform: Transform,
        settings: Settings,
        model: Model | None,
    ) -> None:
        self._method, self._settings, self.transform = method, settings, transform
        self._transformed = transform(self._values)
        if model is None:
            model = method.fit(self.sites, self._transformed, settings.measurement_error)
        if model is not method.source:
            model = model.with_details(missing=self._missing)
        self.model = model
        self._local_variance: LocalVariance | None = None

    @cached_property
    def _kriging(self) -> Kriging:
        settings = self._settings
        return Kriging(
            self.model,
            self.sites.seen_by(self.model),
            self._method.known_mean,
            settings.neighbours,
            settings.joint,
            settings.measurement_error,
        )

    @cached_property
    def engine(self) -> Engine:
        """The engine that kriges the realization with the most sites."""
        rows, sites = max(distinct_counts(self.sites, seen) for _, seen in patterns(self._values))
        return choose_engine(rows, sites, self._settings.neighbours, self._settings.joint)[0]

    def __repr__(self) -> str:
        what = f"{self.model.name} model of {self.transform}"
        return f"<Predictor: {what}, at {len(self.sites):,} sites>"

    def predict(
        self,
        targets: ArrayLike,
        target_covariates: ArrayLike | None = None,
        realizations: ArrayLike | None = None,
    ) -> Prediction:
        """Predict the distribution of the value at each target.

        Parameters
        ----------
        targets
            The (m, d) coordinates of the targets.
        target_covariates
            The (m, p) covariates at the targets, if the predictor has any.
        realizations
            For each target, the row of the values to which it belongs. By default every target is
            predicted in every realization.

        Returns
        -------
        Prediction
            The distributions, in the data's units. They are NaN at a target that lacks a
            coordinate or a covariate.
        """
        joint, complete = self._requested(targets, target_covariates, realizations)
        prediction = joint.prediction.selected(0) if self._has_one_row(joint) else joint.prediction
        return prediction.rearranged(lambda rows: with_missing(rows, complete))

    def simulate(
        self,
        targets: ArrayLike,
        target_covariates: ArrayLike | None = None,
        realizations: ArrayLike | None = None,
        *,
        size: int = 1,
        seed: int = 1,
    ) -> Array:
        """Draw conditional simulations: fields that agree with the data and the predictions.

        Parameters
        ----------
        targets
            The (m, d) coordinates of the targets.
        target_covariates
            The (m, p) covariates at the targets, if the predictor has any.
        realizations
            For each target, the row of the values to which it belongs. By default every target is
            predicted in every realization.
        size
            The number of simulations.
        seed
            The seed of their random numbers.

        Returns
        -------
        numpy.ndarray
            The simulations along the first axis, in the data's units. Each has the shape of a
            prediction.
        """
        asked = _Arguments.parse({"size": size, "seed": seed})
        joint, complete = self._requested(targets, target_covariates, realizations)
        simulations = joint.simulate(asked.size, asked.seed)
        if self._has_one_row(joint):
            simulations = simulations[:, 0]
        return simulations if complete.all() else with_missing(simulations, complete)

    def average(
        self,
        targets: ArrayLike,
        target_covariates: ArrayLike | None = None,
        realizations: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> Average:
        """Predict the mean of the values over each group of targets, by block kriging.

        Parameters
        ----------
        targets
            The (m, d) coordinates of the targets.
        target_covariates
            The (m, p) covariates at the targets, if the predictor has any.
        realizations
            For each target, the row of the values to which it belongs. By default every target is
            predicted in every realization.
        groups
            A label for each target. A target whose label is missing is in no group. By default
            all the targets form one.
        weights
            A weight for each target, such as the area that it stands for. By default they are
            equal, except on a grid of longitudes and latitudes, whose cells count by their areas.

        Returns
        -------
        Average
            Each group's mean, with its standard deviation, its interval and its `cdf`.
        """
        coords, _, complete = self._observations.complete_targets(targets, target_covariates)
        labels, index = group_labels(targets, groups, len(complete))
        areas = None
        if weights is not None:
            areas = target_weights(targets, weights, len(complete))[complete]
        elif self.sites.geometry.lonlat:
            areas = cell_areas(coords)
        joint, complete = self._requested(targets, target_covariates, realizations)
        if left_out := np.sum(~complete & (index >= 0)):
            warn(f"{left_out:,} of the targets lack a coordinate or covariate, and are left out")
        average = joint.average(membership(index[complete], len(labels), areas))
        average = replace(average, groups=labels)
        return average.of_realization(0) if self._observations.single else average

    def _requested(
        self, targets: ArrayLike, covariates: ArrayLike | None, realizations: ArrayLike | None
    ) -> tuple[JointPrediction, Mask]:
        """Return the checked prediction at a caller's complete targets, and which those are."""
        coords, drift, complete = self._observations.complete_targets(targets, covariates)
        own = None
        if realizations is not None:
            own = as_indices(realizations, "realizations", len(complete), len(self._values))
            own = own[complete]
        joint = self.at(coords, drift, own)
        check_prediction(joint.prediction, self._values, self._asked.transform, self._asked.bounds)
        return joint, complete

    def _has_one_row(self, joint: JointPrediction) -> bool:
        """Return whether the caller gave the values as a vector, and so expects a vector back."""
        return self._observations.single and joint.prediction.centre.ndim == 2

    def cross_validate(
        self,
        folds: int | ArrayLike | None = None,
        seed: int = 1,
        *,
        fold_by: ArrayLike | None = None,
    ) -> Validation:
        """Predict each fold from the other sites, with the variogram fitted again without it.

        The transform stays as it is, and so does a model that was given.

        Parameters
        ----------
        folds
            The number of random folds, or a label for each site, such as its spatial block. By
            default there are 10, or fewer for large data.
        seed
            The seed of the random folds.
        fold_by
            A label for each site, such as its drill hole or transect. The random folds then hold
            out whole groups.

        Returns
        -------
        Validation
            The held-out predictions, with their `rmse`, `crps` and `coverage`. Column k belongs to
            site k, and is NaN if that site was not held out.
        """
        if isinstance(folds, Sized) and not isinstance(folds, str):
            if fold_by is not None:
                raise InputError("with `fold_by`, `folds` is their number, and not a set of labels")
            masks = labelled_folds(self.sites, self._labels(folds, "folds"))
        else:
            asked = _Arguments.parse({"folds": folds, "seed": seed})
            groups = None if fold_by is None else self._labels(fold_by, "fold_by")
            masks = random_folds(self.sites, asked.folds, asked.seed, groups)
        validation = Validation.joined([self.held_out(mask) for mask in masks])
        rows = np.flatnonzero(self._rows)
        return validation.placed(np.hstack([rows[mask] for mask in masks]), len(self._rows))

    def _labels(self, labels: ArrayLike, name: str) -> Array:
        return self._observations.labels(labels, name)[self._rows]

    def at(
        self,
        coords: Array,
        drift: Array,
        realizations: Indices | None = None,
        track: Track = silently,
    ) -> JointPrediction:
        """Predict at checked targets: in every realization, or each in one of `realizations`."""
        requests = [Request(np.arange(len(self._values)), np.arange(len(coords)))]
        shape: tuple[int, ...] = (len(self._values), len(coords))
        if realizations is not None:
            shape = (len(coords),)
            requests = [
                Request(np.array([k]), np.flatnonzero(realizations == k))
                for k in np.unique(realizations)
            ]
        parts = self._parts(requests, coords, drift, track, with_noise=False)
        return JointPrediction(self._assembled(parts, shape), parts, len(self._values))

    def validate(
        self, coords: Array, drift: Array, observed: Array, track: Track = silently
    ) -> Validation:
        """Score the (realizations, targets) `observed` values, which have measurement error."""
        requests = [Request(rows, np.flatnonzero(seen)) for rows, seen in patterns(observed)]
        parts = self._parts(requests, coords, drift, track, with_noise=True)
        return Validation(self._assembled(parts, observed.shape), observed)

    def held_out(self, mask: Mask) -> Validation:
        """Fit again without the sites of the `mask`, and score the predictions there."""
        sites, values, settings = self.sites, self._values, self._settings
        if self.engine is Engine.VECCHIA:  # also if the rest are few enough to be kriged exactly
            settings = settings.model_copy(update={"joint": True})
        rest = self.of(
            sites.subset(~mask),
            values[:, ~mask],
            self._method,
            self.transform,
            settings,
            names=self._names,
        )
        return rest.validate(sites.coords[mask], sites.drift[mask], values[:, mask])

    def _parts(
        self, requests: list[Request], coords: Array, drift: Array, track: Track, with_noise: bool
    ) -> list[Part]:
        """Krige, and widen the result. With `with_noise`, it includes the measurement error."""
        kriging, settings, values = self._kriging, self._settings, self._transformed
        points = kriging.sites.geometry.embed(coords)
        answers = krige_realizations(kriging, values, self._names, requests, points, drift, track)
        if settings.local_variance and not settings.plug_in and not self._local_variance:
            self._local_variance = LocalVariance(kriging, values, track)
        optimism = self._optimism()
        parts = []
        for request, kriged in answers:
            own_points, own_drift = points[request.targets], drift[request.targets]
            noisy = kriged.variance + settings.measurement_error
            variance = noisy if with_noise else kriged.variance
            sd = np.sqrt(variance + optimism * noisy)
            if self._local_variance:
                sd = sd * self._local_variance.scale(request.realizations, own_points, noisy)
            centre, sd, variances = np.broadcast_arrays(kriged.prediction, sd, variance)
            prediction = self._distribution(centre, sd, variances)
            first = request.realizations[0]
            errors = partial(self._errors, first, own_points, own_drift, variance, track)
            parts.append(Part(request, prediction, errors))
        return parts

    def _errors(
        self,
        realization: int,
        points: Array,
        drift: Array,
        variance: Array,
        track: Track,
        rows: Indices,
        few: bool,
    ) -> StandardisedErrors:
        values = self._transformed[[realization]]
        observed = self._kriging.observed(observed_sites(values), values)
        return self._kriging.errors(observed, points[rows], drift[rows], variance[rows], few, track)

    def _assembled(self, parts: list[Part], shape: tuple[int, ...]) -> Prediction:
        """Put the parts into (realizations, targets) arrays, or into one row that they share."""
        arrays = np.full((3, *shape), np.nan)
        for part in parts:
            request, own = part.request, part.prediction
            cells = np.ix_(request.realizations, request.targets)[-len(shape) :]
            for whole, piece in zip(arrays, (own.centre, own.deviation, own.variance), strict=True):
                whole[cells] = piece
        return self._distribution(*arrays)

    def _distribution(self, centre: Array, sd: Array, variance: Array) -> Prediction:
        return Prediction(centre, sd, variance, self.model, self.transform, self._settings.level)

    def _optimism(self) -> float:
        """Return the share by which squared errors at new sites exceed the kriging variance.

        Fitted to n contrasts, p parameters raise their log-likelihood by p above that of new ones
        (Akaike 1974). That is 2p/n in each standardised squared error. A model that was written
        down, and not fitted, has no details and is treated as known.
        """
        if self._settings.plug_in or not self.model.details:
            return 0.0
        counts = (~np.isnan(self._values)).sum(axis=1)
        contrasts = max(np.maximum(counts - self.sites.drift.shape[1], 0).sum(), 1)
        return 2 * self.model.details.get("effective_parameters", _USUAL_PARAMETERS) / contrasts


def plug_in_predictor(
    model: Model,
    sites: Sites,
    values: Array,
    mean: float | None = None,
    neighbours: int | None = None,
    joint: bool | None = False,
    measurement_error: float = 0.0,
) -> Predictor:
    """Return the predictor of plain kriging, which treats the `model` as known."""
    method = VariogramMethod.of(model, {"mean": mean})
    settings = Settings.parse(
        {
            "neighbours": neighbours,
            "joint": joint,
            "measurement_error": measurement_error,
            "plug_in": True,
        }
    )
    return Predictor.of(sites, values, method, Transform(), settings)
