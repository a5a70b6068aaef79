"""What reaches the image, and what the decoder makes of it."""

import weakref

import numpy as np
import pytest

from slugswarm.coverage.model import Ground, Signal
from slugswarm.envs.physics.airframe import load_airframe
from slugswarm.envs.sensors.camera.lamps import channel_gains
from slugswarm.envs.sensors.camera.optics import LED_FLUX, camera_of, rated_flux, sensor_of
from slugswarm.envs.sensors.camera.raycast import RaycastRenderer
from slugswarm.envs.settings.config import resolve
from slugswarm.envs.settings.ideal import IDEAL_PARTS
from slugswarm.envs.swarm.fleet import Fleet
from slugswarm.envs.swarm.rig import CameraRig
from slugswarm.perception.code import Call, beacon_colours, flyer_colours
from slugswarm.perception.lens import DOWN, UP
from slugswarm.worlds.building import Building
from slugswarm.worlds.load import load_plan
from slugswarm.worlds.solids import Kind, wall_boxes

BRICK = [1.6, 2.0, 0.06, 0.05, 0.1, 0.06, 0, 0, 0, 1, Kind.BRICK]
OPEN = (True,) * 4


class Bench:
    """Drones held still in an empty 5 x 5 room. The first is the camera, at the middle."""

    def __init__(self, facing, beacons, rubble=(), **keys):
        layer = {key.replace("__", "."): value for key, value in keys.items()}
        settings, plan = resolve({"physics.threads": 1}, layer), load_plan("square:5")
        boxes = np.vstack([wall_boxes(plan, 0.8), *rubble])
        self.fleet = fleet = Fleet(settings, load_airframe("brushless"), plan, boxes, 9)
        self.height_m = 0.95 if facing == DOWN else 0.03
        for drone, ((east, north), signal) in enumerate([((0, 0), None), *beacons.items()]):
            board = fleet.release(2, 2)
            fleet.position_m[drone] = (2 + east, 2 + north, 0.03 if signal else self.height_m)
            fleet.bodies["attitude"][drone] = (0, 0, 0, 1)
            if signal:
                board.show(beacon_colours(signal))
            if not signal:
                board.show(
                    flyer_colours(Call.CRUISE) if facing == DOWN else beacon_colours(Signal(99)),
                    facing == DOWN,
                )
            if signal or facing == UP:
                fleet.freeze(drone)
        self.rig, self.facing = CameraRig(fleet, plan, boxes), facing
        self.eye = self.rig.eye_for(0, arrows=False)
        self.eye.open(facing)
        weakref.finalize(self, fleet.engine.close)

    def film(self, frames=35):
        taken = []
        for _ in range(frames):
            self.fleet.tick += 8
            self.rig.trigger()
            taken.append(self.rig.frame_of(0))
        return np.array([frame for frame in taken if frame is not None], float)

    def read(self):
        self.film(45)
        return self.eye.look(0.0, (0.0, 0.0, self.height_m + 0.03 * self.facing), OPEN).cells


AROUND = {(0.8, 0.1): Signal(7), (-0.15, 0.9): Signal(200, True), (-0.65, -0.1): Signal(0)}
FURTHER = {(0.1, -1.45): Signal(9), (0.7, -0.7): Signal(10), (1.6, 0.15): Signal(11, True)}


@pytest.mark.parametrize("facing", [DOWN, UP])
def test_neighbours_are_read_and_far_beacons_are_not_taken_for_them(facing):
    cells = Bench(facing, AROUND | FURTHER).read()
    assert [cell.signal for cell in cells] == [None, *AROUND.values(), None]
    assert cells[0].ground == cells[4].ground == Ground.EMPTY


def test_rubble_hides_a_neighbour_from_a_beacon_but_not_from_a_flyer():
    behind = {(-0.8, 0.0): Signal(4)}
    assert Bench(UP, behind, [BRICK]).read()[3].ground == Ground.EMPTY
    assert Bench(DOWN, behind, [BRICK]).read()[3].signal == Signal(4)


def test_a_light_that_cannot_be_read_is_not_an_empty_cell():
    assert Bench(DOWN, AROUND, camera__dropped_frames=0.75).read()[1].ground == Ground.UNREADABLE


def green_flux(range_m, **keys):
    keys = IDEAL_PARTS | {"world.ambient": 0, "camera.noise": 0} | keys
    bench = Bench(UP, {(range_m, 0.0): Signal(0)}, **keys)
    return np.median(bench.film()[..., 1].sum(axis=(1, 2)))


