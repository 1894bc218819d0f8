"""Any method, run on transformed values, with its predictions taken back to the data's units."""

from dataclasses import replace

from variolab.errors import InputError, warn
from variolab.estimators.capabilities import Capabilities, Cost
from variolab.fields.copies import usable_rows
from variolab.methods.answer import Answer, Predictions
from variolab.methods.base import Method, require_targets
from variolab.methods.plug_in import kriged
from variolab.methods.sample import Sample
from variolab.prediction.box_cox import choose_transform
from variolab.prediction.distribution import Prediction
from variolab.prediction.quantiles import PointPrediction, QuantilePrediction
from variolab.prediction.transforms import Transform, TransformName, check_domain


class Transformed(Method):
    """The `inner` method sees the values under the transform that `predict` would use.

    The answer has predictions alone, since a model or an estimate would describe other values.
    """

    def __init__(self, inner: Method, transform: TransformName) -> None:
        super().__init__(inner.options, inner.folder)
        self._inner, self._transform = inner, transform

    def capabilities(self) -> Capabilities:
        inner = self._inner.capabilities()
        return Capabilities(
            model=False,
            means=inner.model or inner.means,
            distributions=inner.model or inner.distributions,
        )

    def cost(self, site_count: int) -> Cost:
        choice = Cost.of_likelihood(min(site_count, 400), 0, matrices=16, evaluations=2000)
        return self._inner.cost(site_count).then(choice)

    def check(self, sample: Sample) -> None:
        require_targets(sample)
        self._inner.check(sample)

    def answer(self, sample: Sample) -> Answer:
        assert sample.targets
        check_domain(self._transform, sample.values)
        sites, values, _ = usable_rows(sample.sites, sample.values)
        transform = choose_transform(self._transform, sites, values, ties_are_censored=False)
        sample = replace(sample, values=transform(sample.values), means=())
        answer = self._inner.answer(sample)
        if names := dict.fromkeys([*answer.estimates, *answer.p_values]):
            warn(
                f"its answers for {', '.join(names)} describe transformed values, and are not used"
            )
        predictions = answer.predictions or _kriged(answer, sample)
        return Answer(predictions=_taken_back(predictions, transform))


def _kriged(answer: Answer, sample: Sample) -> Prediction:
    if answer.model is None:
        raise InputError("with a transform, it must return predictions or a model")
    return kriged(answer.model, sample)


def _taken_back(predictions: Predictions, transform: Transform) -> Predictions:
    """Undo the transform: for a whole normal distribution, or else for a mean as for a median."""
    match predictions:
        case Prediction():
            return replace(predictions, model=None, transform=transform)
        case QuantilePrediction(quantiles, mean):
            back = {share: transform.inverse(values) for share, values in quantiles.items()}
            return QuantilePrediction(back, None if mean is None else transform.inverse(mean))
        case PointPrediction(mean):
            return PointPrediction(transform.inverse(mean))
