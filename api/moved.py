"""Module paths of earlier releases, which go on importing. No code of ours uses them."""

import sys
from collections.abc import Sequence
from functools import reduce
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any

#: Each old path under `slugswarm`, and where that module is today.
MOVED = {
    "coverage.belief": "coverage.guard.confirming",
    "coverage.marks": "coverage.guard.marks",
    "coverage.scout": "coverage.guard.scout",
    "coverage.trust": "coverage.guard.inspection",
    "coverage.witness": "coverage.guard.witness",
    "controllers.spacing.traffic": "controllers.traffic",
    "envs.camera": "envs.sensors.camera",
    "envs.camera.background": "envs.sensors.camera.background",
    "envs.camera.bullet": "envs.sensors.camera.bullet.renderer",
    "envs.camera.bullet_room": "envs.sensors.camera.bullet.room",
    "envs.camera.lamps": "envs.sensors.camera.lamps",
    "envs.camera.optics": "envs.sensors.camera.optics",
    "envs.camera.raycast": "envs.sensors.camera.raycast",
    "envs.camera.rig": "envs.swarm.rig",
    "envs.config": "envs.settings.config",
    "envs.error_model": "envs.faults.error_model",
    "envs.faults": "envs.faults.deaths",
    "envs.launch": "envs.swarm.launch",
    "envs.misreads": "envs.faults.misreads",
    "envs.mission": "envs.referee.mission",
    "envs.physics.aviary": "envs.swarm.aviary",
    "envs.physics.aviary_engine": "envs.physics.peer.engine",
    "envs.physics.aviary_package": "envs.physics.peer.package",
    "envs.physics.checks": "envs.swarm.checks",
    "envs.physics.fleet": "envs.swarm.fleet",
    "envs.physics.ledger": "envs.swarm.ledger",
    "envs.physics.mishaps": "envs.swarm.mishaps",
    "envs.physics.mission": "envs.swarm.mission",
    "envs.physics.readings": "envs.swarm.readings",
    "envs.physics.report": "envs.swarm.report",
    "envs.physics.sensors": "envs.sensors.readout",
    "envs.referee": "envs.referee.judging",
    "envs.result": "envs.referee.result",
    "envs.rules": "envs.settings.rules",
    "envs.settings": "envs.settings.schema",
    "envs.stopwatch": "support.stopwatch",
    "envs.viewer": "viewer",
    "envs.viewer.backdrop": "viewer.film.backdrop",
    "envs.viewer.census": "viewer.census",
    "envs.viewer.grid_view": "viewer.film.grid_view",
    "envs.viewer.kept": "viewer.record.kept",
    "envs.viewer.outputs": "outputs",
    "envs.viewer.panel": "viewer.film.panel",
    "envs.viewer.pictures": "viewer.film.pictures",
    "envs.viewer.playback": "viewer.playback",
    "envs.viewer.progress": "viewer.progress",
    "envs.viewer.recorder": "viewer.record.recorder",
    "envs.viewer.room_view": "viewer.film.room_view",
    "envs.viewer.shapes": "viewer.shapes",
    "envs.viewer.stopping": "stopping",
    "envs.viewer.stream": "viewer.record.stream",
    "envs.viewer.style": "viewer.style",
    "envs.viewer.summary": "viewer.summary",
    "envs.viewer.tables": "viewer.record.tables",
    "envs.viewer.video": "viewer.film.video",
    "envs.viewer.watch": "watch",
    "envs.viewer.window": "viewer.window.process",
    "envs.viewer.window_bodies": "viewer.window.bodies",
    "envs.viewer.window_camera": "viewer.window.camera",
    "envs.viewer.window_loop": "viewer.window.loop",
    "envs.viewer.window_map": "viewer.window.floor",
    "envs.viewer.window_scene": "viewer.window.scene",
    "perception.peek": "perception.glance",
    "perception.rotation": "support.rotation",
    "perception.video": "studies.footage.decoder.reader",
    "perception.video_checks": "studies.footage.decoder.checks",
    "perception.video_flux": "studies.footage.decoder.flux",
    "perception.video_roll": "studies.footage.decoder.roll",
    "perception.video_scene": "studies.footage.decoder.scene",
    "perception.video_tracks": "studies.footage.decoder.tracks",
    "perception.words": "perception.codewords",
    "studies.blink": "studies.footage.blink",
    "studies.footage": "studies.footage.clips",
    "studies.seeing": "studies.seeing.conditions",
    "studies.verdict": "studies.verdict.judging",
    "studies.verdict_hardware": "studies.verdict.hardware",
    "studies.verdict_margins": "studies.verdict.margins",
    "studies.verdict_missions": "studies.verdict.missions",
    "studies.verdict_report": "studies.verdict.report",
    "studies.verdict_sight": "studies.verdict.sight",
    "viewer.record.glances": "viewer.record.stills",
    "worlds.clearance": "worlds.cells.clearance",
    "worlds.coarsen": "worlds.cells.coarsen",
    "worlds.errors": "support.errors",
    "worlds.ink.cavities": "worlds.ink.hollow",
    "worlds.ink.masks": "worlds.masks",
    "worlds.ink.swings": "worlds.ink.symbols",
    "worlds.lanes": "worlds.cells.lanes",
    "worlds.movingai": "worlds.formats.movingai",
    "worlds.pixel_map": "worlds.formats.pixel_map",
    "worlds.ros_map": "worlds.formats.ros_map",
    "worlds.text_plan": "worlds.formats.text_plan",
    "worlds.textfile": "support.textfile",
}

