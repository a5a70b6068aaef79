"""Every setting of a run, with its default, its limits and its meaning."""

from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

from slugswarm.worlds.spatial.names import is_mesh

#: The room light on the floor at `world.ambient = 1`.
AMBIENT_LUX = 60.0


def setting(
    default: Any,
    meaning: str,
    low: float | None = None,
    high: float | None = None,
    choices: tuple[str, ...] = (),
) -> Any:
    """Declare a dataclass field that `slugswarm.envs.settings.config` can check and document."""
    limits = {"meaning": meaning, "low": low, "high": high, "choices": choices}
    return field(default=default, metadata=limits)


def chance(meaning: str) -> Any:
    return setting(0.0, meaning, 0, 1)


@dataclass(frozen=True)
class WorldSettings:
    name: str = setting("complex2", "a built-in world, a map or a mesh; `world` for short")
    entries: tuple[str, ...] = setting((), "doors as ROW,COL; none takes the world's own")
    crop: str = setting("", "the part of a map to take: ROW,COL,HEIGHT,WIDTH")
    scale: float = setting(0.0, "metres per pixel of a plain image, or per unit of a mesh", 0, 1000)
    cell_size: float = setting(0.8, "side of a cell, m", 0.6, 1.5)
    rubble: str = setting(
        "light", "what lies on the floor", choices=("none", "light", "heavy", "collapse")
    )
    smoke: float = setting(0.0, "its extinction, per metre", 0, 20)
    ambient: float = setting(1.0, "`world.lux` in units of 60 lux; either sets both", 0, 50)
    steady_lamps: float = setting(0.0, "stray steady lamps per cell", 0, 8)
    flickering_lamps: float = setting(0.0, "stray flickering lamps per cell", 0, 8)
    wet_floor: float = setting(0.0, "share of a light that the floor mirrors", 0, 1)
    draught: float = setting(0.0, "RMS air speed, m/s", 0, 5)
    walls: str = setting(
        "cells", "moved to the lattice, or where the map has them", choices=("cells", "drawn")
    )
    wall_jitter: float = setting(
        0.0, "most that a wall is moved off the lattice, m; above 0 implies `drawn`", 0, 0.7
    )
    ink: str = setting(
        "auto",
        "how an image is read: by its looks, all ink as wall, as a robot's map, or as a drawing",
        choices=("auto", "all", "map", "plan"),
    )
    lux: float = setting(AMBIENT_LUX, "room light on the floor", 0, 50 * AMBIENT_LUX)
    infrared: float = setting(0.5, "in the room light: 0 for LED lamps, 1 for daylight", 0, 1)
    floor_texture: float = setting(1.0, "contrast for optical flow: 0 is a plain floor", 0, 1)
    temperature: float = setting(22.0, "of the air, degrees Celsius", -20, 60)
    _: KW_ONLY
    up: str = setting(
        "auto", "a mesh's up axis; `auto` is what its file says, or z", choices=("auto", "y", "z")
    )
    doors: tuple[str, ...] = setting((), "doors in a mesh as X,Y or X,Y,Z, m; none picks one")
    ceiling: float = setting(
        0.0, "its height over a plan or map, m; 0 is none, or 2.5 in a collapse", 0, 20
    )
    debris: float = setting(3.0, "pieces a square metre that fall in a collapse", 0, 20)
    reflectance: float = setting(1.0, "scales every surface's: 0.4 is sooty, 1.2 is pale", 0, 2)

    @cached_property
    def is_mesh(self) -> bool:
        """Whether the world comes as solids, and not as a plan."""
        return is_mesh(self.name)

    @property
    def flat(self) -> bool:
        """Whether it is upright walls on a level floor, with no roof and at most low rubble."""
        return not (self.is_mesh or self.ceiling or self.rubble == "collapse")

    @property
    def light_lux(self) -> float:
        """The room light, by whichever of its two settings was given."""
        return AMBIENT_LUX * self.ambient if self.lux == AMBIENT_LUX else self.lux

    @property
    def drawn(self) -> bool:
        """Whether walls stand off the lattice."""
        return self.walls == "drawn" or self.wall_jitter > 0 or self.is_mesh


