"""Timing whole commands fairly on a machine whose speed wanders.

One after another, two commands can meet speeds a quarter apart. So they take turns of a fifth of a
second, and all but one are stopped. Where a process cannot be stopped, a turn lasts to its end.
"""

import signal
import subprocess
import tempfile
import time
from collections.abc import Mapping
from contextlib import ExitStack, closing, suppress
from typing import NamedTuple

from slugswarm.studies.bench.child import check_ending, command_for

_SLICE_S = 0.2 if hasattr(signal, "SIGSTOP") else None


class Flight(NamedTuple):
    """A `slugswarm fly` command."""

    flags: tuple[str, ...]
    env: Mapping[str, str] | None = None


class Flown(NamedTuple):
    printed: str
    wall_s: float  # in its own turns


class _Sliced:
    def __init__(self, flight: Flight, stack: ExitStack) -> None:
        self._command, self._env = command_for("slugswarm", "fly", *flight.flags), flight.env
        self._output = stack.enter_context(tempfile.TemporaryFile("w+"))  # noqa: SIM115
        self._errors = stack.enter_context(tempfile.TemporaryFile("w+"))  # noqa: SIM115
        self._child: subprocess.Popen[bytes] | None = None
        self._wall_s = 0.0

    def take_turn(self) -> Flown | None:
        """Return what it did, if it has ended."""
        began_s = time.perf_counter()
        if self._child:
            self._child.send_signal(signal.SIGCONT)
        else:
            self._child = subprocess.Popen(
                self._command, stdout=self._output, stderr=self._errors, env=self._env
            )
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(_SLICE_S)
        self._wall_s += time.perf_counter() - began_s
        if self._child.returncode is None:
            self._child.send_signal(signal.SIGSTOP)
            return None
        self._output.seek(0)
        self._errors.seek(0)
        printed = self._output.read()
        check_ending(self._command, self._child.returncode, printed, self._errors.read())
        return Flown(printed, self._wall_s)

    def close(self) -> None:
        if self._child:
            self._child.kill()
            self._child.wait()


def in_slices(flights: Mapping[str, Flight]) -> dict[str, Flown]:
    with ExitStack() as stack:
        waiting = {
            name: stack.enter_context(closing(_Sliced(flight, stack)))
            for name, flight in flights.items()
        }
        flown = {}
        while waiting:
            for name in list(waiting):
                if ended := waiting[name].take_turn():
                    flown[name] = ended
                    del waiting[name]
    return {name: flown[name] for name in flights}
