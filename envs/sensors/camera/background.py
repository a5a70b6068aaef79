"""Ray casting the lit scene: floor, walls, rubble and drones, one ray for each 2 x 2 pixels.

The walls of a flat world are traced once for each bearing, and the triangles of any other once for
each ray. Low rubble and drones are traced over the few pixels that they can cover. What comes out
is each pixel's share of white, which any exposure can scale.
"""

import math

import numpy as np
from numpy.typing import NDArray

from slugswarm.envs.physics.bundle import PACKET, Rays, aim, cut_by_triangles, slab
from slugswarm.envs.physics.scene import Geometry, is_flat, tiles_near
from slugswarm.envs.sensors.camera.optics import Camera, coarse_lens, white_in
from slugswarm.perception.lens import to_pixel
from slugswarm.support.compiled import inner, kernel
from slugswarm.support.lanes import (
    BLOCK,
    COUNTING,
    LANES,
    Lanes,
    aligned,
    any_of,
    floor,
    least,
    load,
    load_block,
    most,
    pick,
    put,
    put_block,
    size_of,
    where,
)
from slugswarm.support.rotation import (
    Vector,
    cross,
    dot,
    length,
    minus,
    plus,
    rotate,
    unrotate,
    vector,
)
from slugswarm.worlds.solids import ALBEDO, FLOOR_ALBEDO, WALL_HEIGHT_M, Kind

BEARINGS = 192
SIGHT_M = 5.0  # beyond which rubble is under a pixel, and an LED under the noise
#: Rows of the working space, after three of direction. The colours are reflectances.
DEPTH, _SPARE, RED, WORK_ROWS = 3, 4, 5, 8
KEPT_ROWS = 4  # the colours and the depth

_WALL_ALBEDO = tuple(ALBEDO[Kind.WALL].tolist())
_VEIL = 0.6  # albedo of thick smoke
_FAR = 30.0
_OVER_WALLS = 0.5  # of the floor's colour
# With one ray a pixel, a small box flickers as the camera moves. Once white is this many levels,
# that would drown the LED on a drone, so a box of up to so many coarse pixels gets four rays.
_FLICKERS_FROM, _SMALL_PX = 90.0, 10
_ALBEDOS = np.array(ALBEDO, np.float32)
f32 = np.float32


@inner(fastmath=True)
def bearing_of(x: float, y: float) -> np.int32:
    """Return a direction's place on the square |x| + |y| = 1, which needs no arctangent."""
    rise = f32(y) / (abs(f32(x)) + abs(f32(y)) + f32(1e-9))
    around = f32(3) - rise if x < 0 else f32(1) + rise
    return np.int32(around * f32((BEARINGS - 0.001) / 4))


