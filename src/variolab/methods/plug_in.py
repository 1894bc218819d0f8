"""Krige a sample's targets with a variogram that is treated as known."""

from variolab.methods.sample import Sample
from variolab.models.base import Model
from variolab.prediction.core import plug_in_predictor
from variolab.prediction.distribution import Prediction


def kriged(model: Model, sample: Sample, neighbours: int | None = None) -> Prediction:
    assert sample.targets
    seen = sample.observed
    predictor = plug_in_predictor(model, seen.sites, seen.values, neighbours=neighbours)
    return predictor.at(sample.targets.coords, sample.targets.drift).prediction