def test_light_falls_off_with_the_square_of_range_and_through_smoke():
    assert green_flux(1.0) == pytest.approx(LED_FLUX, rel=0.1)
    assert green_flux(0.8) / green_flux(1.6) == pytest.approx(4, rel=0.1)
    assert 0.36 < green_flux(1.0, world__smoke=1) / green_flux(1.0) < 0.6
    assert green_flux(1.0, camera__exposure=0.0025) == pytest.approx(green_flux(1.0) / 2, rel=0.1)


@pytest.mark.parametrize(
    "keys",
    [
        {"world__smoke": 0.5},
        {"world__steady_lamps": 1},
        {"world__flickering_lamps": 1},
        {"world__wet_floor": 0.5},
        {"camera__rolling_shutter": 0.03},
        {"camera__dropped_frames": 0.1},
        {"camera__cross_talk": 0.35},
        {"camera__noise": 8},
        {"camera__blur": 1.5},
        {"camera__bayer": False},
        {"camera__vignetting": 1},
        {"camera__pixels": 111},
        {"world__lux": 500},
        {"led__balance": False},
        {"led__imbalance": 3},
        {"led__brightness": 6},
        {"led__side_share": 0.9},
        {"led__clock_error": 0.04},
    ],
    ids=str,
)
def test_each_condition_changes_the_frames_and_a_mild_one_is_read_through(keys):
    facing = UP if "world__wet_floor" in keys else DOWN  # from above, a body hides its reflection
    clear, bad = Bench(facing, AROUND).film(), Bench(facing, AROUND, **keys).film()
    assert clear.shape != bad.shape or np.abs(clear - bad).max() > 8
    read = [cell.signal for cell in Bench(facing, AROUND, **keys).read()[1:4]]
    assert all(got in (None, true) for got, true in zip(read, AROUND.values(), strict=True))
    assert sum(map(bool, read)) >= 2


def test_a_grey_camera_reads_nothing():
    assert not any(cell.signal for cell in Bench(DOWN, AROUND, camera__colour=False).read())


def test_the_stock_lens_sees_only_the_beacon_below():
    beacons = {(0.05, 0.0): Signal(3), (0.95, 0.0): Signal(4)}
    cells = Bench(DOWN, beacons, camera__field_of_view=87, camera__binning=1).read()
    assert [cell.signal for cell in cells[:2]] == [Signal(3), None]


def test_stray_lamps_alone_are_no_beacons():
    cells = Bench(DOWN, {}, world__steady_lamps=2, world__flickering_lamps=2).read()
    assert not any(cell.signal for cell in cells)


def test_flyers_in_line_are_seen_even_when_they_blink_out_of_step():
    bench = Bench(DOWN, {})
    for east, since_s in [(0.6, 0.0), (1.1, -0.24), (1.6, -0.24)]:
        board = bench.fleet.release(2 + east, 2)
        bench.fleet.position_m[bench.fleet.size - 1] = (2 + east, 2, 0.95 + 0.02 * east)
        board.now_s = since_s
        board.show(flyer_colours(Call.CRUISE), both_decks=True)
    bench.film()
    assert any(0.4 < x < 0.7 and abs(y) < 0.1 for x, y, _ in bench.eye.flyers())


def test_the_beam_and_the_lens_both_dim_a_level_light():
    plain = green_flux(1.0)
    assert green_flux(1.0, led__side_share=0.37) / plain == pytest.approx(0.37, rel=0.12)
    # The horizon is 90 of the lens's 105 degrees off its axis.
    at_horizon = 1 - 0.57 * (90 / 105) ** 2
    assert green_flux(1.0, camera__vignetting=0.43) / plain == pytest.approx(at_horizon, rel=0.12)


def test_lumens_and_lux_become_grey_levels():
    camera = camera_of(resolve(IDEAL_PARTS))
    assert rated_flux(camera, IDEAL_PARTS["led.lumens"]) == pytest.approx(LED_FLUX, rel=0.01)
    assert camera.white_level == pytest.approx(24, rel=0.01)
    assert camera_of(
        resolve(IDEAL_PARTS, {"world.lux": 600, "camera.electrons": 8})
    ).white_level == pytest.approx(20 * camera.white_level)


@pytest.mark.parametrize("imbalance", [1, 1.3, 2.5, 5])
def test_every_unit_has_the_whole_of_the_imbalance(imbalance):
    rng = np.random.default_rng(0)
    gains = channel_gains(resolve({"led.imbalance": imbalance}).led, 200, rng)
    assert gains.max(axis=1) / gains.min(axis=1) == pytest.approx(imbalance, rel=0.02)
    assert len(set(gains.argmax(axis=1))) == (3 if imbalance > 1 else 1)
    raw = channel_gains(resolve({"led.imbalance": 1, "led.balance": False}).led, 1, rng)[0]
    assert raw / raw[1] == pytest.approx((1.9, 1, 2.8))


