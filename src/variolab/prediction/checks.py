"""Warn of predictive distributions that do not suit the data."""

import numpy as np

from variolab.arrays import Array
from variolab.errors import warn
from variolab.prediction.distribution import Prediction
from variolab.prediction.transforms import Transform


def check_prediction(prediction: Prediction, values: Array) -> None:
    """Warn of means far above the `values`, and of negative predictions if no value is negative."""
    low, high = np.nanmin(values), np.nanmax(values)
    far_above = np.sum(prediction.mean > 2 * high - low)
    if far_above and prediction.transform.power != 1:
        warn(
            f"{far_above:,} of the means lie far above every value: away from the sites, undoing "
            f"{prediction.transform} makes them grow with the variance; do not trust them there"
        )
    if prediction.transform != Transform() or low < 0:
        return
    kinds = {"predictions": prediction.mean, "intervals' lower limits": prediction.lower}
    for name, predicted in kinds.items():
        negative = np.sum(predicted < -1e-9 * high)
        if negative:
            total = np.sum(~np.isnan(predicted))
            warn(
                f"no value is negative, but {negative:,} of the {total:,} {name} are; "
                "`transform: auto` keeps them at 0 or above"
            )
            return
