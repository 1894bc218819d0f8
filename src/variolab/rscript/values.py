"""The binary form in which values pass to and from R. Nothing in it is ever parsed as code.

A value starts with its kind, a 32-bit integer. `server.R` reads and writes the same form.
"""

import io
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from variolab.arrays import Array

NULL, NUMBERS, LOGICAL, TEXT, LIST, DATA_FRAME = range(6)


@dataclass(frozen=True)
class DataFrame:
    columns: Mapping[str, Array]
    rows: int


@dataclass(frozen=True, eq=False)
class Numbers:
    """A vector with its `names`, or a matrix with those of its columns."""

    array: Array
    names: list[str]


@dataclass(frozen=True)
class List:
    """An R list, whose `names` are empty if it has none."""

    items: list[Any]
    names: list[str]


def encode(value: Any) -> bytes:
    """Return a value in binary form.

    A list whose items are all numbers, all texts or all truth values becomes a vector.
    """
    if value is None:
        return _integers(NULL)
    if isinstance(value, DataFrame):
        return _integers(DATA_FRAME, value.rows) + encode(value.columns)
    if isinstance(value, Mapping):
        names = _texts(list(map(str, value)))
        return _integers(LIST, len(value)) + names + b"".join(map(encode, value.values()))
    if isinstance(value, np.ndarray):
        doubles = value.astype("<f8").tobytes(order="F")
        return _integers(NUMBERS, value.ndim, *value.shape) + _texts([]) + doubles
    items = list(value) if isinstance(value, list | tuple) else [value]
    if items and all(isinstance(item, bool) for item in items):
        return _integers(LOGICAL, len(items), *items)
    if items and all(isinstance(item, str) for item in items):
        return _integers(TEXT) + _texts(items)
    if items and all(isinstance(item, Real) for item in items):
        return encode(np.array(items, float))
    return _integers(LIST, len(items)) + _texts([]) + b"".join(map(encode, items))


def decode(stream: io.BytesIO) -> Any:
    """Return None, `Numbers`, a list of texts, or a `List`. R sends truth values as numbers."""
    [kind] = _read_integers(stream, 1)
    if kind == NULL:
        return None
    if kind == TEXT:
        return _read_texts(stream)
    [count] = _read_integers(stream, 1)
    if kind == LIST:
        names = _read_texts(stream)
        return List([decode(stream) for _ in range(count)], names)
    shape = _read_integers(stream, count)
    names = _read_texts(stream)
    doubles = np.frombuffer(stream.read(8 * int(np.prod(shape))), "<f8")
    return Numbers(doubles.reshape(shape, order="F").copy(), names)


def _integers(*numbers: int) -> bytes:
    return struct.pack(f"<{len(numbers)}i", *numbers)


def _texts(texts: Sequence[str]) -> bytes:
    encoded = [text.encode() for text in texts]
    return _integers(len(encoded), *map(len, encoded)) + b"".join(encoded)


def _read_integers(stream: io.BytesIO, count: int) -> tuple[int, ...]:
    return struct.unpack(f"<{count}i", stream.read(4 * count))


def _read_texts(stream: io.BytesIO) -> list[str]:
    [count] = _read_integers(stream, 1)
    return [stream.read(size).decode(errors="replace") for size in _read_integers(stream, count)]
