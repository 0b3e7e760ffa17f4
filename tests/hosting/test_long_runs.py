import os
import select
import signal

import numpy as np
import pytest

import superlevel as sl
from tests.hosting.conftest import output


@pytest.fixture
def terminal():
    """A pseudo-terminal's end for a child, and a function that waits for text on it."""
    pty = pytest.importorskip("pty")
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))

    def wait_for(text):
        seen = b""
        while text.encode() not in seen:
            assert select.select([ours], [], [], 120)[0], f"no {text!r} in {seen!r}"
            seen += os.read(ours, 4096)

    yield theirs, wait_for
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize("stage", ["Linking hypotheses", "Rejected hypotheses"])
def test_a_long_run_shows_progress_and_stops_on_ctrl_c(stage, here, start, terminal):
    stderr, wait_for = terminal
    # The child's own CPU time, unlike the clock, does not depend on what else is running.
    code = """
        import os, signal, threading, time
        from multiprocessing import Pipe
        signal.signal(signal.SIGINT, signal.default_int_handler)
        ours, theirs = Pipe(duplex=False)
        os.set_blocking(theirs.fileno(), False)
        signal.set_wakeup_fd(theirs.fileno())
        sent = []
        def watch():
            ours.poll(None)
            sent.append(time.process_time())
        watcher = threading.Thread(target=watch)
        watcher.start()
        try:
            sl.iss(*trial(10**6, 4), 0.5, workers=2)
        except KeyboardInterrupt:
            watcher.join()
            print(time.process_time() - sent[0] < 1, threading.active_count() <= 2, answer())
    """
    process = start(code, stderr=stderr)
    wait_for(stage)
    process.send_signal(signal.SIGINT)
    assert output(process) == f"True True {here['answer']()}"


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="this platform has no interval timer")
def test_ctrl_c_at_any_moment_is_a_keyboard_interrupt(here, start):
    code = """
        import signal
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        X, y = trial(4000)

        def work():
            sl.iss(X, y, 0.5, side="two-sided").lower.contains(X)
            sl.iss(X[:300], y[:300], 0.5, procedure="mg-all")
            sl.iss(X[:300], y[:300], 0.5).adjusted_pvalues()

        work()
        for delay in np.linspace(0.002, 0.03, 200):
            try:
                signal.setitimer(signal.ITIMER_REAL, delay)
                for _ in range(100):
                    work()
            except KeyboardInterrupt:
                pass
        print(answer())
    """
    assert output(start(code)) == str(here["answer"]())


def test_compiling_is_announced_on_a_terminal(start, terminal, tmp_path):
    stderr, wait_for = terminal
    process = start("answer()", stderr=stderr, NUMBA_CACHE_DIR=tmp_path / "cache")
    wait_for("compiling kernels once")
    assert process.poll() is None


def test_a_pipe_gets_no_progress(here, start):
    assert start("answer(300_000)").communicate() == ("", "")


def test_inputs_are_never_changed(here):
    X, y = here["trial"](500)
    y, columns = y.astype(float), np.asfortranarray(X)
    before = X.tobytes(), columns.tobytes(), y.tobytes()
    for table in (X, columns, X[:, 0], columns[:, 0]):
        found = sl.iss(table, y, 0.5, direction="decreasing", side="two-sided", hypotheses=table)
        found.lower.contains(table)
        found.adjusted_pvalues()
        sl.pvalues(table, y, 0.5, at=table, test=sl.SubGaussian(1))
        sl.glm(table, y, 0.5, rng=0).lower.contains(table)
    assert (X.tobytes(), columns.tobytes(), y.tobytes()) == before
    assert X.flags.writeable
    assert y.flags.writeable


def test_ten_thousand_calls_leave_nothing_allocated(here, start):
    code = """
        import gc, sys
        from numba.core.runtime import rtsys

        def held_after(calls):
            for _ in range(calls):
                assert sl.iss(X, y, 0.3).n_selected
            gc.collect()
            # Numba looks attributes up by new strings, of which Python caches up to 4,096.
            (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
            arrays = rtsys.get_allocation_stats()
            return np.array([arrays.alloc - arrays.free, sys.getallocatedblocks(), arrays.alloc])

        X, y = trial(100)
        before = held_after(100)
        print(*(held_after(10_000) - before))
    """
    arrays, objects, allocated = map(int, output(start(code, NUMBA_NRT_STATS=1)).split())
    assert allocated > 10_000
    assert arrays == 0
    assert objects < 100, "a leak would leave at least one object a call"
