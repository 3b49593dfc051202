"""The plane of two items' values: a heat map, or the regions in which each entry of a short menu is taken.

Types that fill most of a grid are drawn as its cells, and any others as dots.
"""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import Collection, LineCollection
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.patches import Patch
from matplotlib.text import Text
from scipy import ndimage

from roasolver.arrays import Flags, Floats, Ints, distinct_rows
from roasolver.plots.canvas import NARROW_POINTS
from roasolver.plots.paper import MARKERS, add_legend
from roasolver.plots.scales import Scale
from roasolver.plots.type_list import Types, entry_text
from roasolver.problem import names
from roasolver.problem.setting import Setting

# Paul Tol's light scheme, on which black text is legible. The grey is kept for the empty entry.
_GREY = "#EEEEEE"
_LIGHT = ["#77AADD", "#EE8866", "#EEDD88", "#44BB99", "#FFAABB", "#99DDFF", "#BBCC33", "#AAAA00", "#BBBBBB"]
MAX_REGIONS = len(_LIGHT)

_PIXELS = 160
"""Labels are placed on a square raster with this many pixels per side, so that a letter spans a few pixels."""

_FONT_POINTS = 10
_POINTS_PER_INCH = 72
_PANEL_POINTS = 4 * _POINTS_PER_INCH
_LETTER_PIXELS, _LINE_PIXELS = 3.4, 7.5
"""What a letter and a line of a label take in that font, in a panel of that width: four inches."""

_NARROW_MAGNIFICATION = 1.3
"""In a narrow picture's panel, legible text takes this many times the share."""

_LEVEL_LABELS_DEPTH = 0.14
"""A line of level tick labels and the axis's label take this share of a panel's height."""


class _RegionLabel(Text):
    """Text that shrinks with its panel, so that it stays inside its region if the figure is made smaller."""

    share_of_panel = _FONT_POINTS / _PANEL_POINTS
    max_points = _FONT_POINTS

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes is not None
        panel_points = _POINTS_PER_INCH * self.axes.bbox.width / self.axes.figure.dpi
        self.set_fontsize(min(self.share_of_panel * panel_points, self.max_points))
        super().draw(renderer)


