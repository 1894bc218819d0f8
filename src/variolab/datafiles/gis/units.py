"""The units that a NetCDF file gives its variables: lengths, and times since an origin."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np

from variolab.arrays import Array
from variolab.errors import InputError

_SPELLINGS = {"meter": "metre", "feet": "foot", "international ": "", "_": " "}
_SAME_CALENDAR = {"gregorian": "standard", "365_day": "noleap", "366_day": "all_leap"}


@dataclass(frozen=True)
class Unit:
    """The `text` of a CF `units` attribute, and the `calendar` if it counts time."""

    text: str
    calendar: str = "standard"

    @property
    def is_time(self) -> bool:
        return " since " in self.text

    @property
    def metres(self) -> float | None:
        """Return the length of the unit, or None if it is no length."""
        parts = re.fullmatch(r"(\d+(?:\.\d*)?(?:e\d+)?)?\s*(.+)", _spelled(self.text))
        if not parts:
            return None
        count, name = parts.groups()
        length = _lengths().get(name) or _lengths().get(name.removesuffix("s"))
        is_millisecond = name == "ms"
        return None if length is None or is_millisecond else length * float(count or 1)

    @property
    def length_name(self) -> str:
        """Return the short name of a length, for tables and figures, or "" for any other unit."""
        names = {1.0: "m", 1000.0: "km", 0.3048: "ft"}
        return "" if self.metres is None else names.get(round(self.metres, 4), self.text)

    def is_spelling_of(self, other: "Unit") -> bool:
        """Return whether they differ only in case and in the marks of a power, as in s**-1."""
        return len({re.sub(r"[*^. ]", "", unit.text.casefold()) for unit in (self, other)}) == 1

    def converted(self, numbers: Array, other: "Unit") -> Array | None:
        """Return the `numbers` in the `other` unit, or None if neither is a length or a time."""
        if self.is_time and other.is_time:
            return self._from_origin_of(other, numbers)
        if self.metres and other.metres:
            return numbers * self.metres / other.metres
        return None

    def _from_origin_of(self, other: "Unit", numbers: Array) -> Array:
        import cftime

        own, wanted = (_SAME_CALENDAR.get(u.calendar, u.calendar) for u in (self, other))
        if own != wanted:
            raise InputError(f"its calendar is {own}, but that of the data is {wanted}")
        distinct, place = np.unique(numbers, return_inverse=True)
        known = ~np.isnan(distinct)
        try:
            moments = cftime.num2date(distinct[known], self.text, own)
            distinct[known] = cftime.date2num(moments, other.text, own)
        except (ValueError, OverflowError):
            raise InputError(f'"{self.text}" cannot be converted to "{other.text}"') from None
        return distinct[place]


def _spelled(text: str) -> str:
    text = text.lower()
    for variant, usual in _SPELLINGS.items():
        text = text.replace(variant, usual)
    return text


@cache
def _lengths() -> dict[str, float]:
    """Return the metres in each length that PROJ knows, by its name and by its symbol."""
    import pyproj

    units = pyproj.database.get_units_map(category="linear").values()
    return {
        _spelled(name): unit.conv_factor
        for unit in units
        for name in (unit.name, unit.proj_short_name)
        if name
    }
