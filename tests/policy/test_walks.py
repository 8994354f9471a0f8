"""The Controller's invariants, over more than 100,000 seeded steps on the simulated kernel."""

from collections import Counter

import pytest

from simulation import scenario
from simulation.device import SimulatedDevice

PARTS, WALKS, STEPS = 4, 125, 200


@pytest.mark.parametrize("part", range(PARTS))
def test_no_radio_is_wider_unsaid_and_no_lawful_ap_is_stopped(part):
    seen = Counter()
    for seed in range(part * WALKS, (part + 1) * WALKS):
        kernel_has_file = seed % 2 == 0
        steps = scenario.steps(seed, STEPS, kernel_has_file)
        device = SimulatedDevice(scenario.DATABASES[0], scenario.CONFIGS[0], kernel_has_file)
        seen += scenario.check_all(steps, scenario.play(device, steps))
    for case in ("in force", "wider than the limit", "lawful radar AP kept", "deferred"):
        assert seen[case] > 100
