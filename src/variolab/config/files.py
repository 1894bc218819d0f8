"""Read and merge YAML files, more strictly than Snakemake does."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from variolab.datafiles.sheets import decode
from variolab.errors import InputError, located

_Safe: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_Safe):
    """Keys stay as they are typed, so a scenario may be called 2024, 010 or no."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[str, Any]:
        self.flatten_mapping(node)
        return {str(key.value): self.construct_object(value, deep) for key, value in node.value}


def yaml_text(path: Path) -> str:
    # A no-break space comes of pasting from a web page, and YAML takes it for a letter.
    return decode(path.read_bytes()).replace("\u00a0", " ")


def read_yaml(path: Path) -> dict[str, Any]:
    with located(str(path), path=False):
        try:
            text = yaml_text(path)
            _refuse_duplicates(yaml.compose(text, _Loader), [], set())
            content = yaml.load(text, _Loader)
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None
        except yaml.MarkedYAMLError as error:
            index = error.problem_mark.line if error.problem_mark else 0
            tabbed = "\t" in "".join(text.splitlines()[index : index + 1])
            cause = "indent with spaces, not tabs" if tabbed else error.problem
            raise InputError(f"line {index + 1} is not valid YAML: {cause}") from None
        except yaml.YAMLError as error:
            raise InputError(f"not valid YAML: {error}") from None
        if not isinstance(content, dict | None):
            raise InputError("expected keys and values, such as `seed: 1`")
        return content or {}


def _refuse_duplicates(node: yaml.Node | None, path: list[str], visited: set[int]) -> None:
    if id(node) in visited:
        return
    visited.add(id(node))
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _refuse_duplicates(item, path, visited)
    elif isinstance(node, yaml.MappingNode):
        lines: dict[str, int] = {}
        for key, value in node.value:
            name, line = str(key.value), key.start_mark.line + 1
            if name in lines:
                where = ".".join([*path, name])
                raise InputError(f"{where}: duplicate key, on lines {lines[name]} and {line}")
            lines[name] = line
            _refuse_duplicates(value, [*path, name], visited)


def merged(base: Mapping[str, Any], update: Mapping[str, Any]) -> dict[str, Any]:
    """As in Snakemake: mappings merge at any depth, and anything else is replaced."""
    result = dict(base)
    for key, value in update.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both else value
    return result
