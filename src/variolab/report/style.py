"""The look of every figure: fit to print, and legible in grey or with colour blindness."""

import os
import sys
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

import numpy as np

# Matplotlib fails at import on a backend that it lacks, such as the one that a notebook hands on to
# its shell commands. Figures here need no backend; the user's own get theirs back, if it is valid.
_BACKEND = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
try:
    import matplotlib as mpl
    from matplotlib.figure import Figure
    from matplotlib.font_manager import fontManager
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
finally:
    if _BACKEND is not None:
        os.environ["MPLBACKEND"] = _BACKEND
if _BACKEND:
    with suppress(ValueError):
        mpl.rcParams["backend"] = _BACKEND

# Embedding DejaVu Sans in a PDF takes longer than drawing the figure. This is a small part of it,
# which docs/tools/font.py makes. The whole font supplies any other character.
fontManager.addfont(Path(__file__).with_name("font") / "VariolabSans.ttf")

# Okabe & Ito's palette, without its yellow.
BLUE, VERMILION, GREEN, PINK, ORANGE, SKY = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
)
GREY = "#666666"
DASHES = ("--", ":", "-.", (0, (7, 2)), (0, (4, 1, 1, 1, 1, 1)))
MARKERS = "osD^vP<X>*"
# Three of Paul Tol's colours follow. With ten markers, the nine tell 90 methods apart.
_METHOD_COLOURS = (*COLOURS, "#882255", "#332288", "#999933")
TRUTH: dict[str, Any] = {"color": "black", "linewidth": 1.2, "label": "Truth"}
POINTS: dict[str, Any] = {"linestyle": "none", "marker": "o", "markersize": 2.5, "color": GREY}
FAILED: dict[str, Any] = {"color": VERMILION, "fontsize": 7, "verticalalignment": "center"}
PAGE_WIDTH = 7.0
FONT_SIZE, TITLE_SIZE, LEGEND_SIZE = 8.5, 9, 8

_LOOK: dict[Any, Any] = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": TITLE_SIZE,
    "figure.dpi": 200,
    "font.family": ["Variolab Sans", "DejaVu Sans"],
    "font.size": FONT_SIZE,
    "legend.fontsize": LEGEND_SIZE,
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "pdf.fonttype": 42,
    # A user's label may hold a dollar sign.
    "text.parse_math": False,
}


def contained() -> AbstractContextManager[None]:
    """Return a context that restores Matplotlib's settings when it ends."""
    return mpl.rc_context()


def blank_figure(**options: Any) -> Figure:
    """Return a figure with nothing on it.

    From here on Matplotlib has variolab's settings, whatever the user's matplotlibrc says. A caller
    that shares its process with other plots draws and saves within `contained`.
    """
    defaults = {key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if key != "backend"}
    mpl.rcParams.update(defaults | _LOOK)
    return Figure(**options)


def usual_width(columns: int) -> float:
    """Return the width of a figure in inches. It is a page wide unless it has one column."""
    return PAGE_WIDTH if columns > 1 else 4.6


def panels(
    rows: int = 1, columns: int = 1, height: float = 2.8, width: float | None = None, **shared: Any
) -> tuple[Figure, list[Any]]:
    """Return a figure and its axes by rows. `height` is that of one row."""
    size = (width or usual_width(columns), rows * height)
    figure = blank_figure(figsize=size, layout="constrained")
    return figure, list(np.ravel(figure.subplots(rows, columns, **shared)))


def line(index: int) -> dict[str, Any]:
    """Return a colour and dashes, so that either alone tells neighbouring curves apart."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def of_method(number: int) -> dict[str, Any]:
    """Return the colour and the marker that the method with this number has in every figure."""
    colour = _METHOD_COLOURS[number % len(_METHOD_COLOURS)]
    return {"color": colour, "marker": MARKERS[number % len(MARKERS)]}


def curve_of_method(number: int) -> dict[str, Any]:
    """Return the colour and the dashes of that method's curves."""
    return line(number) | {"color": of_method(number)["color"]}


def logarithmic(axes: Any, which: str) -> None:
    """Give log scales to the axes in `which`, such as "xy", with ticks that need no math text."""
    for name in which:
        axes.set(**{f"{name}scale": "log"})
        axis = getattr(axes, f"{name}axis")
        low, high = axis.get_view_interval()
        if high < 100 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 4 * low else "all"))
        axis.set_major_formatter(FuncFormatter(lambda value, _: tick_label(value)))
        axis.set_minor_formatter(NullFormatter())


def tick_label(value: float) -> str:
    """Write a round number on a log scale."""
    return f"{value:g}" if 1e-3 <= value <= 1e4 else scientific(value, 0)


def scientific(value: float, decimals: int) -> str:
    """Write a number as a multiple of a power of ten, with at most that many `decimals`."""
    digits, exponent = f"{value:.{max(decimals, 0)}e}".split("e")
    mantissa = digits.rstrip("0").removesuffix(".")
    power = str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"10{power}" if mantissa == "1" else f"{mantissa}×10{power}"
