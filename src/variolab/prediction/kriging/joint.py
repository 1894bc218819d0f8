"""Krige all targets together, under Vecchia's approximation.

The targets follow the sites in a random order, and each is conditioned on some of its predecessors,
earlier targets included. In a wide gap the nearest sites would all lie on one side. The earlier
targets carry in what is known at every edge, and the first of them are predicted as anchor points.
With all predecessors as neighbours this is exact kriging.
"""

import math

import numpy as np
import scipy

from variolab.arrays import Array, Indices, Mask
from variolab.compiled import compiled
from variolab.fields.neighbours import predecessors, random_order, without_ties
from variolab.prediction.kriging.anchors import AnchorPoints
from variolab.prediction.kriging.distinct import Distinct, distinct_points
from variolab.prediction.kriging.extrapolation import Trend
from variolab.prediction.kriging.lookup import Lookup
from variolab.prediction.kriging.neighbourhoods import Neighbourhoods, Solved, in_blocks
from variolab.prediction.kriging.system import Kriged
from variolab.prediction.kriging.whitening import Whitening
from variolab.progress import Track
from variolab.threads import threads

# As a neighbour, a target keeps this share of the nugget. Any share gives the same exact answer.
# Less noise screens off more of the sites that are left out, and a little keeps the system sound.
_KEPT_NUGGET = 0.01
# A sixth of the neighbours come from each of these thinnings of the sites.
_THINNINGS = (4, 16, 64)
# Variances are exact up to this many targets.
_PROBES = 64
# More sites than this, spread over the same region, tell nothing more about a constant mean.
_SITES_FOR_A_MEAN = 20_000


