"""Running one of our modules in a fresh interpreter."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence

from slugswarm.support import notice


def command_for(module: str, *args: str) -> list[str]:
    return [sys.executable, "-P", "-m", module, *args]


def check_ending(command: Sequence[str], status: int, printed: str, errors: str) -> None:
    """Status 1, a mission that did not complete, is no error here."""
    if status not in (0, 1) or not printed or "Traceback" in errors:
        raise RuntimeError(f"{' '.join(command)} failed:\n{errors}")


def run_module(module: str, *args: str, env: Mapping[str, str] | None = None) -> str:
    """Return what it prints."""
    command = command_for(module, *args)
    said = []
    with tempfile.TemporaryFile("w+") as output:
        with subprocess.Popen(
            command, stdout=output, stderr=subprocess.PIPE, text=True, env=env
        ) as child:
            for line in child.stderr or ():
                said.append(line)
                if notice.BEGUN in line or notice.GOING_ON in line:
                    notice.compiling(line.partition(notice.GOING_ON)[2].strip() or module)
        output.seek(0)
        printed, errors = output.read(), "".join(said)
    check_ending(command, child.returncode, printed, errors)
    return printed


def timed_fly(*flags: str, env: Mapping[str, str] | None = None) -> tuple[str, float]:
    """Return what a whole `slugswarm fly` prints, and its wall seconds."""
    began = time.perf_counter()
    printed = run_module("slugswarm", "fly", *flags, env=env)
    return printed, time.perf_counter() - began