@inner(fastmath=True)
def _wedge_reach(scene: Geometry, eye: Vector, x: Lanes, y: Lanes, first: int) -> Lanes:
    """Return `wall_reach` for the bearings from one on, which lie in one quadrant.

    The tiles are taken a diagonal at a time, and along a diagonal |x| + |y| is much the same.
    """
    size_m, (rows, cols) = scene.cell_size_m, scene.tiles.shape
    quadrant, part = divmod(first * 4 / BEARINGS, 1.0)
    east, north = 1 if quadrant < 2 else -1, 1 if 1 <= quadrant < 3 else -1
    least_rise = part if quadrant % 2 else 1 - part - 4 * LANES / BEARINGS  # |y| over |x| + |y|
    col, into_col = divmod((eye[0] - scene.west_m) / size_m, 1.0)
    row, into_row = divmod((eye[1] - scene.south_m) / size_m, 1.0)
    into_col, into_row = (
        into_col if east > 0 else 1 - into_col,
        into_row if north > 0 else 1 - into_row,
    )
    rays, diagonal, nearest = (x, y, 0 * x), 0, -into_col - into_row
    lengths, reach = _FAR + 0 * x, _FAR + 0 * x
    while any_of(lengths >= nearest * size_m):
        low = int(least_rise * max(nearest, 0.0) + into_row)
        high = int((least_rise + 4 * LANES / BEARINGS) * (nearest + 2) + into_row)
        for up in range(low, min(high, diagonal) + 1):
            at_row, at_col = int(row) + north * up, int(col) + east * (diagonal - up)
            if not (0 <= at_row < rows and 0 <= at_col < cols):
                continue
            filed = scene.tiles[at_row, at_col]["walls"]
            for index in range(filed[0], filed[1]):
                wall = scene.walls[index]
                offset, cos, sin = (
                    (wall["x"] - eye[0], wall["y"] - eye[1], 0.0),
                    wall["cos"],
                    wall["sin"],
                )
                along = slab(rays, offset, (cos, sin, 0.0), wall["along"])
                across = slab(rays, offset, (-sin, cos, 0.0), wall["across"])
                enter = most(along[0], across[0])
                meets = (enter >= 0) & (enter < least(least(along[1], across[1]), lengths))
                faces_y = where(along[0] >= enter, abs(sin), abs(cos)) >= 0.7
                lengths = where(meets, enter, lengths)
                reach = where(meets, where(faces_y, 0 - enter, enter), reach)
        diagonal, nearest = diagonal + 1, nearest + 1
    return reach


@inner(fastmath=True)
def wall_reach(scene: Geometry, eye: Vector, reach: NDArray[np.float32]) -> None:
    """Fill in |x| + |y| to the wall on each bearing, negative for one that faces y."""
    for first in range(0, BEARINGS, LANES):
        around = (load(COUNTING, 0) + (first + 0.5)) * (4 / BEARINGS)
        y = where(around < 2, around - 1, 3 - around)
        x = where(around < 2, 1 - size_of(y), size_of(y) - 1)
        if is_flat(scene):
            put(reach, first, _wedge_reach(scene, eye, x, y, first))
        else:  # what stops a ray at one height says nothing of another
            put(reach, first, _FAR)