@dataclass(frozen=True)
class LedSettings:
    brightness: float = setting(1.0, "1 is nominal, 0 is dark", 0, 10)
    clock_error: float = setting(0.005, "largest rate error of a drone's clock, as a share", 0, 0.5)
    lumens: float = setting(6.0, "of the green channel at brightness 1, past the diffuser", 0.1, 50)
    balance: bool = setting(True, "the firmware dims red and blue to match green")
    imbalance: float = setting(1.3, "largest ratio left between a unit's channels", 1, 5)
    spread: float = setting(0.08, "unit-to-unit standard deviation of output, as a share", 0, 0.3)
    side_share: float = setting(0.37, "light sent sideways, over that on the axis", 0, 1)
    rated_side_share: float = setting(0.37, "the side share that the firmware is told", 0.05, 1)
    heat: float = setting(60.0, "warming of a landed deck, K/W; 0 never dims", 0, 1000)


@dataclass(frozen=True)
class CameraSettings:
    renderer: str = setting("raycast", "what draws the frames", choices=("raycast", "pybullet"))
    pixels: int = setting(122, "width and height of a frame", 32, 320)
    field_of_view: float = setting(210.0, "of the equidistant lens, degrees", 30, 240)
    colour: bool = setting(True, "false is a greyscale sensor")
    exposure: float = setting(
        0.005, "exposure time, s; the longest, if the firmware sets it", 1e-4, 0.03
    )
    blur: float = setting(1.1, "standard deviation of the lens blur, in a frame's pixels", 0.4, 3)
    noise: float = setting(
        1.5, "the sensor's read noise, grey levels; shot noise comes on top", 0, 25
    )
    rolling_shutter: float = setting(0.016, "time from the first row to the last, s", 0, 5)
    dropped_frames: float = chance("chance that a frame is lost")
    cross_talk: float = setting(0.15, "share of each colour that leaks to the other two", 0, 2 / 3)
    bayer: bool = setting(True, "a pixel has one colour, in a mosaic; false gives it all three")
    vignetting: float = setting(0.43, "brightness at the image's edge, over its centre", 0.05, 1)
    rated_vignetting: float = setting(0.43, "the vignetting that the firmware is told", 0.05, 1)
    auto_exposure: bool = setting(True, "the firmware sets the exposure, frame by frame")
    own_led: bool = setting(True, "the drone's own LED shows at the rim of the image")
    electrons: float = setting(16.0, "for a grey level of one of the sensor's pixels", 1, 29)
    _: KW_ONLY
    pixel_size: float = setting(6.0, "side of one of the sensor's pixels, micrometres", 1, 20)
    binning: int = setting(4, "sensor's pixels across one of the frame's: 1, or even", 1, 8)
    whole_sensor: bool = setting(False, "draw every pixel of the sensor, and then bin; slow")
    blur_spread: float = setting(0.07, "standard deviation between lenses, as a share", 0, 0.3)
    rated_blur: float = setting(1.1, "the blur that the firmware is told", 0.4, 3)
    rated_cross_talk: float = setting(0.15, "the cross-talk that the firmware is told", 0, 0.5)
    shortest_exposure: float = setting(6.6e-5, "that the sensor can take, s", 1e-6, 0.03)
    own_body: bool = setting(True, "the drone's legs and propellers hide what is behind them")


@dataclass(frozen=True)
class SensorSettings:
    ranger: str = setting(
        "multi-zone",
        "VL53L5CX, VL53L1X, or thin beams that nothing dims",
        choices=("multi-zone", "single-zone", "ideal"),
    )
    flow: str = setting(
        "paa3905",
        "the flow sensor; `ideal` needs no light, texture or clear air",
        choices=("paa3905", "pmw3901", "ideal"),
    )
    flow_lamp: float = setting(40.0, "infrared for the flow sensor, as lux at a metre", 0, 500)
    noise: float = setting(1.0, "scales the IMU's, flow's and rangers' noise and bias", 0, 20)
    _: KW_ONLY
    ranger_lag: float = setting(0.075, "from the middle of a ranger's frame to its use, s", 0, 0.25)
    rated_ranger_lag: float = setting(0.075, "the lag that the firmware is told", 0, 0.25)


