"""The one path from data to predictions: transform, fit, krige, and allow for the fit."""

from collections.abc import Sequence, Sized
from copy import deepcopy
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from variolab.arrays import Array, Indices, Mask, as_indices, patterns, with_gaps
from variolab.errors import InputError
from variolab.estimators.registry import Method
from variolab.fields.copies import usable_rows
from variolab.fields.observations import Observations
from variolab.fields.sites import Sites
from variolab.models.base import Model
from variolab.options import Count, NonNegative, Number, Options, Whole
from variolab.prediction.box_cox import choose_transform
from variolab.prediction.checks import check_prediction
from variolab.prediction.distribution import Prediction
from variolab.prediction.folds import labelled_folds, random_folds
from variolab.prediction.kriging.distinct import distinct_counts
from variolab.prediction.kriging.engines import Engine, Kriging, choose_engine
from variolab.prediction.kriging.system import Kriged
from variolab.prediction.realizations import Request, krige_realizations
from variolab.prediction.scores import Validation
from variolab.prediction.transforms import UNKNOWN_SCALE, Transform, TransformName, check_domain
from variolab.prediction.variogram_method import VariogramMethod
from variolab.progress import Track, silently

# Those of a Matérn model, for a fit that does not count its own.
_USUAL_PARAMETERS = 4


class Settings(Options):
    """How to predict once there is a model. A `plug_in` predictor treats the model as known."""

    level: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    neighbours: Count | None = None
    joint: bool | None = None
    measurement_error: NonNegative = 0.0
    plug_in: bool = False


class _Arguments(Options):
    transform: TransformName | None = None
    folds: Annotated[Count, Field(ge=2)] | None = None
    seed: Whole = 1


