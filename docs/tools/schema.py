"""Write the config's JSON schema, from the classes that check the config.

The schema is for editors, which complete and explain keys with it. It must pass every valid file,
so it requires no key: a sweep or another file may supply it.
"""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from variolab.config import schema
from variolab.methods.registry import METHODS
from variolab.metrics.registry import METRICS
from variolab.models.catalogue import MODELS
from variolab.options import Options
from variolab.reference import entry, options_of
from variolab.simulation.layouts import OwnLayout

PATH = Path(__file__).parents[2] / "workflow" / "schemas" / "config.schema.json"
Schema = dict[str, Any]

TEXT = {"type": ["string", "number", "boolean"]}
NOTHING = {"type": "null"}
OWN = {"type": "string", "pattern": ":", "description": "A function of your own."}
# YAML 1.1 reads a number such as 1e-3 as text.
EXPONENTIAL = {"type": "string", "pattern": r"^[-+]?[0-9.]+[eE][-+]?[0-9]+$"}
SWEEP = {"description": "Keys with lists of values. Each combination is an entry of its own."}
REFERENCE = {"type": "object", "required": ["from"], "description": "A setting of the scenario."}
LABEL = {"description": "What tables and figures call it."}
TRANSFORM = {"description": "A transform of the values, on which the method then runs."}


class Generator(GenerateJsonSchema):
    """A generator that adds each key's meaning, and the short forms that a config may use."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def field_is_required(self, field: Any, total: bool) -> bool:
        return False

    def model_schema(self, schema: Any) -> Schema:
        result = super().model_schema(schema)
        for option in options_of(schema["cls"]):
            result["properties"][option.name]["description"] = option.meaning
        return result

    def function_before_schema(self, schema: Any) -> Schema:
        strict = super().function_before_schema(schema)
        if "properties" in strict:  # a check of a whole entry
            return strict
        match schema["function"]["function"].__name__:
            case "_text":
                return dict(TEXT)
            case "parse_layout" | "_data_keys":
                return strict
            case "_not_boolean" | "_whole":
                return {"anyOf": [strict, EXPONENTIAL, REFERENCE]}
            case "as_list":
                return {"anyOf": [strict, strict["items"]]}
            case _:  # Other validators take some plain value as a short form.
                return {"anyOf": [strict, TEXT, NOTHING]}


def _by_name(one: Schema) -> Schema:
    return {"type": ["object", "null"], "additionalProperties": one}


def _or_reference(option: Schema) -> Schema:
    strict = {key: value for key, value in option.items() if key != "description"}
    return {"anyOf": [strict, REFERENCE], "description": option["description"]}


def _choice(key: str, names: Iterable[str], classes: dict[str, Schema], common: Schema) -> Schema:
    """Return the schema of an entry whose options depend on the name under `key`."""
    known = [{"const": name, "description": entry(name)[0]} for name in names]
    cases = []
    for name in names:
        own = {option: _or_reference(one) for option, one in classes[name]["properties"].items()}
        allowed = dict.fromkeys([key, *common], True) | own
        is_named = {"properties": {key: {"const": name}}, "required": [key]}
        options = {"properties": allowed, "additionalProperties": False}
        cases.append({"if": is_named, "then": options})
    properties = {key: {"anyOf": [*known, OWN]}, **common}
    return {"type": "object", "properties": properties, "allOf": cases}


def config_schema() -> Schema:
    named: dict[str, type[Options]] = {name: entry(name)[1] for name in [*METHODS, *METRICS]}
    tops: list[type[Options]] = [
        schema.Config,
        schema.ScenarioEntry,
        schema.DataScenarioEntry,
        schema.DatasetEntry,
    ]
    models: Any = [
        (cls, "validation") for cls in dict.fromkeys([*tops, OwnLayout, *named.values()])
    ]
    references, whole = models_json_schema(models, schema_generator=Generator)
    definitions = whole["$defs"]

    def of(cls: type[Options]) -> Schema:
        return definitions[references[cls, "validation"]["$ref"].rpartition("/")[2]]

    config, scenario, with_data, dataset = map(of, tops)
    data = {"description": "A generator of your own or a file, in place of `truth` and `sites`."}
    scenario["properties"] |= {"data": with_data["properties"]["data"] | data, "sweep": SWEEP}
    model = {"anyOf": [{"enum": list(MODELS)}, {"type": "string"}]}
    scenario["properties"]["truth"]["properties"] = {"model": model}
    of(OwnLayout)["properties"]["layout"] = OWN
    options = {name: of(cls) for name, cls in named.items()}
    common = {"label": LABEL, "sweep": SWEEP}
    entries = {
        "estimators": _choice("method", METHODS, options, common | {"transform": TRANSFORM}),
        "metrics": _choice("metric", METRICS, options, common),
        "scenarios": scenario,
        "datasets": dataset,
    }
    for key, one in entries.items():
        meaning = config["properties"][key]["description"]
        config["properties"][key] = _by_name(one) | {"description": meaning}
    heading = {"$schema": Generator.schema_dialect, "title": "A config of variolab"}
    return config | heading | {"$defs": _used(definitions, config)}


def _used(definitions: dict[str, Schema], by: Schema) -> dict[str, Schema]:
    text = json.dumps(by)
    direct = {name: one for name, one in definitions.items() if f'"#/$defs/{name}"' in text}
    used = dict(direct)
    for one in direct.values():
        used |= _used(definitions, one)
    return used


def schema_text() -> str:
    return json.dumps(config_schema(), indent=1, sort_keys=True, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    PATH.write_text(schema_text(), "utf-8")
