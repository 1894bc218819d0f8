"""Models by name."""

import math
from dataclasses import MISSING, fields
from pkgutil import resolve_name
from typing import Any, get_origin

import numpy as np

from variolab.errors import InputError, unknown
from variolab.models.base import Model
from variolab.models.geometry import Geometry

MODELS = {
    "bessel_sum": "spectral:BesselSum",
    "exponential": "formulas:Exponential",
    "gaussian": "formulas:Gaussian",
    "matern": "formulas:Matern",
    "nugget": "formulas:Nugget",
    "polynomial_matern": "formulas:PolynomialMatern",
    "power": "formulas:Power",
    "rational_quadratic": "formulas:RationalQuadratic",
    "spherical": "formulas:Spherical",
    "spline_spectrum": "spectral:SplineSpectrum",
    "spline_tail": "spline_tail:SplineTail",
    "wave": "formulas:Wave",
    "windowed_bessel": "formulas:WindowedBessel",
}
_GEOMETRY = ("angle", "ratio", "lonlat")


def model_class(name: str) -> type[Model]:
    if isinstance(name, str) and name.startswith("gstools:"):
        from variolab.models.borrowed import borrowed_class

        return borrowed_class(name.removeprefix("gstools:"))
    if not isinstance(name, str) or name not in MODELS:
        raise unknown("model", name, MODELS)
    return resolve_name(f"variolab.models.{MODELS[name]}")


def model(name: str, /, **params: Any) -> Model:
    """The model called `name`, such as ``model("matern", sill=1, range=2, smoothness=1.5)``.

    Besides its own parameters every model takes `nugget`, and `angle` with `ratio` for geometric
    anisotropy, or `lonlat` for chordal kilometres between longitudes and latitudes.
    """
    cls = model_class(name)
    own = {item.name: item for item in fields(cls) if item.name not in ("geometry", "details")}
    for key in params:
        if key not in own and key not in _GEOMETRY:
            raise unknown("key", key, [*own, *_GEOMETRY])
    for key, item in own.items():
        if key not in params and item.default is MISSING:
            raise InputError(f'the {name} model needs the key "{key}"')
    geometry = Geometry(
        lonlat=bool(params.pop("lonlat", False)),
        angle=_number("angle", params.pop("angle", 0)),
        ratio=_number("ratio", params.pop("ratio", 1)),
    )
    values = {key: _convert(key, value, own[key].type) for key, value in params.items()}
    return cls(geometry=geometry, **values)


def _convert(key: str, value: Any, kind: Any) -> Any:
    if get_origin(kind) is tuple:
        if np.ndim(value) != 1:
            raise InputError(f"{key} must be a list of numbers, not {value!r}")
        return tuple(_number(key, item) for item in value)
    number = _number(key, value)
    return int(number) if kind is int and number.is_integer() else number


def _number(key: str, value: Any) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{key} must be a finite number, not {value!r}")
    return number
