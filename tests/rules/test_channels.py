"""Corners of the channel engine that hwsim or Debian's database cannot show."""

from dataclasses import replace

from regd.rules.channels import Channel, ChannelFlag, DfsState, custom_limits, predict
from regd.rules.domain import DfsRegion, Domain, Flag, Rule
from regd.rules.spectrum import Band, channel_by_number, standard_channels
from regd.rules.usage import Abilities, BlockReason, Usage
from regd.rules.world import BUILTIN_WORLD

CHANNEL_36, CHANNEL_52, CHANNEL_144 = (
    channel_by_number(Band.GHZ_5, number) for number in (36, 52, 144)
)
LOW = Rule(5_150_000, 5_250_000, 80_000, 2300, flags=Flag.AUTO_BW | Flag.NO_OUTDOOR)
RADAR = Rule(5_250_000, 5_350_000, 80_000, 2000, flags=Flag.AUTO_BW | Flag.DFS, cac_ms=600_000)


def usage_of(*rules, region=DfsRegion.ETSI, **options):
    return Usage(predict(Domain("AA", rules)), region, **options)


def bars(verdict):
    return [(obstacle.block_reason, obstacle.channel_id.number) for obstacle in verdict.obstacles]


def test_a_channel_across_two_rules_takes_the_worst_of_both():
    below = Rule(5_470_000, 5_725_000, 160_000, 2698, flags=Flag.DFS)
    above = Rule(5_725_000, 5_875_000, 80_000, 1397)
    channel = usage_of(below, above).channel(CHANNEL_144.freq_khz)
    assert (channel.max_power_dbm, channel.radar, channel.cac_ms) == (13, True, 60_000)
    assert not channel.flags & ChannelFlag.NO_20MHZ

    apart = usage_of(below, replace(above, start_khz=5_725_001))
    assert apart.channel(CHANNEL_144.freq_khz).disabled
    assert custom_limits(Domain("99", (below, above)), [CHANNEL_144])[0].disabled


def test_60ghz_in_the_kernels_built_in_world():
    usage = Usage(predict(BUILTIN_WORLD, standard_channels(Band.GHZ_60)), DfsRegion.UNSET)
    assert [usage.widths_mhz(channel) for channel in usage.channels] == [(2160,)] * 3 + [()] * 3


def test_a_rule_whose_edges_are_far_away_matches_nothing():
    [channel] = predict(Domain("AA", (Rule(1_000_000, 9_000_000, 80_000, 2000),)), [CHANNEL_36])
    assert channel.disabled


def test_the_old_no_ibss_bit_means_no_ir():
    assert usage_of(replace(LOW, flags=Flag.NO_IBSS)).channel(CHANNEL_36.freq_khz).no_ir


def test_only_a_private_domain_can_forbid_one_side_of_ht40():
    domain = Domain("AA", (replace(LOW, flags=Flag.NO_HT40PLUS),))
    slots = standard_channels(Band.GHZ_5)
    assert predict(domain, slots)[0].ht40_plus
    assert not predict(domain, slots, private=domain)[0].ht40_plus


def test_beacons_lift_no_ir_except_on_radar_channels():
    heard = {2_467_000, CHANNEL_36.freq_khz, CHANNEL_52.freq_khz}
    table = predict(BUILTIN_WORLD, beacon_hints_khz=heard)
    assert [c.number for c in table if c.freq_khz in heard and c.no_ir] == [52]


def test_a_wide_channel_brings_its_neighbours_radar_check():
    usage = usage_of(LOW, RADAR)
    assert usage.widths_mhz(CHANNEL_36) == (20, 40, 80, 160)
    assert [usage.as_ap(CHANNEL_36, width).cac_ms for width in (80, 160)] == [0, 600_000]


def test_outdoors_an_indoor_neighbour_narrows_a_channel():
    usage = usage_of(LOW, RADAR, outdoor=True)
    assert usage.ap_widths_mhz(CHANNEL_36) == ()
    assert usage.ap_widths_mhz(CHANNEL_52) == (20, 40, 80)
    assert bars(usage.as_client(CHANNEL_36, 20)) == [(BlockReason.INDOOR_ONLY, 36)]


def test_radar_states():
    def host(state, flags=ChannelFlag.RADAR):
        channel = Channel(Band.GHZ_5, CHANNEL_52.freq_khz, flags, 20, 60_000, state)
        return Usage([channel], DfsRegion.FCC).as_ap(CHANNEL_52, 20)

    assert (host(DfsState.AVAILABLE).allowed, host(DfsState.AVAILABLE).cac_ms) == (True, 0)
    assert bars(host(DfsState.UNAVAILABLE)) == [(BlockReason.RADAR_HEARD, 52)]
    # Some drivers mark every radar channel no-IR, and the check lifts that.
    assert host(DfsState.USABLE, ChannelFlag.RADAR | ChannelFlag.NO_IR).allowed


def test_what_the_hardware_can_do():
    def host(width_mhz, region=DfsRegion.ETSI, **abilities):
        usage = usage_of(LOW, RADAR, region=region, abilities=Abilities(**abilities))
        return [bar for bar, _ in bars(usage.as_ap(CHANNEL_52, width_mhz))][:1]

    assert host(160, widest_mhz={Band.GHZ_5: 80}) == [BlockReason.TOO_WIDE_FOR_RADIO]
    assert host(80, widest_radar_mhz=40) == [BlockReason.NO_RADAR_DETECTION]
    assert host(20, supports_ap=False) == [BlockReason.NO_AP_MODE]
    assert host(20, DfsRegion.UNSET) == [BlockReason.NO_DFS_REGION]
    assert host(20, DfsRegion.UNSET, checks_radar_itself=True) == []
    assert host(320) == [BlockReason.NO_BLOCK]
