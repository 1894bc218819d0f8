"""Read and merge YAML files, more strictly than Snakemake does."""

import itertools
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from variolab.config.size import check_aliases
from variolab.datafiles.text import decode
from variolab.errors import InputError, located
from variolab.options import Spelled

_Safe: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAG = "tag:yaml.org,2002:"
_DECIMAL = re.compile(r"[-+]?([0-9][0-9_]*\.?[0-9_]*|\.[0-9][0-9_]*)([eE][-+]?[0-9]+)?$")


class _Loader(_Safe):
    """A loader that loses nothing that was typed.

    Keys, dates and times stay text, and `010` is a `Spelled` ten.
    """

    def construct_mapping(self, node: yaml.Node, deep: bool = False) -> dict[str, Any]:
        if not isinstance(node, yaml.MappingNode):
            return self.construct_undefined(node)
        self.flatten_mapping(node)
        return {key.value: self.construct_object(value) for key, value in node.value}

    def construct_number_or_truth(self, node: yaml.ScalarNode) -> Any:
        text = Spelled(self.construct_scalar(node))
        if ":" in text:  # which YAML 1.1 reads in base 60
            return str(text)
        try:
            if not _DECIMAL.match(text):
                text.value = yaml.SafeLoader.yaml_constructors[node.tag](self, node)
            else:
                digits = text.replace("_", "")
                text.value = int(digits) if digits.lstrip("+-").isdigit() else float(digits)
        except (ValueError, LookupError):
            return str(text)
        return text.value if str(text.value).lower() == text else text


_Loader.add_implicit_resolver(f"{_TAG}float", _DECIMAL, list("+-.0123456789"))
_Loader.yaml_constructors = {
    None: _Loader.construct_undefined,
    f"{_TAG}null": _Loader.construct_yaml_null,
    f"{_TAG}seq": _Loader.construct_sequence,
    f"{_TAG}map": _Loader.construct_mapping,
    **{_TAG + kind: _Loader.construct_number_or_truth for kind in ("bool", "int", "float")},
    **{_TAG + kind: _Loader.construct_scalar for kind in ("str", "timestamp", "value", "merge")},
}


def parse_yaml(text: str) -> Any:
    with _explained(text):
        tree = yaml.compose(text, _Loader)
        _check_keys(tree, [], set())
        if tree:
            check_aliases(tree, len(text))
        return yaml.load(text, _Loader)


def read_yaml(path: Path) -> dict[str, Any]:
    with located(str(path), path=False):
        content = parse_yaml(_decoded(path))
        if not isinstance(content, dict | None):
            raise InputError("expected keys and values, such as `seed: 1`")
        return content or {}


def yaml_text(path: Path) -> str:
    """Return the file as Snakemake can read it, with quotes round what its YAML fails on."""
    text = _decoded(path)
    with _explained(text):
        tokens = list(yaml.scan(text, _Loader))
    for token, following in reversed(list(itertools.pairwise(tokens))):
        if isinstance(token, yaml.ScalarToken) and token.plain:
            merges = token.value == "<<" and isinstance(following, yaml.ValueToken)
            if not merges and _unreadable(token.value):
                start, end = token.start_mark.index, token.end_mark.index
                text = f"{text[:start]}'{text[start:end]}'{text[end:]}"
    return text


def _unreadable(scalar: str) -> bool:
    """Return whether YAML 1.1 takes a scalar for what it cannot be, such as the date 2020-13-45."""
    loader = yaml.SafeLoader("")
    tag = loader.resolve(yaml.ScalarNode, scalar, (True, False))
    try:
        loader.construct_object(yaml.ScalarNode(tag, scalar))
    except (ValueError, yaml.YAMLError):
        return True
    return False


def _decoded(path: Path) -> str:
    try:
        # A no-break space comes of pasting from a web page, and YAML takes it for a letter.
        return decode(path.read_bytes()).replace("\u00a0", " ")
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


@contextmanager
def _explained(text: str) -> Iterator[None]:
    try:
        yield
    except yaml.MarkedYAMLError as error:
        index = error.problem_mark.line if error.problem_mark else 0
        tabbed = "\t" in "".join(text.splitlines()[index : index + 1])
        cause = "indent with spaces, not tabs" if tabbed else error.problem
        raise InputError(f"line {index + 1} is not valid YAML: {cause}") from None
    except (yaml.YAMLError, UnicodeError, RecursionError) as error:
        raise InputError(f"not valid YAML: {error}") from None


def _check_keys(node: yaml.Node | None, path: list[str], visited: set[int]) -> None:
    if id(node) in visited:
        return
    visited.add(id(node))
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _check_keys(item, path, visited)
    elif isinstance(node, yaml.MappingNode):
        lines: dict[str, int] = {}
        for key, value in node.value:
            name, line = str(key.value), key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"line {line}: a key must be a name, not a list or a mapping")
            if name in lines:
                where = ".".join([*path, name])
                raise InputError(f"{where}: duplicate key, on lines {lines[name]} and {line}")
            lines[name] = line
            _check_keys(value, [*path, name], visited)


def merged(base: Mapping[str, Any], update: Mapping[str, Any]) -> dict[str, Any]:
    """Merge as Snakemake does: mappings merge at any depth, and anything else is replaced."""
    result = dict(base)
    for key, value in update.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both else value
    return result