class JointKriging:
    """From `count` predecessors each. With no `trend`, it is simple kriging about 0."""

    def __init__(self, lookup: Lookup, data: Distinct, trend: Trend | None, count: int) -> None:
        self._lookup, self._data, self._trend, self._count = lookup, data, trend, count
        # Without a covariance, weights that sum to 1 stand in for the mean.
        self._constants = 0 if lookup.model.bounded else 1

    def at(self, values: Array, points: Array, drift: Array, track: Track) -> Kriged:
        at_sites, at_targets = self._terms(drift)
        columns, terms = np.hstack([at_sites, values.T]), at_sites.shape[1]
        places, index = distinct_points(points)
        field = self._field(columns, places, track)
        prediction, variance = field.prediction[terms:, index], field.variance[index]
        if not terms:
            return Kriged(prediction, variance, field.jitter)
        # Universal kriging adds the estimated trend, over what kriging the drift leaves unmet.
        triangle, jitter = self._whitened_triangle(columns, terms, track)
        unmet = np.linalg.solve(
            triangle[:, :terms].T, at_targets.T - field.prediction[:terms, index]
        )
        prediction += triangle[:, terms:].T @ unmet
        return Kriged(prediction, variance + (unmet**2).sum(axis=0), max(jitter, field.jitter))

    def _terms(self, drift: Array) -> tuple[Array, Array]:
        """The drift whose coefficients must be estimated, at the sites and at the targets."""
        if not self._trend:
            return np.empty((len(self._data), 0)), np.empty((len(drift), 0))
        basis = self._trend.basis
        # The first of these directions is the constant.
        directions = np.linalg.svd(basis.sum(axis=0)[:, None])[0][:, self._constants :]
        return basis @ directions, self._trend.in_basis(drift) @ directions

    def _whitened_triangle(self, columns: Array, terms: int, track: Track) -> tuple[Array, float]:
        """Generalised least squares: the first rows of R in the whitened `columns` = QR."""
        order = random_order(self._data.points)
        if self._data.drift.shape[1] == 1:
            order = order[:_SITES_FOR_A_MEAN]
        data, columns = self._data, columns[order]
        whitening = Whitening(self._lookup, data.points[order], data.averaged[order], self._count)
        triangle = np.empty((0, columns.shape[1]))
        for rows in whitening.rows(track, "trend"):
            stacked = np.vstack([triangle, rows @ columns])
            triangle = np.linalg.qr(stacked[:, :terms])[0].T @ stacked
        return triangle, whitening.jitter

    def _field(self, columns: Array, places: Array, track: Track) -> Kriged:
        """The `columns` of the sites, kriged to distinct `places` as if they had no trend."""
        data, sites = self._data, len(self._data)
        [(order, sets)] = (self._ordered(places) for _ in track([0], "neighbours"))
        points = np.vstack([data.points, places[order]])
        dropped = (1 - _KEPT_NUGGET) * self._lookup.model.nugget
        averaged = np.append(data.averaged, np.full(len(places), dropped))
        equations = Neighbourhoods(self._lookup, points, averaged)
        known, settled, jitter = self._with_anchors(columns, points, sets[:, 0], track)
        errors, unit = np.zeros((len(places), _PROBES), np.float32), self._lookup.highest
        signs = np.random.default_rng(0).choice([-1.0, 1.0], len(places))
        thinned = _Thinned(data.points)

        def work(block: slice) -> Solved:
            targets = points[sites:][block]
            constant = np.ones((len(targets), sets.shape[1] + 1, self._constants))
            return equations.solve(thinned.mixed_with(sets[block], targets), targets, constant)

        kriged = Kriged.blank(columns.shape[1], len(places))
        for block, solved in in_blocks(work, len(places), sets.shape[1], track, "kriging"):
            shocks = signs[block] * np.sqrt(np.maximum(solved.variance - dropped, 0) / unit)
            inherited, rows = np.zeros(len(shocks)), (solved.sets, solved.weights)
            _substitute(*rows, shocks, block.start, settled, known, errors, inherited)
            variance = solved.variance + unit * inherited
            kriged.put(order[block], known[sites:][block].T, variance, max(jitter, solved.jitter))
        return kriged

    def _with_anchors(
        self, columns: Array, points: Array, nearest: Indices, track: Track
    ) -> tuple[Array, Mask, float]:
        """The `columns` at the sites and any anchors, which targets those are, and a jitter."""
        data, targets = self._data, points[len(self._data) :]
        known, settled = np.pad(columns, [(0, len(targets)), (0, 0)]), np.zeros(len(targets), bool)
        anchors = AnchorPoints.among(
            targets, np.linalg.norm(targets - points[nearest], axis=1), data
        )
        if not len(anchors.chosen):
            return known, settled, 0.0
        values, jitter = anchors.predict(self._lookup, data, columns, self._count, track)
        known[len(data) + anchors.chosen], settled[anchors.chosen] = values, True
        return known, settled, jitter

    def _ordered(self, places: Array) -> tuple[Indices, Indices]:
        """An order of the `places`, and the nearest to each among the sites and then those.

        A place that is a site has nothing to pass on, so it comes last, and is no one's neighbour.
        """
        data = self._data
        on_site = data.tree.query(places, distance_upper_bound=1e-150, workers=threads())[0] == 0
        new, old = np.flatnonzero(~on_site), np.flatnonzero(on_site)
        new = new[random_order(places[new])]
        count = min(self._count, len(data) + len(new))
        sets = predecessors(np.vstack([data.points, places[new]]), count, len(data))
        if len(old):
            sets = np.pad(sets, [(0, len(old)), (0, 0)], constant_values=-1)
            ranks = np.arange(1, min(count, len(data)) + 1)
            for rows in np.array_split(np.arange(len(old)), 1 + len(old) * count // 2**20):
                nearest = data.neighbour_tree.query(places[old[rows]], ranks, workers=threads())[1]
                sets[len(new) + rows, : len(ranks)] = nearest
        return np.append(new, old), sets


class _Thinned:
    """Ever sparser samples of the sites, whose nearest reach farther and around more of a gap.

    They matter most to the first targets, whose errors all later ones inherit.
    """

    def __init__(self, points: Array) -> None:
        self._order = random_order(points)
        sample = without_ties(points[self._order])
        sizes = [len(points) // thinning for thinning in _THINNINGS]
        self._trees = [scipy.spatial.KDTree(sample[:size]) for size in sizes if size]

    def mixed_with(self, nearest: Indices, targets: Array) -> Indices:
        """The `nearest` predecessors, with sites of the samples in place of the farthest."""
        count = nearest.shape[1]
        found = [
            self._order[tree.query(targets, each)[1]].reshape(len(targets), each)
            for tree in self._trees
            if (each := min(count // 6, tree.n))
        ]
        kept = count - sum(part.shape[1] for part in found)
        listed = np.hstack([nearest[:, :kept], *found, nearest[:, kept:]])
        order = listed.argsort(axis=1, kind="stable")
        ranked = np.take_along_axis(listed, order, axis=1)
        ranked[:, 1:][ranked[:, 1:] == ranked[:, :-1]] = -1
        np.put_along_axis(listed, order, ranked, axis=1)
        first = (listed < 0).argsort(axis=1, kind="stable")[:, :count]
        return np.take_along_axis(listed, first, axis=1)


@compiled(reorder=True)
def _substitute(
    sets: Indices,
    weights: Array,
    shocks: Array,
    first: int,
    settled: Mask,
    known: Array,
    errors: Array,
    inherited: Array,
) -> None:
    """Solve the triangular system for the targets from `first` on, and add up `inherited`.

    The prediction of a `settled` target is `known` already.

    A target's error is what it inherits from its neighbours, plus a shock of its own. The columns
    of `errors` share the shocks out, one column to each, so a row's sum of squares is its
    variance, but for products of shocks that share a column. Random signs give those a mean of 0,
    and they are small because a shock takes the column in which its target inherits least.
    """
    sites, probes = len(known) - len(errors), errors.shape[1]
    for row in range(len(sets)):
        target = first + row
        error = errors[target]
        for a in range(sets.shape[1]):
            other, weight = sets[row, a], weights[row, a]
            if other >= 0 and not settled[target]:
                for column in range(known.shape[1]):
                    known[sites + target, column] += weight * known[other, column]
            if other >= sites:
                for probe in range(probes):
                    error[probe] += np.float32(weight) * errors[other - sites, probe]
        quietest, least = 0, math.inf
        for probe in range(probes):
            inherited[row] += error[probe] * error[probe]
            if abs(error[probe]) < least:
                quietest, least = probe, abs(error[probe])
        error[target if target < probes else quietest] += shocks[row]
