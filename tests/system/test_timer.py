"""The main loop's timer."""

import subprocess
import sys

import pytest

from regd.system.glib import GLib, Timer
from support.bus_load import DEBIANS_PYGOBJECT

PRINT_BYTES_A_SETTING = """
import ctypes
from regd.system.glib import Timer

class Mallinfo2(ctypes.Structure):
    _fields_ = [("_", ctypes.c_size_t * 7), ("used", ctypes.c_size_t), ("__", ctypes.c_size_t * 2)]

mallinfo2 = ctypes.CDLL(None).mallinfo2
mallinfo2.restype = Mallinfo2
timer = Timer(print)
for _ in range(2):  # the first round fills the allocators' caches
    before = mallinfo2().used
    for _ in range(20_000):
        timer.fire_within(60)
        timer.cancel()
print((mallinfo2().used - before) / 20_000)
"""


def run_out(timer):
    while timer.is_running:
        GLib.MainContext.default().iteration(True)


def test_it_fires_once_at_the_earliest_time_and_may_start_itself_again():
    calls = []

    def callback():
        calls.append(timer.is_running)
        if len(calls) == 1:
            timer.fire_within(0)

    timer = Timer(callback)
    for delay_s in (3600, 0, 3600):
        timer.fire_within(delay_s)
    run_out(timer)
    assert calls == [False, False]


def test_a_cancelled_timer_stays_silent():
    calls = []
    cancelled, later = (
        Timer(lambda: calls.append("cancelled")),
        Timer(lambda: calls.append("later")),
    )
    cancelled.fire_within(0)
    later.fire_within(0.01)
    cancelled.cancel()
    run_out(later)
    assert calls == ["later"]


def test_an_exception_reaches_the_hook_that_stops_the_daemon(monkeypatch):
    kinds = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, *_: kinds.append(kind))
    timer = Timer(lambda: 1 / 0)
    timer.fire_within(0)
    run_out(timer)
    assert kinds == [ZeroDivisionError]


@pytest.mark.parametrize("pygobject", ["", DEBIANS_PYGOBJECT], ids=["pip", "debian"])
def test_setting_it_leaks_nothing(pygobject):
    script = f"import sys\n{pygobject}{PRINT_BYTES_A_SETTING}"
    printed = subprocess.check_output([sys.executable, "-c", script], timeout=120)
    assert float(printed) < 8  # malloc's smallest block has 16
