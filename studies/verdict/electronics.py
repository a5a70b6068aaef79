"""Can the decks be fed and heard, and can their processor decode the frames?

- Supply: the current of boards, rangers, camera and both LED decks while a flyer shows white. The
  Crazyflie's own 0.19 A is left out.
- Bus: nine bits a byte, at each ranger's rate. A frame of zones that is trimmed to ranges and
  status is 316 bytes; all outputs would need 970 kbit/s. Single beams and LEDs take a few.
- Memory: one read-out of the sensor, its frame, and the true sizes of the decoder's arrays. Code
  and stack are left out.
- Cycles: a frame's operations, counted from the decoder's loops with all 32 tracks in use and three
  readings of them a second. One in whole numbers takes a cycle, and one in floats
  `processor_float_cycles`. It is an estimate, which takes the cores to share the work evenly.
"""

from slugswarm.controllers.board import RANGERS, RATE_HZ, ZONES
from slugswarm.envs.physics.airframe import Airframe
from slugswarm.envs.physics.battery import lit_decks
from slugswarm.envs.sensors.camera.optics import camera_of, imager_of
from slugswarm.envs.settings.schema import Settings
from slugswarm.envs.swarm.fleet import FRAME_HZ
from slugswarm.perception.binning import pixels_averaged
from slugswarm.perception.code import ALL_MESSAGES, SLOT_S, SLOTS
from slugswarm.perception.codewords import TIMINGS, codebook
from slugswarm.perception.peaks import reach_px, workspace
from slugswarm.perception.tracker import HISTORY, MAX_TRACKS, TRACKER
from slugswarm.studies.verdict.margins import Margin

#: Of Arducam's M32076M20: the shortest that we found sold, of lenses that see behind themselves.
SHORTEST_FISHEYE_M = 0.76e-3

_NOT_FLOWN = (
    "Missions take it that the decks' supply, bus and decoder keep up, that the legs keep the "
    "lower lens off the ground, and that a camera wakes at once. docs/hardware.md lists the rest."
)
_BARE_BOARD_AMPS = 0.19  # of the idle current, what the Crazyflie itself draws

_BITS_A_BYTE = 9  # with its acknowledgement
# A VL53L5CX's frame, trimmed to a range and a status for each zone; a VL53L1X's result; a colour.
_ZONED_BYTES, _BEAM_BYTES, _COLOUR_BYTES = 3 * ZONES**2 + 124, 24, 8
_UP_RANGER_HZ = 10

# Loads, sums and stores, counted from the decoder's loops.
_A_SENSOR_PIXEL, _A_FRAME_PIXEL, _A_CODEWORD_TRIED = 3, 35, 18  # in whole numbers
_A_FITTED_PIXEL, _A_TRACK, _A_PEAK_TRIED, _A_SAMPLE = 10, 600, 8, 12  # in floats
_TURNS_TRIED = 3  # of a codeword's 13, those whose dark slots fit
_READS_HZ = 3  # at their most frequent, while a flyer passes through


def _current_margin(airframe: Airframe, settings: Settings) -> Margin:
    leds = (
        3 * lit_decks(settings.led.rated_side_share) * airframe.led_amps * settings.led.brightness
    )
    boards = max(airframe.idle_amps - _BARE_BOARD_AMPS, 0.0)
    need, have = (
        boards + airframe.ranger_amps + airframe.camera_amps + leds,
        airframe.deck_supply_amps,
    )
    why = (
        f"The decks draw {need:.2f} A while a flyer shows white, {leds:.2f} of it for the LEDs, "
        f"and their supply gives {have:g}."
    )
    return Margin("deck_current", "decks' supply", have, need, "A", "airframe", why)