@inner
def behind_wall(reach: NDArray[np.float32], offset: Vector, margin_m: float) -> bool:
    """Say whether a thing of some size is surely out of sight."""
    across = abs(offset[0]) + abs(offset[1])
    bearing = bearing_of(offset[0], offset[1])
    width = min(int(margin_m / max(across, 1e-3) * BEARINGS / 3) + 1, BEARINGS // 2)
    for near in range(bearing - width, bearing + width + 1):
        if abs(reach[near % BEARINGS]) > across - 1.5 * margin_m:
            return False
    return True


@inner(fastmath=True)
def _aim(rays: NDArray[np.float32], shot: np.void, aimed: NDArray[np.float32]) -> None:
    """Turn the pixels' rays into the world frame."""
    facing = shot["facing"]
    a = rotate(shot["attitude"], (1.0, 0.0, 0.0))
    b = rotate(shot["attitude"], (0.0, facing, 0.0))
    c = rotate(shot["attitude"], (0.0, 0.0, facing))
    x, y, z = rays[0], rays[1], rays[2]
    for axis in range(3):
        out, p, q, r = aimed[axis], f32(a[axis]), f32(b[axis]), f32(c[axis])
        for i in range(len(x)):
            out[i] = p * x[i] + q * y[i] + r * z[i]


@inner(fastmath=True)
def _dust(x: Lanes, y: Lanes) -> Lanes:
    """Return the shade of the floor's dusty patches, from a hash of the place."""
    u, v = floor(x * 7), floor(y * 7)
    patch = u * (0.618 + v * 0.137) + v * 0.755
    return 0.92 + (patch - floor(patch)) * 0.15


@inner(fastmath=True)
def _shade_room(eye: Vector, reach: NDArray[np.float32], work: NDArray[np.float32]) -> None:
    """Fill in the depth and colour of the endless floor, at z = 0, and a flat world's walls."""
    for i in range(0, work.shape[1], LANES):
        x, y, z = load(work[0], i), load(work[1], i), load(work[2], i)
        per_reach = 1 / (size_of(x) + size_of(y) + 1e-6)
        around = where(x < 0, 3 - y * per_reach, 1 + y * per_reach)  # as in `bearing_of`
        wall_m = pick(reach, 0, around * ((BEARINGS - 0.001) / 4))
        to_wall, to_floor = size_of(wall_m) * per_reach, eye[2] / most(0 - z, 1e-3)
        height, on_floor = eye[2] + z * to_wall, to_floor < to_wall
        dust = _dust(eye[0] + x * to_floor, eye[1] + y * to_floor)
        lit = where(height < WALL_HEIGHT_M, where(wall_m < 0, 0.8, 0.65) + 0.15 * height, 0.0)
        bare = where(height < WALL_HEIGHT_M, 0.0, _OVER_WALLS)
        put(work[DEPTH], i, least(to_floor, to_wall))
        for channel in range(3):
            floor_albedo = FLOOR_ALBEDO[channel]
            beyond = lit * _WALL_ALBEDO[channel] + bare * floor_albedo
            put(work[RED + channel], i, where(on_floor, dust * floor_albedo, beyond))


def bundle_for(camera: Camera) -> NDArray[np.void]:
    """Return a packet for each block of coarse pixels."""
    return aligned(math.ceil((camera.pixels + 1) // 2 / BLOCK) ** 2, PACKET)


@inner
def _block_at(index: int, side: int) -> int:
    """Return a block's first pixel. The last of each row and column overlaps the one before."""
    row, col = divmod(index, (side + BLOCK - 1) // BLOCK)
    return min(BLOCK * row, side - BLOCK) * side + min(BLOCK * col, side - BLOCK)


@inner(fastmath=True)
def _draw_triangles(
    scene: Geometry,
    eye: Vector,
    side: int,
    gain: NDArray[np.float32],
    bundle: NDArray[np.void],
    work: NDArray[np.float32],
) -> None:
    for index in range(len(bundle)):
        at = _block_at(index, side)
        x, y = load_block(work[0], at, side), load_block(work[1], at, side)
        limit_m = where(load_block(gain, at, side) < 1e-30, 0.0, load_block(work[DEPTH], at, side))
        aim(bundle[index], x, y, load_block(work[2], at, side), limit_m)
    cut_by_triangles(scene, eye, bundle)
    for index in range(len(bundle)):
        packet, at = bundle[index], _block_at(index, side)
        kind, depth_m, up = (
            load(packet["kind"], 0),
            load(packet["lengths"], 0),
            load(packet["normal_z"], 0),
        )
        met = kind >= 0
        if not any_of(met):
            continue
        x, y = eye[0] + load(packet["x"], 0) * depth_m, eye[1] + load(packet["y"], 0) * depth_m
        # As in a flat world, the light comes from above, and more along y than x.
        lit = 0.75 + 0.15 * size_of(load(packet["normal_y"], 0)) + most(0.25 * up, 0.1 * up)
        lit = lit * where(up >= 0.7, _dust(x, y), 1.0)
        put_block(work[DEPTH], at, side, where(met, depth_m, load_block(work[DEPTH], at, side)))
        for channel in range(3):
            colour, plane = lit * pick(_ALBEDOS, channel, 3 * most(kind, 0)), work[RED + channel]
            put_block(plane, at, side, where(met, colour, load_block(plane, at, side)))


@inner(fastmath=True)
def _pixel_bounds(camera: Camera, shot: np.void, solid: np.void) -> tuple[int, int, int, int]:
    """Return the columns and rows that a box can cover, as a chain of spheres along it."""
    half, lens, last = solid["half"], coarse_lens(camera), (camera.pixels + 1) // 2
    links = max(min(int(half[0] / max(half[1], 0.05)), 4), 1)
    radius_m = math.sqrt((half[0] / links) ** 2 + half[1] ** 2 + half[2] ** 2)
    left = top = 1e9
    right = bottom = -1e9
    for link in range(links):
        along = rotate(solid["attitude"], (half[0] * ((2 * link + 1) / links - 1), 0.0, 0.0))
        offset = unrotate(
            shot["attitude"], plus(minus(solid["centre"], shot["position"]), along, 1.0)
        )
        range_m = length(offset)
        if range_m < 1.5 * radius_m:
            return 0, last, 0, last
        x, y, _ = to_pixel(lens, shot["facing"], offset)
        # The fisheye stretches things along its rings, the more the further out.
        angle2 = ((x - lens.centre_px) ** 2 + (y - lens.centre_px) ** 2) / lens.px_per_rad**2
        size = 1.1 * radius_m / range_m * lens.px_per_rad * (1 + 0.25 * angle2)
        left, right = min(left, x - size), max(right, x + size)
        top, bottom = min(top, y - size), max(bottom, y + size)
    return (
        max(int(left) + 1, 0),
        min(int(right) + 1, last),
        max(int(top) + 1, 0),
        min(int(bottom) + 1, last),
    )


@inner(fastmath=True)
def _rays_at(work: NDArray[np.float32], at: int, side: int) -> Rays:
    return (
        load_block(work[0], at, side),
        load_block(work[1], at, side),
        load_block(work[2], at, side),
    )


@inner(fastmath=True)
def _meet_box(
    offset: Vector, half: Vector, a: Vector, b: Vector, c: Vector, rays: Rays
) -> tuple[Lanes, Lanes]:
    """Return how far rays go to a box with these axes, or 0 if they miss; and how it is lit."""
    along, across = slab(rays, offset, a, half[0]), slab(rays, offset, b, half[1])
    up = slab(rays, offset, c, half[2])
    enter = most(most(along[0], across[0]), up[0])
    lit = where(
        across[0] >= enter, 0.4 * abs(b[2]) + 0.1 * abs(b[0]), 0.4 * abs(a[2]) + 0.1 * abs(a[0])
    )
    lit = where(up[0] >= enter, 0.4 * abs(c[2]) + 0.1 * abs(c[0]), lit)
    return where(enter < least(least(along[1], across[1]), up[1]), enter, 0.0), 0.55 + lit


@inner(fastmath=True)
def _draw_box(camera: Camera, shot: np.void, solid: np.void, work: NDArray[np.float32]) -> None:
    left, right, top, bottom = _pixel_bounds(camera, shot, solid)
    attitude, half = solid["attitude"], vector(solid["half"])
    offset = minus(solid["centre"], shot["position"])
    a, b = rotate(attitude, (1.0, 0.0, 0.0)), rotate(attitude, (0.0, 1.0, 0.0))
    side, small = (camera.pixels + 1) // 2, max(right - left, bottom - top) <= _SMALL_PX
    fine = small and shot["facing"] < 0 and white_in(camera, shot) > _FLICKERS_FROM
    count, rows = 4 if fine else 1, floor(load(COUNTING, 0) / BLOCK)
    cols = load(COUNTING, 0) - BLOCK * rows
    for row in range(top, bottom, BLOCK):
        for col in range(left, right, BLOCK):
            y, x = min(row, side - BLOCK), min(col, side - BLOCK)  # a block stays in the frame
            at = y * side + x
            due = (rows >= row - y) & (rows < bottom - y) & (cols >= col - x) & (cols < right - x)
            centres, before_m = _rays_at(work, at, side), load_block(work[DEPTH], at, side)
            hits, lit, depth_m = 0 * rows, 0 * rows, before_m
            for ray in range(count):
                rays = centres
                if fine:
                    across = minus(_rays_at(work, at - 1 if x else at + 1, side), centres)
                    down = minus(_rays_at(work, at - side if y else at + side, side), centres)
                    rays = plus(
                        plus(rays, across, 0.5 * (ray & 1) - 0.25), down, 0.5 * (ray >> 1) - 0.25
                    )
                enter, light = _meet_box(offset, half, a, b, cross(a, b), rays)
                hit = due & (enter >= 1e-30) & (enter < before_m)
                hits, lit = hits + where(hit, 1, 0), lit + where(hit, light, 0)
                depth_m = where(hit, enter, depth_m)
            for channel in range(3 * any_of(hits >= 1)):
                behind = (count - hits) * load_block(work[RED + channel], at, side)
                colour = (behind + solid["albedo"][channel] * lit) * (1 / count)
                put_block(work[RED + channel], at, side, colour)
            put_block(work[DEPTH], at, side, where(count < 2 * hits, depth_m, before_m))


@inner(fastmath=True)
def _shows(
    camera: Camera, shot: np.void, solid: np.void, reach: NDArray[np.float32], faintest: float
) -> bool:
    """Say whether a box is in sight, and can change a pixel by some levels."""
    (long, wide, tall), offset = vector(solid["half"]), minus(solid["centre"], shot["position"])
    long, wide = max(long, wide), min(long, wide)
    area_px = long * (2 * wide + 4 * tall) * camera.lens.px_per_rad**2 / dot(offset, offset)
    contrast = max(abs(0.95 * solid["albedo"][0] - FLOOR_ALBEDO[0]), 0.15) * white_in(camera, shot)
    levels = contrast * min(area_px / (math.tau * camera.blur_px**2), 1.0)
    return long > 0 and levels > faintest and not behind_wall(reach, offset, long)


@inner(fastmath=True)
def _smooth(
    source: NDArray[np.float32], out: NDArray[np.float32], stride: int, share: float
) -> None:
    here, after, middle, aside = source[stride:], source[2 * stride :], out[stride:], f32(share)
    for i in range(len(after)):
        middle[i] = here[i] + aside * (source[i] + after[i] - f32(2) * here[i])


@inner(fastmath=True)
def _interleave(
    first: NDArray[np.float32], second: NDArray[np.float32], out: NDArray[np.uint16]
) -> None:
    for i in range(len(out)):
        out[i] = np.int32(first[i]) | np.int32(second[i]) << np.int32(8)


@kernel(fastmath=True)
def through_the_lens(
    camera: Camera, gain: NDArray[np.float32], work: NDArray[np.float32], shade: NDArray[np.uint16]
) -> None:
    """Take the colours in `work` through smoke, lens and mosaic, into an image's pixel pairs."""
    red, green, blue, depth_m, spare = (
        work[RED],
        work[RED + 1],
        work[RED + 2],
        work[DEPTH],
        work[_SPARE][: len(gain)],
    )
    for i in range(len(gain) if camera.smoke_per_m > 0 else 0):
        clear = math.exp(-camera.smoke_per_m * depth_m[i])
        for channel in range(RED, RED + 3):
            work[channel, i] = _VEIL + clear * (work[channel, i] - _VEIL)
    leak, keep = f32(255 * camera.leak), f32(255 * (1 - 3 * camera.leak))
    for i in range(len(gain)):
        spill = leak * (red[i] + green[i] + blue[i])
        red[i] = gain[i] * (keep * red[i] + spill) + f32(0.5)
        green[i] = gain[i] * (keep * green[i] + spill) + f32(0.5)
        blue[i] = gain[i] * (keep * blue[i] + spill) + f32(0.5)
        spare[i] = 0
    # A coarse pixel's own width is a third of a square pixel of variance; a pass adds up to two.
    side, variance = (camera.pixels + 1) // 2, max(camera.blur_px**2 - 1 / 3, 0.0)
    passes = math.ceil(variance / 2)
    for channel in range(RED, RED + 3):
        colour = work[channel][: len(gain)]
        for _ in range(passes):
            _smooth(colour, spare, 1, variance / passes / 8)
            _smooth(spare, colour, side, variance / passes / 8)
    for line in range(camera.planes * 2 * side):
        plane, row = divmod(line, 2 * side)
        first = RED + (row & 1 if camera.planes == 1 else plane)  # a mosaic's rows: RG, then GB
        second, start = first + (camera.planes == 1), row // 2 * side
        _interleave(
            work[first][start:], work[second][start:], shade[line * side : (line + 1) * side]
        )


@inner
def draw_background(
    camera: Camera,
    rays: NDArray[np.float32],
    scene: Geometry,
    flyers: NDArray[np.void],
    shot: np.void,
    reach: NDArray[np.float32],
    bundle: NDArray[np.void],
    work: NDArray[np.float32],
    faintest: float,
) -> None:
    """Fill `work` with what a shot sees, less lights, and less boxes fainter than some levels."""
    eye, size_m = vector(shot["position"]), scene.cell_size_m
    _aim(rays, shot, work)
    _shade_room((eye[0], eye[1], eye[2] - scene.floor_m), reach, work)
    if not is_flat(scene):
        _draw_triangles(scene, eye, (camera.pixels + 1) // 2, rays[3], bundle, work)
    south, north, west, east = tiles_near(scene, eye, (SIGHT_M, SIGHT_M, 0.0))
    for row in range(south, north):
        for col in range(west, east):
            link = scene.tiles[row, col]["link"]
            while link:
                solid = scene.solids[scene.links[link]["solid"]]
                link = np.int64(scene.links[link]["next"])
                x, y = solid["centre"][0] - scene.west_m, solid["centre"][1] - scene.south_m
                at_home = 0 <= x - col * size_m < size_m and 0 <= y - row * size_m < size_m
                if at_home and _shows(camera, shot, solid, reach, faintest):
                    _draw_box(camera, shot, solid, work)
    for index in range(0 if shot["still"] else len(flyers)):
        solid = flyers[index]
        if length(minus(solid["centre"], eye)) > 0.05 and _shows(
            camera, shot, solid, reach, faintest
        ):
            _draw_box(camera, shot, solid, work)


@inner
def keep_background(camera: Camera, work: NDArray[np.float32], kept: NDArray[np.float32]) -> None:
    for row in range(KEPT_ROWS if camera.smoke_per_m > 0 else 3):
        source, out = work[RED + row if row < 3 else DEPTH], kept[row]
        for i in range(0, len(out), LANES):
            put(out, i, load(source, i))


@inner(fastmath=True)
def turn_background(
    camera: Camera, kept: NDArray[np.float32], by_rad: float, work: NDArray[np.float32]
) -> None:
    """Fill `work` with a kept background, as a camera sees it that has turned about its axis."""
    side, centre = (camera.pixels + 1) // 2, coarse_lens(camera).centre_px
    cos, sin, last = math.cos(by_rad), math.sin(by_rad), side - 1.001
    for row in range(side):
        for col in range(0, side, LANES):
            first = min(col, side - LANES)
            dx, dy = load(COUNTING, 0) + (first - centre), row - centre
            x = least(most(dx * cos + (centre - sin * dy), 0), last)
            y = least(most(dx * sin + (centre + cos * dy), 0), last)
            at, u, v = floor(y) * side + floor(x), x - floor(x), y - floor(y)
            for plane in range(3):
                a, b = pick(kept[plane], 0, at), pick(kept[plane], 1, at)
                c, d = pick(kept[plane], side, at), pick(kept[plane], side + 1, at)
                upper, lower = a + u * (b - a), c + u * (d - c)
                put(work[RED + plane], row * side + first, upper + v * (lower - upper))
            if camera.smoke_per_m > 0:
                put(work[DEPTH], row * side + first, pick(kept[3], 0, at))
