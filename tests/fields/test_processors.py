"""One seed gives the same numbers on any processor.

OPENBLAS_CORETYPE selects another processor's kernels on x86-64, and is ignored elsewhere. There,
the stored numbers make the comparison.
"""

import os
import platform
import subprocess
import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import variolab as vl
from variolab.fields import layouts
from variolab.fields.cholesky import is_regular
from variolab.fields.neighbours import random_order

SCATTERED = 8 * np.random.default_rng(0).random((200, 2))
GRID = layouts.grid([16, 16], 0.5)
ANGLES = np.linspace(0, 2 * np.pi, 60, endpoint=False)
REGULAR = {
    "grid": GRID,
    "line": layouts.grid([100], 0.1),
    "cube": layouts.grid([5, 5, 5], 1),
    "gaps": np.random.default_rng(0).permutation(GRID)[:100],
    "holdout": np.vstack([GRID, SCATTERED[:50]]),
    "ring": 4 * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]),
    "mirrored": np.vstack([SCATTERED[:60], -SCATTERED[:60]]),
    "repeated": np.vstack([SCATTERED, SCATTERED[:3]]),
}
IRREGULAR = {"scattered": SCATTERED, "rounded": SCATTERED.round(2)}
TRUTHS = {
    "exponential": vl.model("exponential", range=1.5),
    "spherical": vl.model("spherical", range=2, nugget=0.1),
    "power": vl.model("power", exponent=0.5, nugget=0.1),
    "turned": vl.model("matern", smoothness=1.5, nugget=0.05, angle=30, ratio=0.3),
    "singular wave": vl.model("wave", range=0.5),
    "singular gaussian": vl.model("gaussian", range=2),
}


def numbers():
    """Return fields for every layout and truth, and fits and maps where neighbours tie."""
    found = {
        f"{truth} on {layout}": vl.simulate(model, coords, seed=1)[0]
        for layout, coords in (REGULAR | IRREGULAR).items()
        for truth, model in TRUTHS.items()
        if (truth, layout) != ("turned", "line")
    }
    steep = vl.model("power", exponent=1.5)
    found["power on 60 by 60"] = vl.simulate(steep, layouts.grid([60, 60], 0.4), seed=1)[0]
    found["embedded"] = vl.simulate(TRUTHS["exponential"], layouts.grid([90, 90], 1), seed=1)[0]
    degrees = 10 + GRID / 50
    values = vl.simulate(TRUTHS["spherical"], degrees, seed=1, lonlat=True)[0]
    with warnings.catch_warnings(action="ignore"):
        fit = vl.fit(degrees, values, "ml", model="exponential", neighbours=5, lonlat=True)
    found["Vecchia on the sphere"] = np.array([fit.range, fit.sill, fit.nugget])
    cube, values = REGULAR["cube"], found["turned on cube"]
    found["local kriging"] = vl.krige(TRUTHS["turned"], cube, values, cube + 0.5, neighbours=5)[0]
    return found


@pytest.fixture(scope="module")
def here():
    return numbers()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the kernels are those of x86-64")
@pytest.mark.parametrize(("kernels", "threads"), [("Sandybridge", "1"), ("Nehalem", "2")])
def test_other_kernels_and_threads_give_the_same_numbers(here, kernels, threads, tmp_path):
    settings = {"OPENBLAS_CORETYPE": kernels, "OMP_NUM_THREADS": threads}
    command = [sys.executable, "-P", __file__, tmp_path / "there.npz"]
    subprocess.run(command, env=os.environ | settings, check=True)
    with np.load(tmp_path / "there.npz") as there:
        for name, values in here.items():
            tolerance = 1e-4 if "singular" in name else 1e-6
            assert_allclose(there[name], values, rtol=0, atol=tolerance, err_msg=name)


@pytest.mark.parametrize(
    ("name", "stored"),
    [
        ("spherical on grid", [0.10479229, -1.26531801, 1.54728549]),
        ("turned on grid", [0.61084246, 0.65598637, -0.2786353]),
        ("singular wave on grid", [-0.12028597, -0.03089863, 1.45649382]),
        ("power on 60 by 60", [8.06130588, 8.26083457, -3.63623805]),
        ("exponential on holdout", [0.31472118, 0.18500601, 0.43231289]),
        ("exponential on scattered", [0.34558419, -1.28275025, 0.24743929]),
        ("power on scattered", [-1.85001149, 0.59934432, -1.89283721]),
        ("embedded", [1.03593165, 1.31445879, 0.14908719]),
        ("Vecchia on the sphere", [0.62303969, 0.88022943, 0.0]),
        ("local kriging", [0.70590853, -0.01744747, 1.82356168]),
    ],
)
def test_this_machine_gives_the_numbers_of_another(here, name, stored):
    assert_allclose(here[name][[0, 1, -1]], stored, atol=1e-4 if "singular" in name else 1e-6)


def test_only_regular_layouts_count_as_regular(meuse):
    assert all(map(is_regular, REGULAR.values()))
    assert not any(map(is_regular, [*IRREGULAR.values(), meuse[0]]))


def test_round_off_changes_no_order_of_sites(rng):
    blurred = GRID * (1 + 1e-15 * rng.normal(size=GRID.shape))
    assert np.array_equal(random_order(blurred), random_order(GRID))


@pytest.mark.parametrize("options", [{}, {"joint": True}])
def test_round_off_chooses_no_neighbour(options, rng):
    values, targets = rng.normal(size=len(GRID)), GRID[:100] + 0.25
    maps = [
        vl.krige(
            vl.model("exponential", range=2 * unit),
            unit * (GRID + 7),
            values,
            unit * (targets + 7),
            neighbours=6,
            **options,
        )
        for unit in (1, 0.1)
    ]
    assert_allclose(*maps, atol=1e-6)


if __name__ == "__main__":
    np.savez(sys.argv[1], **numbers())
