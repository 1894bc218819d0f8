"""Parametric and nonparametric variogram estimation.

The names in ``__all__`` are the public interface. Each is imported on first use, so that a
workflow job pays only for the code that it runs.
"""

from typing import Any

from variolab.lazy import load as _load

__version__ = "0.1.0"

_HOMES = {
    "InputError": "errors",
    "Predictor": "prediction.predictor",
    "VariolabWarning": "errors",
    "empirical_variogram": "empirical.variogram",
    "fit": "estimators.registry",
    "krige": "prediction.functions",
    "load_fit": "datafiles.fits",
    "load_results": "loading",
    "model": "models.catalogue",
    "predict": "prediction.functions",
    "pseudo_period": "exploratory.periods",
    "regress": "regression.regress",
    "save_fit": "datafiles.fits",
    "simulate": "fields.simulation",
    "snakefile": "runner.home",
}
__all__ = [*_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'variolab' has no attribute {name!r}")
    return _load(f"variolab.{_HOMES[name]}:{name}")


def __dir__() -> list[str]:
    return __all__