class Plane:
    """One square panel, with the first item's value across and the second item's value up."""

    def __init__(self, axes: Axes, values: Floats, setting: Setting, is_narrow: bool = False) -> None:
        self._axes, self._values = axes, values
        self._is_narrow = is_narrow
        self._magnification = _NARROW_MAGNIFICATION if is_narrow else 1
        columns, rows = (len(np.unique(column)) for column in values.T)
        points = len(distinct_rows(values)[0])
        self._is_grid = min(columns, rows) > 1 and columns * rows <= 2 * points
        self.scales = [Scale.of(column, self._is_grid) for column in values.T]
        for item, (letter, scale) in enumerate(zip("xy", self.scales, strict=True)):
            scale.apply(axes, letter, f"value of {names.item_label(setting, item)}")
        axes.set_box_aspect(1)

    def heat_map(self, heights: Floats, colours: str | Colormap, norm: Normalize) -> Collection:
        if not self._is_grid:
            across, up = self._values.T
            return self._axes.scatter(across, up, c=heights, cmap=colours, norm=norm, **self._dots())
        across, up = (scale.edges() for scale in self.scales)
        self._axes.set(xlim=across[[0, -1]], ylim=up[[0, -1]])
        return self._axes.pcolormesh(across, up, self._grid(heights), cmap=colours, norm=norm, rasterized=True)

    def regions(self, types: Types) -> None:
        """Colour each menu entry's region. Write the entry in the region, or below the panel if it does not fit."""
        outcomes = np.column_stack([types.prices, types.allocation])
        entries, region = np.unique(outcomes, axis=0, return_inverse=True)
        texts = [entry_text(entry[1:], entry[0]) for entry in entries]
        colours = [_GREY, *_LIGHT] if texts[0] == "nothing" else _LIGHT
        if self._is_grid:
            keys = self._cell_regions(region.ravel(), texts, colours)
        else:
            keys = self._dot_regions(region.ravel(), colours[: len(texts)])
        if keys:
            labels = [texts[number] for number in keys]
            below = {
                "loc": "upper center",
                "bbox_to_anchor": (0.5, -self._depth_of_labels()),
                "ncols": 1 if self._is_narrow else 2,
                "frameon": False,
            }
            add_legend(self._axes, list(keys.values()), labels, fontsize="small", **below)

    def _depth_of_labels(self) -> float:
        """How far the labels reach below the panel, as a share of its height."""
        slanted_letters = max(
            len(label.get_text()) * math.sin(math.radians(label.get_rotation()))
            for label in self._axes.get_xticklabels()
        )
        depth = _LEVEL_LABELS_DEPTH + slanted_letters * _LETTER_PIXELS / _PIXELS
        return self._magnification * depth

    def _cell_regions(self, region: Ints, texts: list[str], colours: list[str]) -> dict[int, Artist]:
        """Draw and label the regions. Return a key for the legend for each one whose label does not fit."""
        heights = region.astype(np.float64)
        self.heat_map(heights, ListedColormap(colours), Normalize(-0.5, len(colours) - 0.5))
        grid = self._grid(heights)
        self._borders(grid)
        columns, rows = (_cells_of_pixels(scale) for scale in self.scales)
        raster = grid[np.ix_(rows, columns)]
        keys: dict[int, Artist] = {}
        for number, (text, colour) in enumerate(zip(texts, colours, strict=False)):
            if not self._label(raster == number, text):
                keys[number] = Patch(facecolor=colour, edgecolor="black", linewidth=0.5)
        return keys

    def _dot_regions(self, region: Ints, colours: list[str]) -> dict[int, Artist]:
        """Draw each region's types with a marker of its own, and return the keys for the legend."""
        keys: dict[int, Artist] = {}
        for number, colour in enumerate(colours):
            across, up = self._values[region == number].T
            marker = MARKERS[number % len(MARKERS)]
            keys[number] = self._axes.scatter(across, up, color=colour, marker=marker, **self._dots())
        return keys

    def _dots(self) -> dict[str, Any]:
        size = float(np.clip(8000 / len(self._values), 4, 70))
        return {"s": size, "edgecolors": "black", "linewidths": size / 140, "rasterized": len(self._values) > 5000}

    def _grid(self, heights: Floats) -> Floats:
        """(levels up, levels across), NaN where there is no type."""
        across, up = (scale.levels for scale in self.scales)
        grid = np.full((len(up), len(across)), np.nan)
        columns = np.searchsorted(across, self._values[:, 0])
        rows = np.searchsorted(up, self._values[:, 1])
        grid[rows, columns] = heights
        return grid

    def _borders(self, grid: Floats) -> None:
        """Lines between regions, which keep them apart when printed in grey."""
        across, up = (scale.edges() for scale in self.scales)
        known = np.nan_to_num(grid, nan=-1)
        lines = []
        for row, column in np.argwhere(np.diff(known, axis=1)):
            right = across[column + 1]
            lines.append([(right, up[row]), (right, up[row + 1])])
        for row, column in np.argwhere(np.diff(known, axis=0)):
            top = up[row + 1]
            lines.append([(across[column], top), (across[column + 1], top)])
        borders = LineCollection(lines, colors="black", linewidths=0.7, capstyle="projecting")
        self._axes.add_collection(borders, autolim=False)

    def _label(self, inside: Flags, text: str) -> bool:
        """Write the text as deep inside a region of the raster as it fits, on one line or two, level or upright."""
        distance_to_edge = ndimage.distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1]
        depth = ndimage.gaussian_filter(distance_to_edge, _LINE_PIXELS)
        broken = text.replace(" for ", "\nfor ")
        for wording, rotation in ((text, 0), (broken, 0), (text, 90), (broken, 90)):
            lines = wording.splitlines()
            height = round(self._magnification * _LINE_PIXELS * len(lines))
            width = round(self._magnification * _LETTER_PIXELS * max(map(len, lines)))
            footprint = (width, height) if rotation else (height, width)
            fits = ndimage.minimum_filter(inside, footprint, mode="constant")
            if fits.any():
                deepest = np.where(fits, depth, -1).argmax()
                pixel = np.array(np.unravel_index(deepest, fits.shape))
                y, x = (pixel + 0.5) / _PIXELS
                label = _RegionLabel(x, y, wording, ha="center", va="center", transform=self._axes.transAxes)
                label.set(rotation=rotation, fontsize=_FONT_POINTS, color="black", in_layout=False)
                label.share_of_panel *= self._magnification
                if self._is_narrow:
                    label.max_points = NARROW_POINTS
                self._axes.add_artist(label)
                return True
        return False


def _cells_of_pixels(scale: Scale) -> Ints:
    """For each pixel along one side of the raster, find the grid cell that holds its centre."""
    edges = scale.forward(scale.edges())
    shares = (np.arange(_PIXELS) + 0.5) / _PIXELS
    centres: Floats = edges[0] + shares * (edges[-1] - edges[0])
    return np.searchsorted(edges, centres) - 1
