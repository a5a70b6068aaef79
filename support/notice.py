"""Telling the user that kernels are compiling, once for all processes, or cannot be kept."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

BEGUN = "compiling the kernels that this needs: a minute or two, and only once"
GOING_ON = "still compiling "

_REMIND_S = 15.0
_log = logging.getLogger("slugswarm.compiling")
_warned_of: set[str] = set()


class Notice:
    """Says that compiling has begun, and now and then that it is still going on."""

    def __init__(self) -> None:
        self._due_s: float | None = None
        self._lock = threading.Lock()

    def __call__(self, module: str) -> None:
        from tqdm import tqdm

        with self._lock:
            if self._due_s is not None and time.monotonic() < self._due_s:
                return
            text = BEGUN if self._due_s is None else GOING_ON + module.removeprefix("slugswarm.")
            self._due_s = time.monotonic() + _REMIND_S
        with tqdm.external_write_mode(sys.stderr):  # on a line of its own, above any bar
            _log.warning(text)


_tell: Callable[[str], object] = Notice()


def compiling(module: str) -> None:
    """Note that one of a module's kernels is being compiled, here or in a worker of ours."""
    _tell(module)


def warn_once(topic: str, text: str) -> None:
    """Say one line on a topic, however many kernels meet it."""
    from tqdm import tqdm

    if topic not in _warned_of:
        _warned_of.add(topic)
        with tqdm.external_write_mode(sys.stderr):
            _log.warning("warning: %s", " ".join(text.split()))


def forward_to(tell: Callable[[str], object]) -> None:
    """In a worker: pass each module's name to the process that the user is watching."""
    global _tell
    _tell = tell


@contextmanager
def from_workers(context: Any) -> Iterator[Callable[[str], None]]:
    """Yield what the workers of a multiprocessing context are to give to `forward_to`."""
    modules = context.SimpleQueue()

    def relay() -> None:
        for module in iter(modules.get, None):
            compiling(module)

    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    try:
        yield modules.put
    finally:
        modules.put(None)
        thread.join()
