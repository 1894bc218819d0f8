"""A user's function as an estimator."""

import sys
from typing import Any, ClassVar

from variolab.arrays import Array
from variolab.errors import InputError
from variolab.estimators.base import Estimator, EstimatorOptions
from variolab.models.base import Model
from variolab.models.catalogue import model_class
from variolab.models.geometry import Geometry
from variolab.options import Options
from variolab.own import OwnFunction, OwnOptions

ARGUMENTS = ["coords", "values"]


def own_estimator(function: OwnFunction) -> type[Estimator]:
    """`function(points, values, **options)` returns a model of (realizations, sites) values."""

    class Own(Estimator[Any]):
        Options = _options(function)

        def estimate(self, values: Array) -> Model:
            if self.sites.drift_varies:
                values = self.sites.residuals(values)
            points = self.sites.points.copy()
            returned = function(points, values.copy(), options=self.options.model_extra)
            fitted = _model(returned, self.sites.diameter)
            if fitted.geometry.anisotropic and self.sites.geometry != Geometry():
                raise InputError(
                    "its points were transformed, so it must return an isotropic model"
                )
            return fitted

    return Own


def _model(returned: Any, diameter: float) -> Model:
    # Whoever has made a GSTools model has imported it; nobody else need wait for that.
    if "gstools" in sys.modules and isinstance(returned, sys.modules["gstools"].CovModel):
        from variolab.models.adoption import adopted

        return adopted(returned, diameter)
    if not isinstance(returned, Model) or type(returned) is not model_class(returned.name):
        raise InputError(
            f"expected a model from variolab.model or variolab.fit, or of GSTools, not {returned!r}"
        )
    return returned


def _options(function: OwnFunction) -> type[Options]:
    """Every method's options, but those that go to `function` stay at their defaults here."""
    defaults = {
        key: field.default
        for key, field in EstimatorOptions.model_fields.items()
        if key in function.keys or (function.takes_any_key and key not in ("angle", "ratio"))
    }

    def check(self: Any, context: object) -> None:
        function.check(self.model_extra)

    constants = {"__annotations__": dict.fromkeys(defaults, ClassVar[Any]), **defaults}
    members = {"__module__": __name__, "model_post_init": check, **constants}
    return type("OwnEstimatorOptions", (EstimatorOptions, OwnOptions), members)  # the last's config
