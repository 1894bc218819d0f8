"""Methods by name."""

from variolab.estimators import registry
from variolab.estimators.own import own_function
from variolab.lazy import load
from variolab.methods.base import Method
from variolab.methods.variogram import variogram_method

# These are paths, so that a job loads one method and an edit to it reruns its fits alone.
OTHER_METHODS = {
    "idw": "variolab.methods.idw:Idw",
    "predict": "variolab.methods.predict:Predict",
    "pseudo_period": "variolab.methods.period:Period",
    "regress": "variolab.methods.regress:RegressMethod",
    "truth": "variolab.methods.truth:Truth",
}
METHODS = registry.METHODS | OTHER_METHODS


def method_class(name: str, folder: str | None) -> type[Method]:
    """Return a built-in method, or the user's function that lies in `folder`."""
    if name in OTHER_METHODS:
        return load(OTHER_METHODS[name])
    if name in registry.METHODS:
        return variogram_method(registry.estimator_class(name))
    return load("variolab.methods.own:own_method")(own_function(name, folder))
