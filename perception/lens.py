"""The equidistant fisheye: directions in the drone's body frame to pixels and back."""

import math
from typing import Any, NamedTuple

from slugswarm.support.compiled import inner
from slugswarm.support.rotation import Vector

#: Which way the camera in use faces along the body's z axis.
DOWN, UP = -1.0, 1.0

_BORDER_PX = 3.0  # around the image circle, so that a light on its rim can be measured


class Lens(NamedTuple):
    centre_px: float
    px_per_rad: float
    half_angle_rad: float


def fisheye(pixels: int, field_of_view_deg: float) -> Lens:
    half_angle = math.radians(field_of_view_deg) / 2
    return Lens((pixels - 1) / 2, (pixels / 2 - _BORDER_PX) / half_angle, half_angle)


@inner
def to_pixel(lens: Lens, facing: float, direction: Vector) -> tuple[float, float, bool]:
    """Return where a direction falls, and whether the lens sees it."""
    across = math.sqrt(direction[0] ** 2 + direction[1] ** 2)
    angle = math.atan2(across, facing * direction[2])
    scale = lens.px_per_rad * angle / max(across, 1e-12)
    x, y = lens.centre_px + scale * direction[0], lens.centre_px + scale * facing * direction[1]
    return x, y, angle <= lens.half_angle_rad


@inner
def to_direction(lens: Lens, facing: float, x: float, y: float) -> Vector:
    """Return the unit direction that a pixel looks in."""
    dx, dy = x - lens.centre_px, y - lens.centre_px
    radius = max(math.sqrt(dx * dx + dy * dy), 1e-12)
    angle = radius / lens.px_per_rad
    scale = math.sin(angle) / radius
    return scale * dx, scale * facing * dy, facing * math.cos(angle)


@inner
def evenness(lens: Lens, at_edge: float, radius_px2: Any) -> Any:
    """Return the brightness at a squared radius, over that at the centre."""
    return 1 - (1 - at_edge) * radius_px2 / (lens.px_per_rad * lens.half_angle_rad) ** 2


@inner
def own_led_bearing(facing: float) -> float:
    """Return where in the image the drone's own LED lies, as an angle from the x axis.

    In flight a wall ranger covers that side. Once landed, no neighbour is on a diagonal.
    """
    return math.pi if facing == DOWN else math.pi / 4
