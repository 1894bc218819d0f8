"""The oracle: the model that the data were simulated from."""

from dataclasses import replace

from variolab.errors import InputError
from variolab.estimators.capabilities import Capabilities
from variolab.methods.answer import Answer
from variolab.methods.base import Method
from variolab.methods.sample import Sample
from variolab.options import Options


class Truth(Method):
    """It knows the variogram. Kriging with it still estimates the mean."""

    Options = Options

    def capabilities(self) -> Capabilities:
        return Capabilities()

    def check(self, sample: Sample) -> None:
        if sample.truth is None:
            raise InputError("it answers with the true model, and these data have none")

    def answer(self, sample: Sample) -> Answer:
        self.check(sample)
        assert sample.truth
        return Answer(replace(sample.truth, details={}))
