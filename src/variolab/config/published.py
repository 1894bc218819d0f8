"""Read a user's file of published values, and check it against the plan."""

import math
from collections.abc import Mapping
from decimal import Decimal, InvalidOperation
from pathlib import Path

from variolab.config.entries import PublishedValue, Scenario
from variolab.datafiles.headers import tidy
from variolab.datafiles.numbers import column_numbers
from variolab.datafiles.sheets import read_sheet
from variolab.errors import InputError, located, unknown
from variolab.metrics.performance import MEASURES, REJECTION_RATE

_NAMES = ("scenario", "estimator", "metric")
_NUMBERS = ("value", "se")


def with_published(path: Path, scenarios: Mapping[str, Scenario]) -> dict[str, Scenario]:
    """Return the scenarios that the file has rows for, with those rows."""
    changed: dict[str, Scenario] = {}
    with located(path.name, path=False):
        sheet = read_sheet(path, [*_NAMES, *_NUMBERS], None, None)
        cells = {key: list(map(tidy, sheet.columns[sheet.column(key)])) for key in sheet.matches}
        numbers = {key: column_numbers(sheet, sheet.column(key), None, []) for key in _NUMBERS}
        for row in range(len(sheet.lines)):
            with located(sheet.where(row), path=False):
                name, estimator, metric = (cells[key][row] for key in _NAMES)
                if name not in scenarios:
                    raise unknown("scenario", name, scenarios)
                scenario = changed.get(name, scenarios[name])
                value, se = (_printed(cells[key][row], numbers[key][row]) for key in _NUMBERS)
                one = PublishedValue(estimator=estimator, metric=metric, value=value, se=se)
                _check(one, scenario)
                update = {"published": [*scenario.published, one]}
                changed[name] = scenario.model_copy(update=update)
    return changed


def _printed(text: str, number: float) -> str:
    """Return the number with the digits that were typed, which say how it was rounded."""
    if math.isnan(number):
        return ""
    plain = text.replace("−", "-").replace(",", ".")
    try:
        return plain if float(Decimal(plain)) == number else repr(float(number))
    except InvalidOperation:
        return repr(float(number))


def _check(one: PublishedValue, scenario: Scenario) -> None:
    if not one.value or not math.isfinite(float(one.value)):
        raise InputError("the value is missing")
    if float(one.se or 0) < 0:
        raise InputError(f"se is negative ({one.se})")
    if one.estimator not in scenario.estimators:
        raise unknown(f"estimator of {scenario.source.name}", one.estimator, scenario.estimators)
    check_quantity(one.metric, scenario)
    if scenario.published_value(one.estimator, one.metric):
        raise InputError(f"{one.metric} of {one.estimator} is listed twice")


def check_quantity(name: str, scenario: Scenario) -> None:
    """Refuse what is not a metric of the scenario, a part of one, or `<estimand>.<measure>`."""
    measures = [f"{estimand}.{measure}" for estimand in scenario.estimands for measure in MEASURES]
    if not (scenario.has_metric(name) or name in measures or name.endswith(f".{REJECTION_RATE}")):
        raise unknown(f"metric of {scenario.source.name}", name, [*scenario.metrics, *measures])
