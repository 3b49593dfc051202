"""The plane of two items' values: a heat map, or the regions in which each entry of a short menu is taken.

Types that fill most of a grid are drawn as its cells, and any others as dots.
"""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import Patch
from scipy import ndimage

from roasolver.formats.write.plots.paper import MARKERS, add_legend
from roasolver.formats.write.plots.scales import Scale
from roasolver.formats.write.plots.type_list import Types, entry_text
from roasolver.problem import names
from roasolver.problem.arrays import Flags, Floats, distinct_rows
from roasolver.problem.setting import Setting

# Paul Tol's light scheme, on which black text is legible. The grey is kept for the empty entry.
_GREY, *_LIGHT = "#EEEEEE #77AADD #EE8866 #EEDD88 #44BB99 #FFAABB #99DDFF #BBCC33 #AAAA00 #BBBBBB".split()  # noqa: SIM905
MAX_REGIONS = len(_LIGHT)

_PIXELS = 160
"""A side of the raster on which labels are placed."""

_FONT_POINTS, _LETTER, _LINE = 10, 3.4, 7.5
"""The labels' size, and the pixels that a letter and a line of it take in a panel four inches wide."""


class Plane:
    def __init__(self, axes: Any, values: Floats, setting: Setting) -> None:
        self._axes, self._values = axes, values
        counts = [len(np.unique(column)) for column in values.T]
        self._is_grid = min(counts) > 1 and counts[0] * counts[1] <= 2 * len(distinct_rows(values)[0])
        self.scales = [Scale.of(column, self._is_grid) for column in values.T]
        for item, (letter, scale) in enumerate(zip("xy", self.scales, strict=True)):
            scale.apply(axes, letter, f"value of {names.item_label(setting, item)}")
        axes.set_box_aspect(1)

    def heat_map(self, heights: Floats, colours: Any, norm: Any) -> Any:
        if not self._is_grid:
            return self._axes.scatter(*self._values.T, c=heights, cmap=colours, norm=norm, **self._dots())
        across, up = (scale.edges() for scale in self.scales)
        self._axes.set(xlim=across[[0, -1]], ylim=up[[0, -1]])
        return self._axes.pcolormesh(across, up, self._grid(heights), cmap=colours, norm=norm, rasterized=True)

    def regions(self, types: Types) -> None:
        """An entry is written in its region, or below the panel if it does not fit there."""
        entries, region = np.unique(np.column_stack([types.prices, types.allocation]), axis=0, return_inverse=True)
        texts, region = [entry_text(entry[1:], entry[0]) for entry in entries], region.ravel()
        colours = ([_GREY] if texts[0] == "nothing" else []) + _LIGHT
        keys = {}
        if self._is_grid:
            self.heat_map(region.astype(np.float64), ListedColormap(colours), Normalize(-0.5, len(colours) - 0.5))
            grid = self._grid(region.astype(np.float64))
            self._borders(grid)
            raster = grid[np.ix_(*(_cells_of_pixels(scale) for scale in self.scales[::-1]))]
        for number, (text, colour) in enumerate(zip(texts, colours, strict=False)):
            if not self._is_grid:
                dots, marker = self._values[region == number].T, MARKERS[number % len(MARKERS)]
                keys[number] = self._axes.scatter(*dots, color=colour, marker=marker, **self._dots())
            elif not self._label(raster == number, text):
                keys[number] = Patch(facecolor=colour, edgecolor="black", linewidth=0.5)
        if keys:
            below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.14), "ncols": 2, "frameon": False}
            add_legend(self._axes, list(keys.values()), [texts[number] for number in keys], fontsize="small", **below)

    def _dots(self) -> dict[str, Any]:
        size = float(np.clip(8000 / len(self._values), 4, 70))
        return {"s": size, "edgecolors": "black", "linewidths": size / 140, "rasterized": len(self._values) > 5000}

    def _grid(self, heights: Floats) -> Floats:
        """(levels up, levels across), NaN where there is no type."""
        across, up = (scale.levels for scale in self.scales)
        grid = np.full((len(up), len(across)), np.nan)
        grid[np.searchsorted(up, self._values[:, 1]), np.searchsorted(across, self._values[:, 0])] = heights
        return grid

    def _borders(self, grid: Floats) -> None:
        """Lines between regions, which keep them apart when printed in grey."""
        across, up = (scale.edges() for scale in self.scales)
        known = np.nan_to_num(grid, nan=-1)
        lines = [[(across[x + 1], up[y]), (across[x + 1], up[y + 1])] for y, x in np.argwhere(np.diff(known, axis=1))]
        lines += [[(across[x], up[y + 1]), (across[x + 1], up[y + 1])] for y, x in np.argwhere(np.diff(known, axis=0))]
        self._axes.add_collection(LineCollection(lines, colors="black", linewidths=0.7, capstyle="projecting"), False)

    def _label(self, inside: Flags, text: str) -> bool:
        """Write the text as deep inside a region of the raster as it fits, on one line or two, level or upright."""
        depth = ndimage.gaussian_filter(ndimage.distance_transform_edt(np.pad(inside, 1))[1:-1, 1:-1], _LINE)
        broken = text.replace(" for ", "\nfor ")
        for wording, rotation in ((text, 0), (broken, 0), (text, 90), (broken, 90)):
            lines = wording.splitlines()
            box = round(_LINE * len(lines)), round(_LETTER * max(map(len, lines)))
            fits = ndimage.minimum_filter(inside, box[:: -1 if rotation else 1], mode="constant")
            if fits.any():
                y, x = (np.array(np.unravel_index(np.where(fits, depth, -1).argmax(), fits.shape)) + 0.5) / _PIXELS
                centred = {"ha": "center", "va": "center", "transform": self._axes.transAxes}
                self._axes.text(x, y, wording, rotation=rotation, fontsize=_FONT_POINTS, color="black", **centred)
                return True
        return False


def _cells_of_pixels(scale: Scale) -> Any:
    edges = scale.forward(scale.edges())
    return np.searchsorted(edges, edges[0] + (np.arange(_PIXELS) + 0.5) / _PIXELS * (edges[-1] - edges[0])) - 1