def test_a_mosaic_shows_a_colour_only_in_its_own_pixels():
    bench = Bench(
        DOWN,
        {(0.0, 0.0): Signal(0)},
        world__lux=0,
        camera__noise=0,
        camera__own_led=False,
        camera__cross_talk=0,
    )
    bench.film(12)  # count 0 is green from its sixth slot on
    bench.film(8)
    mosaic = bench.rig._frames[0, 0].astype(int)
    assert mosaic[::2, ::2].sum() == mosaic[1::2, 1::2].sum() == 0
    assert min(mosaic[::2, 1::2].sum(), mosaic[1::2, ::2].sum()) > 200


@pytest.mark.parametrize("facing", [DOWN, UP])
def test_its_own_led_fills_pixels_and_is_taken_for_no_drone(facing):
    bench = Bench(facing, {})
    assert bench.film().max() == 255 > Bench(facing, {}, camera__own_led=False).film().max()
    assert bench.eye.lights(0.0, (0.0, 0.0, bench.height_m)) == bench.eye.flyers() == []


@pytest.mark.parametrize(
    "keys", [{"led__brightness": 10}, {"world__lux": 3000, "led__brightness": 4}]
)
def test_the_firmware_shortens_the_exposure_to_keep_pixels_from_filling(keys):
    def full_pixels(auto):
        bench = Bench(DOWN, AROUND, camera__own_led=False, camera__auto_exposure=auto, **keys)
        return (bench.film(60)[40:] == 255).sum()

    assert full_pixels(auto=True) < 0.02 * full_pixels(auto=False)


def test_a_drone_that_cannot_see_as_far_as_next_door_takes_no_cell_for_empty():
    bench = Bench(DOWN, {(0.0, 0.0): Signal(3), (0.9, 0.0): Signal(4)}, world__smoke=4)
    here, *sides = bench.read()
    assert (here.signal, bench.eye.sees_well) == (Signal(3), False)
    assert Ground.EMPTY not in [cell.ground for cell in sides]


@pytest.mark.parametrize(
    ("lux", "seed", "rubble"),
    [(60, 1, "heavy"), (500, 1, "heavy"), (500, 2, "heavy"), (60, 1, "collapse")],
)
def test_kept_backgrounds_stay_within_the_noise_of_the_full_caster(launch, lux, seed, rubble):
    mission = launch(world="square:3", world__lux=lux, world__rubble=rubble, seed=seed)
    rig, worst = mission.rig, []
    quiet = (rig.camera, mission.fleet.scene, 0 * rig._bank, mission.fleet.capacity)
    renderers = (RaycastRenderer(*quiet), RaycastRenderer(*quiet, exact=True))
    render = rig.renderer.render

    def compare(stage, frames):
        render(stage, frames)
        pair = np.zeros((2, len(stage.shots), *frames.shape[1:]), np.uint8)
        for renderer, out in zip(renderers, pair, strict=True):
            renderer.render(stage, out)
        worst.extend(np.sqrt(np.square(np.subtract(*pair, dtype=float)).mean(axis=(1, 2, 3))))

    rig.renderer.render = compare
    while mission.advance() and mission.time_s < 16:
        pass
    assert 0 < max(worst) < mission.settings.camera.noise
    assert np.mean(worst) < 0.25 * mission.settings.camera.noise


def test_the_default_frame_is_that_of_a_lens_and_a_sensor_that_are_sold():
    settings = resolve()
    sensor = sensor_of(settings)
    assert camera_of(settings).focal_m == pytest.approx(0.76e-3, rel=0.005)  # M32076M20
    assert 2 * sensor.lens.px_per_rad * sensor.lens.half_angle_rad < 480  # the OV7725's rows


@pytest.mark.slow
@pytest.mark.parametrize("facing", [DOWN, UP])
def test_the_frame_is_what_the_firmware_bins_from_the_whole_sensor(facing):
    keys = {"camera__auto_exposure": False, "camera__exposure": 0.002, "camera__own_led": False}
    quick, whole = (Bench(facing, AROUND, camera__whole_sensor=w, **keys) for w in (False, True))
    stacks = []
    for bench in (quick, whole):
        stacks.append(
            np.array([(bench.film(1), bench.rig._frames[0, 0] * 1.0)[1] for _ in range(12)])
        )
    assert stacks[0].max() > 60
    assert np.abs(stacks[0] - stacks[1]).mean() < 1.5
    assert stacks[1].max(axis=(1, 2)) == pytest.approx(stacks[0].max(axis=(1, 2)), rel=0.1, abs=5)
    noise = [np.median(stack[:, 45:77, 45:77].std(axis=0)) for stack in stacks]
    assert noise[1] == pytest.approx(noise[0], rel=0.15)
    assert [cell.signal for cell in whole.read()[1:4]] == list(AROUND.values())


