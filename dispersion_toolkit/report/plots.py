"""Pictures of a fit: the data with the fitted curve, and the diagnostics."""

import textwrap
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text

from dispersion_toolkit.inference.influence import cooks_distances
from dispersion_toolkit.inference.maximum import Maximum
from dispersion_toolkit.inference.predictions import predictions
from dispersion_toolkit.inference.residuals import residuals
from dispersion_toolkit.inputs.kinds import Column
from dispersion_toolkit.inputs.specification import Specification
from dispersion_toolkit.inputs.terms import Terms
from replication.arrays import Array
from replication.errors import listing, unknown, visible, warn
from replication.printing import as_png

COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]  # Okabe and Ito's
MARKERS = "os^Dv<>P"
MOST_POINTS = 5000  # more than this are drawn as an image, so that a saved figure stays small


class Picture(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        return as_png(self)

    def savefig(self, *args: Any, **options: Any) -> None:
        with warnings.catch_warnings():  # `_finished` has said it once, where Matplotlib would for each character
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
            super().savefig(*args, **options)


def _finished(figure: Figure) -> Figure:
    """Open the frames, and name the labels with a character that none of the chosen fonts has."""
    for axes in figure.axes:
        axes.title.set_fontsize(10)
        axes.spines[["top", "right"]].set_visible(False)
    fonts = [get_font(findfont(FontProperties(family=[family]))) for family in FontProperties().get_family()]
    drawable = {"\n", *(chr(code) for font in fonts for code in font.get_charmap())}
    labels = dict.fromkeys(text.get_text() for text in figure.findobj(Text))
    if boxed := [repr(label) for label in labels if not set(label) <= drawable]:
        warn(
            f"The plot's font lacks characters of {listing(boxed)}, which are drawn as boxes. Rename these labels, or "
            "add a font that has them to font.family in Matplotlib's rcParams or matplotlibrc."
        )
    return figure


def _literal(text: object) -> str:
    """A user's name, which Matplotlib must not read as mathematics."""
    return visible(text).replace("$", r"\$")


def plot_fit(maximum: Maximum, x: str | None, by: str | None, level: float) -> Figure:
    """See `Fit.plot`."""
    spec = maximum.spec
    x, by = _choose_columns(spec, x, by)
    groups = list(spec.position.levels()[by]) if by else [None]
    figure = Picture(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    handles = [_draw_group(axes, maximum, x, by, groups, place, level) for place in range(len(groups))]
    if by:
        labels = [_literal(spec.columns[by].text(group)) for group in groups]
        axes.legend(handles, labels, title=_literal(by), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)

    held = {name: value for name, value in spec.position.stated_row().items() if name not in (x, by)}
    title = f"The fit, with {100 * level:g}% confidence limits" + (f", at {spec.columns.as_text(held)}" if held else "")
    axes.set_title(_literal(textwrap.fill(title, 85)).replace(r"\n", "\n"))
    axes.set(xlabel=_literal(x or ""), ylabel=_literal(_response_name(spec)))
    if x and x not in spec.position.factors():
        _mark_time(axes, spec.columns[x])
    return _finished(figure)


def _mark_time(axes: Axes, column: Column) -> None:
    """Dates are drawn as days since 1970, which is also how Matplotlib counts them."""
    if column.kind == "date":
        locator = AutoDateLocator(column.zone)
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator, column.zone))
    elif column.kind == "duration":
        axes.set_xlabel(f"{axes.get_xlabel()} (days)")


def _exposures(spec: Specification) -> list[str]:
    """The columns in an offset that multiplies theta. The points are drawn as if these had their mean in every row."""
    right = spec.right
    if not isinstance(right, Terms) or spec.regression.kernel.link.name != "log":
        return []
    return [name for name in spec.position.covariates if name in right.offset_columns]


def _points(maximum: Maximum) -> Array:
    spec = maximum.spec
    y = maximum.y[:, 0]
    if exposures := _exposures(spec):
        typical = spec.position.typical_row()
        alike = spec.at(spec.data.assign(**{name: typical[name] for name in exposures}))
        y = y * np.exp(alike.eta(maximum.beta) - spec.regression.eta(maximum.beta))
    return spec.scale.unrolled(spec.scale.outward(y), maximum.y)


def _response_name(spec: Specification) -> str:
    assert spec.formula.left is not None
    name = spec.formula.left.text
    if _exposures(spec):
        return f"{name}, rescaled to the mean {listing(_exposures(spec))}"
    if spec.weighting.trials:
        return f"{name} / {spec.weighting.trials}"
    return spec.scale.label(name)


