"""A run's events and trajectories as CSV files, written as it goes."""

import csv
import io
import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from slugswarm.envs.referee.mission import Event, Phase, Snapshot
from slugswarm.support.errors import InputError
from slugswarm.support.textfile import read_text

EVENTS = "events.csv"
ROW_INTERVAL_S = 0.2
_BATCH = 10  # moments, which are quicker to write together
_LARGEST_EVENTS_BYTES = 256 * 2**20
_COLUMNS = "time_s,drone,x_m,y_m,z_m,qx,qy,qz,qw,phase,count,closed\n"
_ROW = "%s,%d,%.3f,%.3f,%.3f,%.3f,%.3f,%.3f,%.3f,%s,%d,%d\n"
_PHASES = [phase.name.lower() for phase in Phase]


def _as_text(text: str) -> str:
    """Keep a spreadsheet from taking text for a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


class Tables:
    def __init__(self, folder: Path, with_tracks: bool = True) -> None:
        self._events_file = (folder / EVENTS).open("x", encoding="utf-8", newline="")
        self._events = csv.writer(self._events_file, lineterminator="\n")
        self._events.writerow(Event._fields)
        self._events_file.flush()
        path = folder / "trajectories.csv"
        self._tracks = (
            path.open("x", encoding="utf-8", newline="") if with_tracks else io.StringIO()
        )
        self._tracks.write(_COLUMNS)
        self._written = np.empty((0, 10))
        self._due_s, self._with_tracks = 0.0, with_tracks
        self._waiting: list[tuple[float, NDArray[np.float64]]] = []

    def add_events(self, events: Iterable[Event]) -> None:
        self._events.writerows(
            (f"{e.time_s:.3f}", e.kind, e.drone, e.row, e.col, _as_text(e.detail)) for e in events
        )
        self._events_file.flush()

    def add_state(self, shot: Snapshot, last: bool = False) -> None:
        """Write a row for each drone that has changed since its last row, if rows are due."""
        if not self._with_tracks or (shot.time_s < self._due_s and not last):
            return
        self._due_s = shot.time_s + ROW_INTERVAL_S - 1e-6
        table = np.empty((len(shot.phase), 10))
        table[:, :3], table[:, 3:7] = shot.position_m, shot.quaternion
        table[:, 7], table[:, 8], table[:, 9] = shot.phase, shot.count, shot.closed
        self._waiting.append((shot.time_s, table))
        if last or len(self._waiting) == _BATCH:
            self._write_waiting()

    def _write_waiting(self) -> None:
        waiting, self._waiting = self._waiting, []
        self._tracks.write("".join(self._changed_rows(*moment) for moment in waiting))
        self._tracks.flush()

    def _changed_rows(self, at_s: float, table: NDArray[np.float64]) -> str:
        table = np.rint(table * 1000) / 1000 + 0.0  # adding zero clears -0.0
        changed = np.ones(len(table), bool)
        known = len(self._written)
        changed[:known] = (table[:known] != self._written).any(axis=1)
        self._written = table
        drones, time_s = changed.nonzero()[0].tolist(), f"{at_s:.3f}"
        rows = [
            _ROW % (time_s, drone, x, y, z, qx, qy, qz, qw, _PHASES[int(phase)], count, closed)
            for drone, (x, y, z, qx, qy, qz, qw, phase, count, closed) in zip(
                drones, table[changed].tolist(), strict=True
            )
        ]
        return "".join(rows)

    def close(self) -> None:
        with self._events_file, self._tracks:
            self._write_waiting()


def _number(text: str) -> float:
    value = float(text.replace(",", "."))  # none is written with a thousands mark
    if not math.isfinite(value):
        raise ValueError
    return value


def _event(fields: dict[str, str]) -> Event:
    drone, row, col = (int(_number(fields[name])) for name in ("drone", "row", "col"))
    detail = fields.get("detail", "")
    plain = detail[1:] if detail == _as_text(detail[1:]) else detail
    return Event(_number(fields["time_s"]), fields["kind"].lower(), drone, row, col, plain)


class EventReader:
    """Reads a run's events as they are written, or as a spreadsheet has saved them since."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / EVENTS
        self._bytes = self._letters = self._lines = 0
        self._columns = list(Event._fields)

    def added(self, growing: bool) -> list[Event]:
        """Return the events since the last call. A run that lacks the file has none."""
        if not self._path.is_file() or (size := self._path.stat().st_size) == self._bytes:
            return []
        text = read_text(self._path, _LARGEST_EVENTS_BYTES)
        whole = text.rfind("\n") + 1 if growing else len(text)
        delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
        rows = csv.reader(io.StringIO(text[self._letters : whole]), delimiter=delimiter)
        events = []
        try:
            for row in rows:
                fields = [field.replace("\xa0", " ").strip() for field in row]
                if set(Event._fields) <= set(names := [field.lower() for field in fields]):
                    self._columns = names
                elif any(fields):
                    events.append(_event(dict(zip(self._columns, fields, strict=False))))
        except (ValueError, KeyError, csv.Error):
            line, columns = self._lines + rows.line_num, ", ".join(Event._fields)
            raise InputError(f"{self._path}, line {line}: not a row of {columns}") from None
        self._bytes, self._letters, self._lines = size, whole, self._lines + rows.line_num
        return events