@pytest.mark.parametrize("facing", [DOWN, UP])
@pytest.mark.parametrize("blur", [0.7, 0.8, 1.5, 1.7])
def test_the_firmware_learns_its_own_lens_and_measures_a_light_alike_through_any(facing, blur):
    def flux_through(blur):
        bench = Bench(facing, AROUND, camera__blur=blur, camera__blur_spread=0)
        bench.film(45)
        assert [cell.signal for cell in bench.read()[1:4]] == list(AROUND.values())
        return bench.rig._trackers["tracks"]["flux"][0].max(axis=(1, 2)).max()

    assert flux_through(blur) == pytest.approx(flux_through(1.1), rel=0.15)


def test_each_lens_has_its_own_blur():
    peaks = [
        Bench(DOWN, AROUND, seed=1, camera__blur_spread=spread, camera__own_led=False).film(4).max()
        for spread in (0, 0.3)
    ]
    assert peaks[0] != peaks[1]


def test_a_leg_dims_a_level_flyer_behind_it_and_none_on_a_diagonal():
    def seems_m(east, north, own_body):
        bench = Bench(DOWN, {}, camera__own_body=own_body)
        board = bench.fleet.release(2 + east, 2 + north)
        bench.fleet.position_m[1], bench.fleet.bodies["attitude"][1, 3] = (
            (2 + east, 2 + north, 0.95),
            1,
        )
        board.show(flyer_colours(Call.CRUISE), both_decks=True)
        bench.film(12)
        return np.linalg.norm(bench.eye.flyers())

    assert 1.25 < seems_m(0.785, 0.325, True) / seems_m(0.785, 0.325, False) < 1.6
    assert seems_m(0.6, 0.6, True) == pytest.approx(seems_m(0.6, 0.6, False), rel=0.03)


def test_a_sensor_that_cannot_expose_briefly_enough_fills_in_daylight():
    def full(shortest_s):
        bench = Bench(DOWN, {}, world__lux=3000, camera__shortest_exposure=shortest_s)
        return (bench.film(12)[-1] == 255).mean()

    assert full(6.6e-5) < 0.02 < 0.3 < full(0.002)


def test_dark_surfaces_darken_the_room_and_no_light():
    keys = {"camera__auto_exposure": False, "camera__own_led": False, "camera__exposure": 0.001}
    pale, dark = (
        Bench(DOWN, AROUND, world__lux=300, world__reflectance=r, **keys).film(12) for r in (1, 0.4)
    )
    assert dark.mean() / pale.mean() == pytest.approx(0.4, abs=0.03)
    assert np.ptp(dark, axis=0).max() == pytest.approx(np.ptp(pale, axis=0).max(), rel=0.15)


def turn_on_the_spot(bench, frames=51):
    for _ in range(frames):
        attitude = (0, 0, np.sin(bench.fleet.time_s / 2), np.cos(bench.fleet.time_s / 2))
        bench.fleet.bodies["attitude"][0] = bench.fleet.boards.estimates["attitude"][0] = attitude
        bench.film(1)
    return bench.eye.lights(bench.fleet.time_s - 1.17, (0.0, 0.0, 0.92))


LIT = {"world__lux": 380, "led__brightness": 0.6, "camera__blur": 1.0}


@pytest.mark.slow
def test_a_beacons_body_flickers_no_more_than_on_the_whole_sensor():
    def flicker(whole):
        bench = Bench(DOWN, {(0.8, 0.1): Signal(7)}, camera__whole_sensor=whole, **LIT)
        turn_on_the_spot(bench)
        tracks = bench.rig._trackers["tracks"][0]
        return tracks["flux"][tracks["age"].argmax(), :, 0].std()  # an open beacon lights no red

    assert flicker(False) < 1.6 * flicker(True)


def test_pale_rubble_in_a_lit_room_is_seldom_a_beacon_that_cannot_be_read():
    building, phantoms = Building.of_cells(load_plan("square:5"), 0.8), 0
    for rubble, seed in [("light", 2), ("heavy", 0), ("heavy", 3)]:
        stones = [building.rubble(rubble, seed)]
        bench = Bench(DOWN, {(0.0, 0.0): Signal(3)}, stones, seed=seed, **LIT)
        turn_on_the_spot(bench)
        for _ in range(10):
            near = [
                light for light in turn_on_the_spot(bench, 10) if np.hypot(*light.at_m[:2]) < 1.35
            ]
            phantoms += sum(not (light.signal or light.flying) for light in near)
    assert phantoms <= 3  # taking every swing for a beacon's gives 12
