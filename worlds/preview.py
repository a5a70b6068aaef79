"""A picture of a plan over its source, with the rows and columns that --entry and --crop take."""

from collections.abc import Sequence
from io import BytesIO
from typing import NamedTuple

import cv2
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from slugswarm.worlds.building import Building
from slugswarm.worlds.drawn.gaps import Gap, foremost, shut_off
from slugswarm.worlds.load import Fit, Survey
from slugswarm.worlds.solids import footprint_corners, footprints, wall_edges

#: Written into every picture, which is how we know that one may be replaced.
SIGNATURE = "slugswarm world preview, format 1"

_FLOWN, CUT_OFF, WALL, ENTRY, _SOLID = "#6cb4ee", "#f0a030", "#0b2a5b", "#d81b60", "#565b63"
_NARROW, _DROPPED, _SHUT = "#c62800", "#a678c8", "#12a150"
_LEFT_OUT = "#e0202055"
_LABELLED_GAPS = 12
_SIDE_PIXELS = 1600
_BLANK = 24  # grey levels from the sheet's corner, within which a pixel shows nothing
_MAX_RULED_CELLS = 150_000  # beyond this a line would be wider than a cell


class View(NamedTuple):
    """The cells that a picture covers. Those beyond the plan's own count on from it."""

    left: int
    top: int
    width: int
    height: int