#: Names that have left a module, by that module's path today, and the module that has them now.
#: One that was renamed is `module:name`, and one that is now a field is `module:RECORD.field`.
MOVED_NAMES = {
    "outputs": {"as_path": "support.paths", "free_name": "support.paths"},
    "coverage.guarded": {"DOOR_DELAY": "coverage.guard.beacon"},
    "perception.code": {
        "WORD_S": "perception.code:CODEWORD_S",
        "word_of": "perception.code:codeword_of",
    },
    "perception.codewords": {
        "NO_WORD": "perception.codewords:NO_CODEWORD",
        "read_word": "perception.codewords:read_codeword",
    },
    "perception.glance": {"Scene": "perception.glance:LastLook"},
    "perception.eye": dict.fromkeys(
        ("PLACES", "OCCUPIES", "Eye", "with_flyer"), "perception.sight"
    ),
    "perception.tracker": {"find_peaks": "perception.peaks"},
    "controllers.estimator": {
        "WALL_FACE_M": "controllers.walls",
        "use_beacons": "controllers.landmarks",
    },
    "controllers.flight": {"SWEEP_RAD_PER_S": "controllers.flight:CIRCLE_RAD_PER_S"},
    "controllers.landing": {"SWEEPS_M": "controllers.landing:CIRCLES_M"},
    "controllers.manoeuvres": {
        **dict.fromkeys(("TURN_S", "FIRST_CIRCLE_S"), "controllers.descent"),
        "LOOK_S": "perception.sight",
        "Manners": "controllers.traffic",
        **dict.fromkeys(("LOW_HEIGHT_M", "CRUISE_MPS"), "controllers.board"),
    },
    "controllers.pilot": {"LEAN": "controllers.manoeuvres"},
    "controllers.spacing.lattice": {"LEAN": "controllers.manoeuvres"},
    "envs.physics.scene": {"Scene": "envs.physics.scene:Geometry"},
    "envs.sensors.camera.lamps": {
        "GLIMPSE": "envs.sensors.camera.lamps:SIGHTING",
        "MAX_GLIMPSES": "envs.sensors.camera.lamps:MAX_SIGHTINGS",
        "find_glimpses": "envs.sensors.camera.lamps:find_sightings",
        "draw_glimpses": "envs.sensors.camera.spots:draw_sightings",
    },
    "envs.sensors.camera.spots": {"draw_glimpses": "envs.sensors.camera.spots:draw_sightings"},
    "worlds.ink.levelled": {"LINE_COVER": "worlds.ink.strokes"},
    "viewer.record.stills": {"Glances": "viewer.record.stills:Stills"},
    "envs.sensors.readout": dict.fromkeys(("FLAWS", "draw_flaws"), "envs.sensors.flaws"),
}

_PREFIX = "slugswarm."
_PARENTS = {old.rpartition(".")[0] for old in MOVED}


class _Alias(Loader):
    """Gives the moved module itself, so that its classes and its state exist once."""

    def __init__(self, home: str) -> None:
        self._home = home

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._home)

    def get_code(self, name: str) -> CodeType:
        """Serve `python -m`."""
        spec: Any = find_spec(self._home)
        return spec.loader.get_code(self._home)


class _Forwarder(ModuleType):
    """A module that passes on what is done to the names that it once held."""

    def _old_path(self) -> str:
        return self.__name__.removeprefix(_PREFIX)

    def _home_of(self, name: str) -> tuple[Any, str] | None:
        """Return what holds a name that this module has given up, and what it is called there."""
        old = self._old_path()
        home = MOVED_NAMES.get(old, {}).get(name) or MOVED.get(old)
        if not home or name in vars(self) or name.startswith("__") or f"{old}.{name}" in MOVED:
            return None
        # What is asked of a folder may be one of its modules, not yet imported.
        inside = PathFinder.find_spec(name, vars(self).get("__path__", []))
        if inside:
            return None
        module, _, renamed = home.partition(":")
        *records, name = (renamed or name).split(".")
        return reduce(getattr, records, import_module(_PREFIX + module)), name

    def __getattr__(self, name: str) -> Any:
        if f"{self._old_path()}.{name}" in MOVED:
            return import_module(f"{self.__name__}.{name}")
        if name == "__all__":
            return [name for name in dir(self) if not name.startswith("_")]
        if home := self._home_of(name):
            return getattr(*home)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        if home := self._home_of(name):
            setattr(*home, value)
        else:
            super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        if home := self._home_of(name):
            delattr(*home)
        else:
            super().__delattr__(name)

    def __dir__(self) -> list[str]:
        old = self._old_path()
        names = vars(import_module(_PREFIX + MOVED[old])) if old in MOVED else {}
        return list({*vars(self), *MOVED_NAMES.get(old, ()), *(n for n in names if n[0] != "_")})

    def __reduce__(self) -> tuple[Any, ...]:
        return import_module, (self.__name__,)  # as cloudpickle does for a plain module


class _Forwarding(Loader):
    """Loads a module as usual, and then makes it a _Forwarder."""

    def __init__(self, usual: Loader | None) -> None:
        self._usual = usual

    def __getattr__(self, name: str) -> Any:
        return getattr(self._usual, name)

    def exec_module(self, module: ModuleType) -> None:
        if self._usual:
            self._usual.exec_module(module)
        module.__class__ = _Forwarder


class MovedModules(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        old = name.removeprefix(_PREFIX)
        if old == name or not (old in MOVED or old in MOVED_NAMES or old in _PARENTS):
            return None
        # Not PathFinder alone: an editable install has a finder of its own for the top folders.
        others = (finder for finder in sys.meta_path if not isinstance(finder, MovedModules))
        for found in (finder.find_spec(name, path) for finder in others):
            if found and found.loader:
                found.loader = _Forwarding(found.loader)
                return found
        if old in _PARENTS:
            return ModuleSpec(name, _Forwarding(None), is_package=True)
        return ModuleSpec(name, _Alias(_PREFIX + MOVED[old])) if old in MOVED else None