def _choose_columns(spec: Specification, x: str | None, by: str | None) -> tuple[str | None, str | None]:
    """By default, the first number along the axis or else the largest factor, and a small factor in colours."""
    factors = spec.position.factors()
    candidates = [name for name in spec.position.covariates if name not in _exposures(spec)]
    if x is None:
        numbers = [name for name in candidates if name not in factors and spec.data[name].nunique() > 2]
        largest_first = sorted(candidates, key=lambda name: -spec.data[name].nunique())
        x = next((name for name in numbers + largest_first if name != by), None)
    elif x not in candidates:
        raise unknown("covariate", x, candidates)
    small = [name for name, levels in spec.position.levels().items() if name != x and len(levels) <= len(COLOURS)]
    small = [name for name in small if name in candidates]
    if by is not None and by not in small:
        raise ValueError(
            f"by must be a factor with at most {len(COLOURS)} levels, and not x. The choices are: {listing(small)}."
        )
    return x, by or next(iter(small), None)


def _draw_group(
    axes: Axes, maximum: Maximum, x: str | None, by: str | None, groups: list[Any], place: int, level: float
) -> Any:
    """The points of one level of `by`, with its curve or, along a factor, its error bars."""
    spec = maximum.spec
    mine = spec.position.matches(spec.data, {by: groups[place]} if by else {})
    setting = spec.position.stated_row() | ({by: groups[place]} if by else {})
    levels = spec.position.factors().get(x) if x else pd.Index([""])
    colour = COLOURS[place]

    if levels is None:
        assert x is not None
        positions = spec.columns[x].numbers(spec.data[x])[mine]
        grid = np.linspace(positions.min(), positions.max(), 150)
        theta, lower, upper = _curve(maximum, setting, x, np.array([*map(spec.columns[x].value, grid)]), level)
        axes.plot(grid, theta, color=colour)
        axes.fill_between(grid, lower, upper, color=colour, alpha=0.18, linewidth=0)
    else:
        width = 0.7 / len(groups)
        grid = np.arange(len(levels)) + width * (place - (len(groups) - 1) / 2)
        codes = spec.columns[x].codes(spec.data[x])[mine] if x else np.zeros(mine.sum(), dtype=int)
        positions = grid[codes] + width * np.random.default_rng(0).uniform(-0.3, 0.3, len(codes))
        theta, lower, upper = _curve(maximum, setting, x, levels, level)
        reach = np.abs([theta - lower, upper - theta])
        axes.errorbar(grid, theta, reach, fmt="_", color=colour, markersize=16, capsize=3)
        ticks = map(spec.columns[x].text, levels) if x else levels
        axes.set_xticks(range(len(levels)), map(_literal, ticks), rotation=90 if len(levels) > 8 else 0)

    y = _points(maximum)[mine]
    look: dict[str, Any] = {"color": colour, "markersize": 4, "alpha": 0.6, "rasterized": len(y) > MOST_POINTS}
    return axes.plot(positions, y, MARKERS[place], **look)[0]


def _curve(maximum: Maximum, setting: Mapping[str, Any], x: str | None, grid: Any, level: float) -> Array:
    """The fitted value and its limits along a grid. They are NaN where the model leaves the family's range."""
    spec = maximum.spec
    rows = pd.DataFrame(setting, index=range(len(grid)))
    if x:
        rows[x] = grid
    curve = np.full((3, len(rows)), np.nan)
    try:
        inside = spec.regression.kernel.inside(spec.at(rows).eta(maximum.beta))
    except ValueError:  # a term such as 1/x is undefined at a typical value
        return curve
    curve[:, inside] = predictions(maximum, rows[inside], "confidence", level).to_numpy().T
    return spec.scale.band(curve, maximum.y, joined=isinstance(grid, np.ndarray))


def plot_diagnostics(maximum: Maximum, band: pd.DataFrame) -> Figure:
    """See `Fit.plot_diagnostics`. `band` is the envelope."""
    figure = Picture(figsize=(8, 3), layout="constrained")
    quantiles, spread, influence = figure.subplots(1, 3)
    dots: dict[str, Any] = {"color": "black", "markersize": 3, "rasterized": len(band) > MOST_POINTS}

    quantiles.fill_between(band.expected, band.lower, band.upper, color="0.85")
    quantiles.plot(band.expected, band.residual, "o", **dots)
    has_band = band.lower.notna().any()  # a quasi family has none
    kind = "Quantile residual" if has_band else "Scaled deviance residual"
    quantiles.set(xlabel="Normal quantile", ylabel=kind, title="Residuals in a 95% band" if has_band else "Residuals")

    spread.axhline(0, color="0.5", linewidth=0.7)
    scale = maximum.spec.scale
    spread.plot(scale.unrolled(scale.outward(maximum.theta[:, 0]), maximum.y), residuals(maximum), "o", **dots)
    spread.set(xlabel="Fitted value", ylabel=kind, title="Residuals against the fit")

    distances = cooks_distances(maximum)
    influence.vlines(range(len(distances)), 0, distances, color="black", linewidth=1, rasterized=dots["rasterized"])
    for place in distances.reset_index(drop=True).nlargest(3).dropna().index:
        where = (place, distances.iloc[place])
        influence.annotate(_literal(distances.index[place]), where, ha="center", va="bottom", size=8)
    influence.set(xlabel="Rows, in order", ylabel="Cook's distance", title="Influential rows")
    influence.set(xticks=[], ymargin=0.12, ylim=(0, None))
    return _finished(figure)