@dataclass(frozen=True)
class DroneSettings:
    airframe: str = setting("brushless-fisheye", "a built-in airframe or an airframe file")
    localisation: str = setting("onboard", "source of position", choices=("onboard", "mocap"))
    mass_spread: float = setting(0.01, "unit-to-unit standard deviation, as a share", 0, 0.2)
    thrust_spread: float = setting(0.01, "rotor-to-rotor standard deviation, as a share", 0, 0.2)
    battery: bool = setting(True, "false gives endless charge; joules are still counted")
    step_seconds: float = setting(3.0, "length of one of the paper's time steps, s", 1, 30)
    spacing: str = setting(
        "auto",
        "where beacons land; `auto` is `free` for drawn walls, a mesh or a collapse",
        choices=("auto", "lattice", "free"),
    )
    home_charge: float = setting(
        0.45, "share of its charge with which a spare drone flies out; 0 never does", 0, 1
    )


@dataclass(frozen=True)
class PhysicsSettings:
    engine: str = setting(
        "pybullet", "what moves the drones", choices=("pybullet", "gym-pybullet-drones")
    )
    threads: int = setting(2, "2 lets a first start compile on two cores; a mission uses one", 1, 2)
    stride: int = setting(2, "ticks of 1/240 s in a step of physics and control", 1, 2)


@dataclass(frozen=True)
class GridSettings:
    substeps: int = setting(100, "moments of waking in a step: the paper's M", 2, 100_000)
    schedule: str = setting(
        "random",
        "when agents wake within a step",
        choices=("random", "synchronous", "beacons-first", "mobiles-first"),
    )


@dataclass(frozen=True)
class FaultSettings:
    misread: float = chance("chance that one reading of one cell is wrong, in any of four ways")
    missed: float = chance("chance that a beacon reads as an empty cell")
    wrong_count: float = chance("chance that a bit of a beacon's count is flipped")
    wrong_state: float = chance("chance that open and closed are swapped")
    phantom: float = chance("chance that an empty cell shows a random beacon")
    unreadable: float = chance("chance that a beacon is seen but not read")
    persistent: float = chance("share of pairs of cells whose every reading has one fixed error")
    error_model: str = setting("", "a file of error rates measured at camera fidelity")
    mobile_crash: float = chance("chance per flyer and step of a crash")
    displace: float = chance("chance per flyer and step of being moved")
    corrupt: float = chance("chance per flyer and step of a scrambled memory")
    beacon_deaths: int = setting(0, "beacons that go dark while 10-80 % is covered", 0, 100_000)
    stock: int = setting(0, "drones to hand; 0 is no limit", 0, 10**9)


@dataclass(frozen=True)
class Settings:
    """One run. Build it with `slugswarm.envs.settings.config.resolve`, which checks every value."""

    algorithm: str = setting("slug", "a built-in rule, or FILE.py:CLASS")
    fidelity: str = setting("camera", "how much is simulated", choices=("camera", "flight", "grid"))
    entry_interval: int = setting(2, "steps between drones at a door: the paper's delta T", 1, 1000)
    seed: int = setting(1, "one seed gives one result", 0, 2**63 - 1)
    recover: bool = setting(False, "after termination, fly the spare drones back out")
    patience: int = setting(
        0, "steps without progress before `timeout`; 0 fits the world", 0, 10**9
    )
    max_steps: int = setting(0, "end as `timeout` after this many steps; 0 is no limit", 0, 10**9)
    world: WorldSettings = WorldSettings()
    led: LedSettings = LedSettings()
    camera: CameraSettings = CameraSettings()
    drone: DroneSettings = DroneSettings()
    physics: PhysicsSettings = PhysicsSettings()
    grid: GridSettings = GridSettings()
    faults: FaultSettings = FaultSettings()
    sensors: SensorSettings = SensorSettings()

    @property
    def free_spacing(self) -> bool:
        """Whether the drones do without a lattice."""
        needed = self.world.drawn or self.world.rubble == "collapse"
        return self.drone.spacing == "free" or (self.drone.spacing == "auto" and needed)

    @property
    def by_floor(self) -> bool:
        """Whether a run is judged by the floor served, and not by cells."""
        return self.world.drawn or self.free_spacing
