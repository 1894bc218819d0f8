"""Fisher scoring beside the paper's simulated annealing, on a simulation of each truth."""

import timing  # isort: skip

from pathlib import Path

import variolab as vl
from variolab.config.plan import make_plan

plan = make_plan(Path(__file__).parents[1])
timing.heading("Truth", "Scoring (s)", "Annealing (s)", "Ratio", "Scoring's lead in −AIC/2")
for truth in ("matern", "polynomial_matern", "spline_tail", "spectral_exponential"):
    source = plan.scenarios[f"im2007_{truth}"].source
    coords = source.design.coords
    values = vl.simulate(source.model, coords, 200, 1, lonlat=True)

    def fit(optimiser, coords=coords, values=values):
        options = {"lonlat": True, "mean": 0, "nugget": False, "optimiser": optimiser}
        details = vl.fit(coords, values, "spline_tail", **options).details
        return details["log_likelihood"] - details["knots"]

    fast, scored = timing.timed(lambda: fit("scoring"))
    slow, annealed = timing.timed(lambda: fit("annealing"), repeats=1)
    timing.row(truth, fast, slow, f"{slow / fast:.0f}×", f"{scored - annealed:.3f}")
