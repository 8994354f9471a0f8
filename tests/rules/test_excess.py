"""What goes beyond a domain."""

from dataclasses import replace

import pytest

from regd.hints.snapshot import Radio, Snapshot
from regd.policy.readout import Interface, InterfaceType, Readout
from regd.rules.channels import ChannelFlag, predict
from regd.rules.domain import DfsRegion, Domain, Flag, Rule
from regd.rules.excess import ChannelTable, Tuning
from regd.rules.spectrum import Chandef
from regd.rules.world import BUILTIN_WORLD

RULE = Rule(5_170_000, 5_250_000, 40_000, 2000, flags=Flag.NO_OUTDOOR)


def domain(**changes):
    return Domain("DE", (replace(RULE, **changes),), DfsRegion.ETSI)


@pytest.mark.parametrize(
    ("wide", "narrow", "excess"),
    [
        ({}, {"end_khz": 5_210_000}, "channels 44-48 enabled"),
        ({"max_eirp_mbm": 2300}, {}, "23 dBm instead of 20 on 36-48"),
        ({}, {"flags": RULE.flags | Flag.NO_IR}, "no-IR missing on 36-48"),
        ({}, {"flags": RULE.flags | Flag.DFS}, "no radar detection on 36-48"),
        ({"flags": Flag(0)}, {}, "outdoor use on 36-48"),
        ({"max_bandwidth_khz": 80_000}, {}, "80 MHz width on 36-48"),
    ],
)
def test_each_way_of_being_wider(wide, narrow, excess):
    found = ChannelTable(predict(domain(**wide))).compare(domain(**narrow))
    assert (found.limits, found.excess) == ("wider", excess)
    assert ChannelTable(predict(domain(**narrow))).compare(domain(**wide)).limits == "narrower"
    assert ChannelTable(predict(domain(**wide))).compare(domain(**wide)).limits == "same"


def test_a_channel_that_a_beacon_has_opened_is_no_excess_while_world_roaming():
    def lifted(freq_khz):
        table = predict(BUILTIN_WORLD)
        rows = (
            replace(c, flags=c.flags & ~ChannelFlag.NO_IR) if c.freq_khz == freq_khz else c
            for c in table
        )
        radio = Radio(0, "phy0")
        readout = Readout(Snapshot(BUILTIN_WORLD, radios=(radio,)), tables={0: ChannelTable(rows)})
        return readout.compare(radio, BUILTIN_WORLD).limits

    assert (lifted(5_180_000), lifted(5_260_000)) == ("same", "wider")


@pytest.mark.parametrize(
    ("blocks", "violation"),
    [
        ([(5190, 40)], None),
        ([(5210, 80)], "DE does not allow 80 MHz on channel 36 (5180 MHz)"),
        ([(5190, 40), (5270, 40)], "channel 52 (5260 MHz) is not allowed in DE"),
    ],
)
def test_the_whole_bonded_channel_of_an_interface_counts(blocks, violation):
    link = Tuning(5_180_000, tuple(Chandef(mhz * 1000, width) for mhz, width in blocks))
    interface = Interface(0, 1, "wlan0", InterfaceType.AP, True, True, (link,))
    assert Readout(Snapshot(domain())).violation(interface, domain()) == violation