def _draw_source(axes: Axes, fit: Fit, view: View) -> list[Artist]:
    """Draw the image, turned so that the cells are upright. Return keys to what became of it."""
    left, top, width, height = view
    zoom = max(1, _SIDE_PIXELS // max(width, height))
    shrink = max(1, int(np.hypot(*fit.to_source[:, 0]) / zoom))
    corner = fit.to_source @ (0.5 / zoom + left, 0.5 / zoom + top, 1) / shrink - 0.5
    matrix = np.column_stack([fit.to_source[:, :2] / zoom / shrink, corner])
    extent = (left - 0.5, left - 0.5 + width, top - 0.5 + height, top - 0.5)

    def turned(grey: np.ndarray) -> np.ndarray:
        # The darkest pixel of each block, so that thin walls still show.
        grey = np.asarray(cv2.erode(grey, np.ones((shrink, shrink), np.uint8)))[::shrink, ::shrink]
        flags = cv2.WARP_INVERSE_MAP | cv2.INTER_NEAREST
        size = (width * zoom, height * zoom)
        return cv2.warpAffine(grey, matrix, size, flags=flags, borderValue=(235,))

    grey, reading = fit.source.grey(), fit.reading
    if fit.source.occupancy and (fit.source.occupancy.negate or fit.source.occupancy.mode == "raw"):
        grey = 255 - grey
    picture, keys = turned(grey), list[Artist]()
    if reading.shut is not None:  # faded, so that black is what was taken as wall
        picture = np.minimum(204 + picture // 5, turned(~reading.solid * np.uint8(255)))
        keys.append(Patch(color="black", label="taken as wall"))
    axes.imshow(picture, "gray", vmin=0, vmax=255, extent=extent)
    for mask, colour, label in (
        (reading.left_out, _LEFT_OUT, "enclosed, but not taken for floor"),
        (reading.dropped, _DROPPED, "dropped"),
        (reading.shut, _SHUT, "shut"),
    ):
        if mask is not None and mask.any():
            palette = (np.array([(0, 0, 0, 0), to_rgba(colour)]) * 255).astype(np.uint8)
            marked = turned((~mask).view(np.uint8)) == 0
            axes.imshow(palette[marked.view(np.uint8)], extent=extent, zorder=2.5)
            keys.append(Patch(color=colour, label=label))
    return keys


def _draw_cells(axes: Axes, found: Survey) -> None:
    plan, alpha = found.plan, 0.4 if found.fit else 0.6
    colours = np.zeros((plan.height, plan.width, 4), np.float32)
    colours[:] = to_rgba(_SOLID, 0 if found.fit else 1)
    colours[plan.free] = to_rgba(_FLOWN, alpha)
    colours[found.cut_off] = to_rgba(CUT_OFF, alpha + 0.2)
    axes.imshow(colours, interpolation="nearest")
    if plan.free.size > _MAX_RULED_CELLS:
        return
    weight = min(1.0, 40 / max(plan.height, plan.width))
    upright, level = (edges[::-1] for edges in wall_edges(plan))
    for walls, joins, step in (
        (upright, plan.open_sides[..., 2], (0, 1)),
        (level, plan.open_sides[..., 1], (1, 0)),
    ):
        for edges, colour, width in ((joins, "white", 0.6), (walls, WALL, 2.0)):
            starts = np.argwhere(edges)[:, ::-1] - 0.5
            lines = list(np.stack([starts, starts + step], axis=1))
            axes.add_collection(
                LineCollection(lines, colors=colour, lw=width * weight, capstyle="projecting")
            )


def _draw_building(axes: Axes, building: Building, gaps: Sequence[Gap]) -> list[Artist]:
    """Draw walls as they stand, with the floor and the narrow gaps. Return the further keys."""
    size_m, top = building.cell_size_m, building.plan.height - 0.5
    lost = shut_off(building)
    shrink = max(1, max(lost.shape) // _SIDE_PIXELS)
    shades = (building.indoors * np.uint8(1) + building.reachable + lost * np.uint8(2))[
        ::shrink, ::shrink
    ]
    palette = [(0, 0, 0, 0), to_rgba(_FLOWN, 0.2), to_rgba(_FLOWN, 0.7), to_rgba(CUT_OFF, 0.8)]
    west, east, south, north = np.array(building.raster.extent_m) / size_m
    extent = (west - 0.5, east - 0.5, top - south, top - north)
    axes.imshow(np.array(palette, np.float32)[shades], origin="lower", extent=extent)
    corners = _in_cells(building, footprint_corners(footprints(building.walls)))
    axes.add_collection(PolyCollection(list(corners), color=WALL, lw=0.2))
    keys: list[Artist] = [Patch(color=CUT_OFF, label="cut off")] if lost.any() else []
    if gaps:
        places = _in_cells(building, np.array([(gap.x_m, gap.y_m) for gap in gaps]))
        sizes = [45 if gap.shuts_off_m2 else 10 for gap in gaps]
        keys.append(
            axes.scatter(
                places[:, 0],
                places[:, 1],
                s=sizes,
                c=_NARROW,
                marker="x",
                zorder=3,
                label="too narrow",
            )
        )
    for gap in foremost(gaps, _LABELLED_GAPS):
        if gap.shuts_off_m2 or len(gaps) <= _LABELLED_GAPS:
            x, y = _in_cells(building, np.array((gap.x_m, gap.y_m)))
            label = axes.annotate(
                f"{gap.width_m:.2f} m", (x, y), (6, 6), textcoords="offset points"
            )
            label.set(color=_NARROW, bbox={"fc": "white", "lw": 0, "pad": 1, "alpha": 0.8})
    east_m = (lambda col: (col + 0.5) * size_m, lambda x: x / size_m - 0.5)
    north_m = (lambda row: (top - row) * size_m, lambda y: top - y / size_m)
    axes.secondary_xaxis("top", functions=east_m).set_xlabel("x, m")
    axes.secondary_yaxis("right", functions=north_m).set_ylabel("y, m")
    return keys


def _in_cells(building: Building, places_m: np.ndarray) -> np.ndarray:
    """Turn (x, y) into the picture's (column, row)."""
    corner = (-0.5, building.plan.height - 0.5)
    return np.asarray(places_m * (1, -1) / building.cell_size_m + corner)


def _margin_cells(found: Survey, building: Building | None) -> int:
    if building is None:
        return 2 if found.fit else 0
    west, south, east, north = np.array(building.bounds_m) / building.cell_size_m
    return int(max(-west, -south, east - found.plan.width, north - found.plan.height, 0)) + 1


def _sheet_corners(fit: Fit) -> np.ndarray:
    """Return as (column, row) the corners of all that is drawn or mapped on the sheet."""
    grey = fit.source.grey()
    is_marked = cv2.absdiff(grey, np.full_like(grey, grey[0, 0])) > _BLANK
    shown = (is_marked | fit.reading.floor).view(np.uint8)
    outlines, _ = cv2.findContours(shown, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    corners = cv2.convexHull(np.vstack(outlines))[:, 0]
    return np.linalg.solve(fit.to_source[:, :2], (corners - fit.to_source[:, 2]).T).T


def _view(found: Survey, building: Building | None) -> View:
    """Take in the whole sheet, so that what was dropped shows too, unless it was cropped."""
    plan, margin = found.plan, _margin_cells(found, building)
    corners = np.array([(-margin, -margin), (plan.width + margin, plan.height + margin)], float)
    if found.fit and not any(found.fit.cut_sides):
        sheet = _sheet_corners(found.fit)
        corners = np.vstack([corners, sheet - 1, sheet + 1])
    low, high = np.floor(corners.min(axis=0)), np.ceil(corners.max(axis=0))
    return View(*map(int, (*low, *(high - low))))


def preview_png(
    found: Survey, title: str, building: Building | None = None, gaps: Sequence[Gap] = ()
) -> bytes:
    """Return the picture of the cells, or of a drawn building, as the bytes of a PNG file."""
    plan, view = found.plan, _view(found, building)
    aspect = view.height / view.width
    figure = Figure(figsize=(10, min(11, 1.8 + 9.2 * aspect)), layout="constrained")
    axes = figure.subplots()
    ink_keys = _draw_source(axes, found.fit, view) if found.fit else []
    if building:
        more_keys = _draw_building(axes, building, gaps)
        cols, rows = _in_cells(building, np.array(building.doors_m)).T
    else:
        _draw_cells(axes, found)
        more_keys = [Patch(color=CUT_OFF, label="cut off")] if found.cut_off.any() else []
        rows, cols = np.array(plan.entries).T
    doors = axes.scatter(cols, rows, 90, ENTRY, edgecolors="white", zorder=3, label="entry")
    axes.set_xlim(view.left - 0.6, view.left + view.width - 0.4)
    axes.set_ylim(view.top + view.height - 0.4, view.top - 0.6)
    axes.set(xlabel="column", ylabel="row")
    axes.set_title(title, parse_math=False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5], min_n_ticks=1))
    flown = Patch(color=_FLOWN, label="reachable floor" if building else "flown")
    keys = [flown, Patch(color=WALL, label="wall as flown"), doors, *more_keys, *ink_keys]
    figure.legend(handles=keys, loc="outside lower center", ncols=min(len(keys), 5), frameon=False)
    file = BytesIO()
    figure.savefig(file, format="png", dpi=130, metadata={"Software": SIGNATURE})
    return file.getvalue()
