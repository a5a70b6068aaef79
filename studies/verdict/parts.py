"""Do the other parts suit the job and the room? Decks, rangers, flow, and the LED's heat.

- The firmware takes at most four decks.
- A ranger's spot on the floor must be no wider than a landing gap. It needs an echo from the floor
  at cruising height, and from a wall at 1.5 cells, in this light and air.
- Flow needs the contrast below which it starts to suffer, in this light and air and over this
  floor.
- A beacon's LED deck must stay under the 40 degrees Celsius from which it dims.
"""

from slugswarm.controllers.board import CRUISE_HEIGHT_M, RANGERS, ZONES
from slugswarm.controllers.landing import ROOM_M
from slugswarm.envs.physics.heat import DIMS_FROM_C, undimmed_celsius
from slugswarm.envs.sensors.motion import FAIR_CONTRAST, flow_contrast, flow_scene
from slugswarm.envs.sensors.rangers.echo import FLOOR_RETURN, WALL_RETURN, air_of, furthest_m
from slugswarm.envs.settings.schema import Settings
from slugswarm.studies.verdict.electronics import electronics_margins
from slugswarm.studies.verdict.hardware import Hardware
from slugswarm.studies.verdict.margins import Margin

#: DECK_MAX_COUNT in the Crazyflie's firmware.
MOST_DECKS = 4


def _deck_margin(hardware: Hardware) -> Margin:
    decks = hardware.airframe.decks
    why = f"It has {decks:g} decks, and the Crazyflie's firmware takes {MOST_DECKS}."
    return Margin(
        "decks", "decks that the firmware takes", MOST_DECKS, decks, "", "airframe", why, True
    )


def _ranger_margins(settings: Settings) -> list[Margin]:
    ranger, air = RANGERS[settings.sensors.ranger], air_of(settings, settings.sensors.ranger)
    width_m = ranger.cone * (1 if ranger.zoned else 2) * CRUISE_HEIGHT_M
    too_wide = (
        f"The down ranger blends a patch {width_m:.2f} m wide, and a drone lands in a gap of "
        f"{2 * ROOM_M:.2f}; one of {ZONES} x {ZONES} zones would tell them apart."
    )
    title, gap_m = "landing gap, over a ranger's spot", 2 * ROOM_M
    margins = [Margin("ranger_spot", title, gap_m, width_m, "m", "geometry", too_wide, not width_m)]
    for what, reflectance, need_m in (
        ("floor", FLOOR_RETURN, CRUISE_HEIGHT_M),
        ("wall", WALL_RETURN, 1.5 * settings.world.cell_size),
    ):
        have_m = furthest_m(air, reflectance)
        why = f"The rangers lose a {what} at {have_m:.2f} m here, short of {need_m:.2f}."
        margins.append(
            Margin(
                f"ranger_{what}",
                f"ranger's reach to a {what}",
                have_m,
                need_m,
                "m",
                "geometry",
                why,
            )
        )
    return margins


def _flow_margin(settings: Settings) -> Margin:
    have, need = (
        100 * flow_contrast(flow_scene(settings), CRUISE_HEIGHT_M, 0.0),
        100 * FAIR_CONTRAST,
    )
    why = (
        f"The flow sensor has too little to follow: with {settings.world.light_lux:g} lux, its "
        f"lamp, this floor and this air it has {have:.0f} % of its contrast, and needs {need:.0f}."
    )
    return Margin("flow", "flow sensor's contrast", have, need, "%", "geometry", why)


def _heat_margin(hardware: Hardware, settings: Settings) -> Margin:
    air_c, hot_c = settings.world.temperature, undimmed_celsius(settings, hardware.airframe)
    why = f"A beacon's LED deck would warm to {hot_c:.0f} C, and dims from {DIMS_FROM_C:g}."
    have_k, need_k = DIMS_FROM_C - air_c, hot_c - air_c
    if not settings.led.heat:  # a deck that never dims
        return Margin("led_heat", "LED's room to warm", max(have_k, 0), 0, "K", "bound", why, True)
    return Margin(
        "led_heat", "LED's room to warm", have_k, need_k, "K", "airframe", why, not need_k
    )


def part_margins(hardware: Hardware, settings: Settings) -> list[Margin]:
    flow = [_flow_margin(settings)] * (settings.drone.localisation == "onboard")
    return [
        _deck_margin(hardware),
        *electronics_margins(hardware.airframe, settings),
        *_ranger_margins(settings),
        *flow,
        _heat_margin(hardware, settings),
    ]