class Predictor:
    """Fit a variogram once, and then predict anywhere or cross-validate.

    Parameters
    ----------
    coords, values
        The (n, d) sites, and their (n,) or (realizations, n) values. NaN marks a missing value.
    method
        The name of an estimator, a function of your own, or a model. A model is not fitted again,
        and must describe the transformed values.
    transform
        "log", "log10", "sqrt", "auto", or the `transform` of another predictor. "none" also
        silences the hint about skewed values.
    level
        The probability between a prediction's `lower` and `upper`.
    covariates
        The (n, p) terms of the mean, besides its intercept.
    lonlat
        Whether the coordinates are longitude and latitude.
    neighbours
        Krige each target from that many nearest sites.
    likelihood_neighbours
        The method's own option `neighbours`, for Vecchia's likelihood. With 0 it is exact.
    measurement_error
        A variance within the nugget, which predictions leave out.
    **options
        The method's options. Its known `mean` makes the kriging simple. A model takes no other.

    Attributes
    ----------
    model
        The variogram of the transformed values.
    transform
        The transform that was named or chosen.
    """

    def __init__(
        self,
        coords: ArrayLike,
        values: ArrayLike,
        method: Method | Model = "auto",
        *,
        transform: TransformName | Transform | None = None,
        level: float = 0.95,
        covariates: ArrayLike | None = None,
        lonlat: bool = False,
        neighbours: int | None = None,
        likelihood_neighbours: int | None = None,
        measurement_error: float = 0.0,
        **options: Any,
    ) -> None:
        settings = Settings.parse(
            {"level": level, "neighbours": neighbours, "measurement_error": measurement_error}
        )
        variogram = VariogramMethod.of(method, options, likelihood_neighbours)
        if isinstance(method, Model):
            lonlat = lonlat or method.geometry.lonlat
        # The caller may change the arrays afterwards.
        self._observations = deepcopy(Observations.of(coords, values, lonlat, covariates))
        self._take(self._observations.sites, self._observations.values)
        if isinstance(transform, Transform):
            transform.check(self._values)
        else:
            name = _Arguments.parse({"transform": transform}).transform
            if name == "auto" and settings.measurement_error:
                raise InputError(UNKNOWN_SCALE)
            check_domain(name, self._observations.values)
            transform = choose_transform(name, self.sites, self._values)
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
        """How the realization with the most sites is kriged."""
        counts = max(distinct_counts(self.sites, seen) for _, seen in patterns(self._values))
        return choose_engine(*counts, self._settings.neighbours, self._settings.joint)[0]

    def __repr__(self) -> str:
        what = f"{self.model.name} model of {self.transform}"
        return f"<Predictor: {what}, at {len(self.sites):,} sites>"

    def predict(
        self,
        targets: ArrayLike,
        target_covariates: ArrayLike | None = None,
        realizations: ArrayLike | None = None,
    ) -> Prediction:
        """Return the predictive distribution at each of the (m, d) `targets`.

        With several realizations, each gets a row, unless `realizations` says to which row of the
        values each target belongs. A target that lacks a coordinate or a covariate gets NaN.
        """
        coords, drift, complete = self._observations.complete_targets(targets, target_covariates)
        if realizations is not None:
            own = as_indices(realizations, "realizations", len(complete), len(self._values))
            prediction = self.at_own_targets(coords, drift, own[complete])
        elif self._observations.single:
            prediction = self.at(coords, drift).rearranged(lambda rows: rows[0])
        else:
            prediction = self.at(coords, drift)
        check_prediction(prediction, self._values)
        return prediction.rearranged(lambda rows: with_gaps(rows, complete))

    def cross_validate(self, folds: int | ArrayLike | None = None, seed: int = 1) -> Validation:
        """Predict each fold from the other sites, with the variogram fitted again without it.

        `folds` is a number of random folds, or a label for each site, such as its spatial block. By
        default there are 10, or fewer for large data. The transform stays as it is, and so does a
        model that was given. The result has `rmse`, `crps` and `coverage`.
        """
        if isinstance(folds, Sized) and not isinstance(folds, str):
            masks = labelled_folds(
                self.sites, self._observations.labels(folds, "folds")[self._rows]
            )
        else:
            asked = _Arguments.parse({"folds": folds, "seed": seed})
            masks = random_folds(self.sites, asked.folds, asked.seed)
        if not masks:
            raise InputError("no fold can be held out: without it, the covariates are collinear")
        return Validation.joined([self.held_out(mask) for mask in masks])

    def at(self, coords: Array, drift: Array, track: Track = silently) -> Prediction:
        """Return the (realizations, targets) distributions at checked targets."""
        everything = Request(np.arange(len(self._values)), np.arange(len(coords)))
        centre, variance = self._moments([everything], coords, drift, track)
        return self._distribution(centre, variance, self._settings.measurement_error)

    def at_own_targets(
        self, coords: Array, drift: Array, realizations: Indices, track: Track = silently
    ) -> Prediction:
        """Return the distribution at each checked target, in the realization that it belongs to."""
        requests = [
            Request(np.array([k]), np.flatnonzero(realizations == k))
            for k in np.unique(realizations)
        ]
        centre, variance = np.full((2, len(coords)), np.nan)
        for request, kriged in self._kriged(requests, coords, drift, track):
            centre[request.targets] = kriged.prediction[0]
            variance[request.targets] = kriged.variance
        return self._distribution(centre, variance, self._settings.measurement_error)

    def validate(
        self, coords: Array, drift: Array, observed: Array, track: Track = silently
    ) -> Validation:
        """Score the (realizations, targets) `observed` values, which have measurement error."""
        requests = [Request(rows, np.flatnonzero(seen)) for rows, seen in patterns(observed)]
        centre, variance = self._moments(requests, coords, drift, track)
        variance += self._settings.measurement_error
        return Validation(self._distribution(centre, variance, 0.0), observed)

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

    def _moments(
        self, requests: list[Request], coords: Array, drift: Array, track: Track
    ) -> tuple[Array, Array]:
        centre, variance = np.full((2, len(self._values), len(coords)), np.nan)
        for request, kriged in self._kriged(requests, coords, drift, track):
            cells = np.ix_(request.realizations, request.targets)
            centre[cells], variance[cells] = kriged.prediction, kriged.variance
        return centre, variance

    def _kriged(
        self, requests: list[Request], coords: Array, drift: Array, track: Track
    ) -> list[tuple[Request, Kriged]]:
        values, names = self._transformed, self._names
        return krige_realizations(self._kriging, values, names, requests, coords, drift, track)

    def _distribution(self, centre: Array, variance: Array, measurement_error: float) -> Prediction:
        sd = np.sqrt(variance + self._optimism() * (variance + measurement_error))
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
    joint: bool = False,
) -> Predictor:
    """Return the predictor of plain kriging, which treats the `model` as known."""
    method = VariogramMethod.of(model, {"mean": mean})
    settings = Settings.parse({"neighbours": neighbours, "joint": joint, "plug_in": True})
    return Predictor.of(sites, values, method, Transform(), settings)
