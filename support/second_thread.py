"""A thread for short jobs, one at a time, that do most of their work without Python's lock.

A thread that wants that lock may wait 5 ms for it, which can be longer than the job takes. So
unlike an executor, this one has the caller stand aside until the job has begun.
"""

import threading
import weakref
from collections.abc import Callable
from queue import SimpleQueue

Job = Callable[[], None]


def _serve(jobs: SimpleQueue[Job | None], news: SimpleQueue[Exception | None]) -> None:
    for job in iter(jobs.get, None):
        news.put(None)
        try:
            job()
        except Exception as error:
            news.put(error)
        else:
            news.put(None)
        del job  # or its owner could never be collected


class SecondThread:
    def __init__(self) -> None:
        self._jobs: SimpleQueue[Job | None] = SimpleQueue()
        self._news: SimpleQueue[Exception | None] = SimpleQueue()  # of a job's start, and its end
        self._unheard = 0
        self._thread = threading.Thread(target=_serve, args=(self._jobs, self._news), daemon=True)
        self._thread.start()
        self._dismiss = weakref.finalize(self, self._jobs.put, None)

    def start(self, job: Job) -> None:
        """Begin a job, once the last has ended."""
        if not self._dismiss.alive:
            raise RuntimeError("the second thread has been closed")
        self.finish()
        self._jobs.put(job)
        self._unheard = 2
        self._hear()

    def finish(self) -> None:
        """Wait for the job to end, and raise what it raised."""
        while self._unheard:
            self._hear()

    def _hear(self) -> None:
        error = self._news.get()
        self._unheard -= 1
        if error:
            raise error

    def close(self) -> None:
        self._dismiss()
        self._thread.join()
