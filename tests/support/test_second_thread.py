import gc
import threading

import pytest

from slugswarm.support.second_thread import SecondThread


def test_a_job_runs_beside_the_caller_and_jobs_keep_their_order():
    thread, go_on, done = SecondThread(), threading.Event(), []
    thread.start(lambda: done.append(go_on.wait(30) and threading.get_ident()))
    assert not done
    go_on.set()
    thread.start(lambda: done.append("second"))
    thread.finish()
    thread.close()
    assert done[0] not in (False, threading.get_ident())
    assert done[1:] == ["second"]


def test_an_error_reaches_the_caller_once_and_a_closed_thread_takes_no_job():
    thread = SecondThread()
    thread.start(lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        thread.finish()
    thread.finish()
    thread.close()
    with pytest.raises(RuntimeError, match="closed"):
        thread.start(print)


def test_a_thread_that_is_never_closed_ends_with_its_owner():
    owner = SecondThread()
    running = owner._thread
    owner.start(owner.__repr__)
    owner.finish()
    del owner
    gc.collect()
    running.join(30)
    assert not running.is_alive()