def _bus_margin(airframe: Airframe, settings: Settings) -> Margin:
    ranger = RANGERS[settings.sensors.ranger]
    frames_hz = RATE_HZ / ranger.down_ticks + 4 * RATE_HZ / ranger.side_ticks
    bytes_hz = frames_hz * (_ZONED_BYTES if ranger.zoned else _BEAM_BYTES)
    bytes_hz += (
        RATE_HZ / ranger.side_ticks * _ZONED_BYTES if ranger.zoned else _UP_RANGER_HZ * _BEAM_BYTES
    )
    bytes_hz += 2 * _COLOUR_BYTES / SLOT_S
    have, need = airframe.deck_bus_hz / 1e3, _BITS_A_BYTE * bytes_hz / 1e3
    why = f"The rangers and LEDs need {need:.0f} kbit/s, and the decks' bus carries {have:g}."
    return Margin("deck_bus", "decks' bus", have, need, "kbit/s", "airframe", why)


def decoder_bytes(settings: Settings) -> int:
    """Return the memory for one read-out, its frame, and all the arrays that the decoder keeps."""
    camera, space = camera_of(settings), workspace(imager_of(settings), own_led=False)
    frame = camera.planes * camera.pixels**2
    kept = sum(array.nbytes for array in space if array is not space.eights)
    return (
        frame * (1 + settings.camera.binning**2) + kept + TRACKER.itemsize + codebook(True).nbytes
    )


def decoder_operations(settings: Settings) -> tuple[float, float]:
    """Return a frame's operations in whole numbers and in floats, with every track in use."""
    camera, binning = camera_of(settings), settings.camera.binning
    a_pixel = _A_FRAME_PIXEL + (binning > 1) * _A_SENSOR_PIXEL * pixels_averaged(binning)
    reads = MAX_TRACKS * TIMINGS * _READS_HZ / FRAME_HZ
    a_read = _A_CODEWORD_TRIED * (SLOTS + _TURNS_TRIED * ALL_MESSAGES)
    whole = camera.planes * camera.pixels**2 * a_pixel + reads * a_read
    fitted = camera.planes * (2 * reach_px(imager_of(settings)) + 1) ** 2
    a_track = _A_TRACK + _A_FITTED_PIXEL * fitted + _A_PEAK_TRIED * MAX_TRACKS
    return whole, MAX_TRACKS * (a_track + _A_SAMPLE * HISTORY) + reads * _A_SAMPLE * HISTORY


def _decoder_margins(airframe: Airframe, settings: Settings) -> list[Margin]:
    have_kb, need_kb = airframe.processor_bytes / 1024, decoder_bytes(settings) / 1024
    too_big = f"The decoder needs {need_kb:.0f} kB, and its processor has {have_kb:.0f}."
    whole, floats = decoder_operations(settings)
    have = airframe.processor_hz / FRAME_HZ / 1e6
    need = (whole + floats * airframe.processor_float_cycles) / 1e6
    too_slow = (
        f"The decoder needs {need:.1f} million cycles a frame, for {whole / 1e6:.1f} million "
        f"operations in whole numbers and {floats / 1e6:.2f} in floats; "
        f"its processor has {have:.1f}."
    )
    return [
        Margin("decoder_memory", "decoder's memory", have_kb, need_kb, "kB", "airframe", too_big),
        Margin(
            "decoder_operations", "decoder's cycles a frame", have, need, "M", "airframe", too_slow
        ),
    ]


def electronics_margins(airframe: Airframe, settings: Settings) -> list[Margin]:
    return [
        _current_margin(airframe, settings),
        _bus_margin(airframe, settings),
        *_decoder_margins(airframe, settings),
    ]


def parts_notes(settings: Settings) -> list[str]:
    """Return what a buyer must know, and no margin holds."""
    focal_m, notes = camera_of(settings).focal_m, [_NOT_FLOWN]
    if settings.camera.field_of_view > 180 and focal_m < 0.98 * SHORTEST_FISHEYE_M:
        notes.append(
            f"This camera needs a lens of {1e3 * focal_m:.2f} mm, and the shortest fisheye that "
            f"we found sold is {1e3 * SHORTEST_FISHEYE_M:g}."
        )
    if settings.sensors.ranger != "ideal" and settings.sensors.ranger_lag == 0:
        notes.append("These rangers answer at once, which none that is sold does.")
    return notes
