"""The oracle: the model that the data were simulated from."""

from dataclasses import replace

from variolab.errors import InputError
from variolab.estimators.capabilities import Capabilities
from variolab.methods.answer import Answer
from variolab.methods.base import Method, require_targets
from variolab.methods.plug_in import with_kriging
from variolab.methods.sample import Sample
from variolab.options import Count, Options


class TruthOptions(Options):
    """The scenario's true variogram. Kriging with it still estimates the mean."""

    neighbours: Count | None = None
    """If this is given, the method also predicts each target, from this many nearest sites."""


class Truth(Method):
    """The method answers with the true variogram. Kriging with it still estimates the mean."""

    Options = TruthOptions

    def capabilities(self) -> Capabilities:
        predicts = bool(self.options.neighbours)
        return Capabilities(means=predicts, distributions=predicts)

    def check(self, sample: Sample) -> None:
        if sample.truth is None:
            raise InputError("it answers with the true model, and these data have none")
        if self.options.neighbours:
            require_targets(sample)

    def answer(self, sample: Sample) -> Answer:
        self.check(sample)
        assert sample.truth
        model = replace(sample.truth, details={})
        neighbours = self.options.neighbours
        if not neighbours:
            return Answer(model)
        return with_kriging(Answer(model), sample, neighbours)
