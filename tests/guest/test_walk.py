"""Seeded scenarios on the real kernel: the invariants hold, and the simulation agrees with it."""

import functools

import pytest

from guest.inside import walk
from simulation import scenario
from simulation.cfg80211 import CHANNELS_MHZ
from simulation.device import SimulatedDevice


class Remote:
    def __init__(self, guest, *arguments):
        self._guest = guest
        guest.call(walk.begin, *arguments, timeout=120)

    def __getattr__(self, name):
        return functools.partial(self._guest.call, walk.act, name, timeout=300)


def walk_both(guest, seed, count, kernel_has_file):
    guest.install_regd()
    guest.provide_rebuilt_modules()
    start = scenario.DATABASES[0], scenario.CONFIGS[0], kernel_has_file
    steps = scenario.steps(seed, count, kernel_has_file)
    real = scenario.play(Remote(guest, *start, list(CHANNELS_MHZ.values())), steps)
    simulated = scenario.play(SimulatedDevice(*start), steps)

    def agreed():
        for number, (seen, expected) in enumerate(zip(real, simulated, strict=True)):
            recent = [scenario.describe(step) for step in steps[max(number - 6, 0) : number]]
            assert seen == expected, f"after {number} steps: {recent}"
            yield seen

    return len(steps), scenario.check_all(steps, agreed())


@pytest.mark.kernels("6.12")
@pytest.mark.timeout(3600)
@pytest.mark.parametrize("kernel_has_file", [True, False], ids=["own-file", "asks-regd"])
def test_the_invariants_hold_and_the_simulation_agrees(guest, kernel_has_file, soak):
    count, seen = walk_both(guest, int(kernel_has_file), 500 if soak else 50, kernel_has_file)
    print(f"{count} steps: {dict(seen)}")
    assert seen["lawful AP kept"]
    assert seen["limited"]
    assert "Traceback" not in guest.journal("regd")
