"""A user's function as a method, and the GSTools models that it may return."""

import gstools as gs
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import sample

import variolab as vl

pytestmark = pytest.mark.filterwarnings("ignore::variolab.VariolabWarning")
COORDS, [VALUES] = sample(60)


class Cauchy(gs.CovModel):
    def cor(self, h):
        return 1 / (1 + h**2)


class Matern(Cauchy):
    """Only the name is GSTools'."""


MODELS = {
    "gstools:Stable": lambda: gs.Stable(dim=2, var=2, len_scale=3, nugget=0.1, alpha=1.2),
    "gstools:Gaussian": lambda: gs.Gaussian(dim=2, len_scale=2, rescale=2, nugget=0.1),
    "gstools:Exponential": lambda: gs.Exponential(dim=2, len_scale=[2, 5], angles=0.4),
    "gstools:Spherical": lambda: gs.Spherical(dim=3, len_scale=[4, 9, 2], angles=[0.3, 0.5, 0.7]),
    "gstools:TPLStable": lambda: gs.TPLStable(dim=2, len_scale=4, len_low=0.5, anis=2, hurst=0.3),
    "gstools:Gaussian for a Matern": lambda: gs.Matern(dim=2, nu=25, nugget=0.1, anis=0.5),
    "tabulated": lambda: Cauchy(dim=2, var=3, len_scale=2, nugget=0.2, anis=0.5, angles=1),
    "tabulated by another's name": lambda: Matern(dim=2, nugget=0.1),
    "tabulated export": lambda: vl.model("matern", smoothness=0.2, range=3).to_gstools(),
}
if hasattr(gs, "SumModel"):
    MODELS["sum"] = lambda: gs.Gaussian(dim=2, nugget=0.1) + gs.Exponential(dim=2, len_scale=4)
    MODELS["nugget"] = lambda: gs.Nugget(dim=2, nugget=2)


@pytest.mark.parametrize("name", MODELS)
def test_a_model_of_gstools_kriges_as_it_does_there_and_can_be_stored(name, tmp_path):
    theirs = MODELS[name]()
    coords, [values] = sample(40, theirs.dim)
    fit, targets = vl.fit(coords, values, lambda coords, values: theirs), coords[:5] + 0.3
    expected = gs.krige.Ordinary(theirs, coords.T, values, exact=True)(targets.T)
    assert_allclose(vl.krige(fit, coords, values, targets), expected, rtol=1e-6, atol=1e-7)
    assert fit.name == name.split()[0]
    vl.save_fit(fit, tmp_path / "fit.json")
    assert vl.load_fit(tmp_path / "fit.json") == fit


def test_a_function_gets_its_options_as_they_are_and_only_observed_sites(rng):
    def method(coords, values, lags, rng, ratio=1):
        return vl.model("nugget", nugget=len(coords) + (2 * lags)[-1] + rng.random() + ratio)

    values, first = np.r_[np.nan, VALUES[1:]], np.random.default_rng(1).random()
    fit = vl.fit(COORDS, values, method, lags=np.arange(3), rng=np.random.default_rng(1), ratio=9)
    assert fit.nugget == pytest.approx(59 + 4 + first + 9)
    with pytest.raises(vl.InputError, match='did you mean "lags"'):
        vl.fit(COORDS, VALUES, method, lag=1)


def test_a_function_may_be_named_as_in_a_config_and_leaves_the_generators_alone(modules):
    source = "import numpy as np, variolab as vl\nrng = np.random.default_rng(5)\n"
    modules({"named_own": source + "def f(c, z): return vl.model('wave', sill=rng.random())"})
    state = np.random.get_state()[1].tolist()  # noqa: NPY002
    assert vl.fit(COORDS, VALUES, "named_own:f").sill == np.random.default_rng(5).random()
    assert np.random.get_state()[1].tolist() == state  # noqa: NPY002
    assert vl.predict(COORDS, VALUES, [[1, 1]], "named_own:f").model.name == "wave"


@pytest.mark.parametrize("model", ["Exponential", "spherical", "gstools:Gaussian"])
def test_the_method_gstools_is_what_its_manual_does(model):
    coords, [values] = sample(300, range=1)
    values = (values - values.mean()) / values.std()
    theirs = getattr(gs, model.removeprefix("gstools:").capitalize())(dim=2)
    theirs.fit_variogram(*gs.vario_estimate(coords.T, values))
    fit, lags = vl.fit(coords, values, "gstools", model=model), np.linspace(0.2, 4, 9)
    assert_allclose(fit.semivariogram(lags), theirs.variogram(lags), rtol=1e-3)
