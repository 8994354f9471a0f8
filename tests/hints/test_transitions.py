"""The decision table, against the simulated cfg80211, which the guest compares with Linux."""

import pytest

from regd.hints.transitions import Initiator, LastRequest, judge
from simulation.device import SimulatedDevice
from simulation.scenario import DATABASES

USER, DRIVER, IE, CELL = Initiator.USER, Initiator.DRIVER, Initiator.COUNTRY_IE, Initiator.CELL_BASE
WAYS = {
    LastRequest.CORE: [],
    LastRequest.USER: [(USER, "DE")],
    LastRequest.DRIVER: [(DRIVER, "DE")],
    LastRequest.COUNTRY_IE: [(IE, "DE")],
    LastRequest.CELL_BASE: [(CELL, "DE")],
    LastRequest.USER_INTERSECTING: [(IE, "DE"), (USER, "DE")],
    LastRequest.DRIVER_INTERSECTING: [(USER, "DE"), (DRIVER, "FR")],
}


def send(kernel, initiator, code):
    if initiator is DRIVER:
        kernel.add_radio(code)
    elif initiator is IE:
        kernel.associate(kernel.add_radio(), 2412, code)
    else:
        kernel.hint(code, initiator is CELL)


def state_of(kernel):
    last = kernel.last
    if last.cell_base:
        return LastRequest.CELL_BASE
    if last.initiator is DRIVER:
        return (
            LastRequest.DRIVER
            if last.code == kernel.domain.alpha2
            else LastRequest.DRIVER_INTERSECTING
        )
    return LastRequest.USER_INTERSECTING if last.intersects else LastRequest[last.initiator.name]


@pytest.mark.parametrize("last", LastRequest)
@pytest.mark.parametrize("initiator", [USER, DRIVER, IE, CELL])
@pytest.mark.parametrize("code", ["DE", "US"])
def test_each_hint_leads_to_the_kernels_next_state(last, initiator, code):
    device = SimulatedDevice(DATABASES[0], running=False)
    device.load_kernel()
    kernel = device.kernel
    kernel.add_radio(cell_base=True)
    for earlier in WAYS[last]:
        send(kernel, *earlier)
    assert state_of(kernel) is last
    row = judge(initiator, last, code == kernel.domain.alpha2)
    send(kernel, initiator, code)
    assert state_of(kernel) is (row.becomes or last)
