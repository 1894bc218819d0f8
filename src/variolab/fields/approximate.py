"""Approximate fields from GSTools' randomization method, for designs too large to factor."""

import gstools
import numpy as np

from variolab.arrays import Array
from variolab.errors import InputError
from variolab.fields.sites import Sites
from variolab.models.base import Model
from variolab.models.borrowed import Borrowed

_MODES = 2000


class Randomization:
    """A sum of cosines with frequencies drawn from the model's spectrum, plus exact nugget noise.

    The variogram is right on average over fields, but no single field is exactly Gaussian.
    """

    def __init__(self, model: Model, sites: Sites) -> None:
        if not model.bounded:
            raise InputError(f"approximate simulation needs a bounded model, not {model.name}")
        self._model, self._points = model, sites.local
        self._field = gstools.SRF(_equivalent(model, sites.dimension), mode_no=_MODES, seed=0)

    def draw(self, rng: np.random.Generator) -> Array:
        smooth = self._field(self._points.T, seed=int(rng.integers(2**32)), store=False)
        noise = rng.standard_normal(len(smooth))
        sill = self._model.variance - self._model.nugget
        return np.sqrt(sill) * smooth + np.sqrt(self._model.nugget) * noise


def _equivalent(model: Model, dimension: int) -> gstools.CovModel:
    """The model's correlation as a GSTools model that samples variolab's own spectral density.

    Left to itself GSTools takes a numerical Hankel transform and samples it by a Markov chain,
    which can put the first lag's variogram several times too high.
    """
    if isinstance(model, Borrowed):
        return model.native(dimension)
    edges = np.geomspace(1e-6, 1e4, 4001) / model.length_scale
    middles = np.array_split(np.sqrt(edges[1:] * edges[:-1]), 100)
    density = np.concatenate([model.spectral_density(part, dimension) for part in middles])
    cumulative = np.append(0, np.cumsum(np.maximum(density, 0) * np.diff(edges)))
    cumulative /= max(cumulative[-1], model.variance - model.nugget)

    class Tabulated(gstools.CovModel):
        def cor(self, h: Array) -> Array:
            return 1 - model.structure(np.asarray(h, float)) / (model.variance - model.nugget)

        def spectral_rad_cdf(self, r: Array) -> Array:
            return np.interp(r, edges, cumulative)

        def spectral_rad_ppf(self, u: Array) -> Array:
            return np.interp(u, cumulative, edges)

    return Tabulated(dim=dimension)
