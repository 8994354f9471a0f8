"""`regd db intersect`: it never permits more than a side, and seldom less than all of them."""

import itertools
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from regd.database.binary import parse_binary
from regd.database.text_reader import read_text
from regd.rules.channels import ChannelFlag, predict
from regd.rules.domain import AccessLimits, DfsRegion, Domain, Flag, Rule
from regd.rules.intersection import intersect
from regd.rules.span import effective_bandwidth_khz
from regd.rules.spectrum import Band
from regd.rules.strict_intersection import channels_left_off, common_domain
from regd.rules.usage import Usage
from support.random_domains import flags_among, regions

GRANTS = Flag.IR_CONCURRENT | Flag.DFS_CONCURRENT | Flag.ALLOW_6GHZ_VLP_AP
LIMITS = [Flag.DFS, Flag.NO_IR, Flag.NO_OUTDOOR, Flag.NO_OFDM, Flag.NO_80MHZ, Flag.NO_HT40PLUS]
# Few edges, so that rules often touch, overlap and nest; some lie inside a channel.
EDGES_MHZ = [
    [5150, 5170, 5185, 5210, 5240, 5250, 5260, 5330, 5350],
    [5470, 5490, 5650, 5710, 5720, 5725, 5730, 5735, 5835, 5850, 5895],
    [2400, 2402, 2442, 2457, 2472, 2474, 2482, 2494],
    [902, 904, 915, 917, 920, 928],
]


@st.composite
def crowded_rules(draw, edges_mhz):
    start, end = sorted(draw(st.sets(st.sampled_from(edges_mhz), min_size=2, max_size=2)))
    flags = draw(flags_among(*LIMITS, *GRANTS)) | draw(flags_among(Flag.AUTO_BW))
    return Rule(
        start * 1000,
        end * 1000,
        min(draw(st.sampled_from([160, 80, 40, 20, 10, 2])), end - start) * 1000,
        draw(st.sampled_from([2000, 2301, 1397, 0])),
        draw(st.sampled_from([0, 600])),
        flags,
        draw(st.sampled_from([0, 10_000, 600_000])),
    )


@st.composite
def rivals(draw):
    rules = st.lists(crowded_rules(draw(st.sampled_from(EDGES_MHZ))), min_size=1, max_size=4)
    domains = st.builds(Domain, st.just("AA"), rules.map(tuple), st.just(draw(regions)))
    return draw(st.lists(domains, min_size=1, max_size=3))


def common_of(text):
    return common_domain(list(read_text(text.encode()).database.domains.values()), "98")


def enabled(domain):
    return {channel.freq_khz: channel for channel in predict(domain) if not channel.disabled}


def assert_no_more_use(common, side):
    ours, theirs = (Usage(predict(domain), domain.dfs_region) for domain in (common, side))
    for channel in enabled(common).values():
        limit = theirs.channel(channel.freq_khz)
        assert not limit.disabled
        assert channel.max_power_dbm <= limit.max_power_dbm
        assert channel.cac_ms >= limit.cac_ms
        for mark in ("no_ir", "radar", "indoor_only"):
            assert getattr(channel, mark) >= getattr(limit, mark)
        for grant in GRANTS:
            assert (ChannelFlag[grant.name] in channel.flags) <= (
                ChannelFlag[grant.name] in limit.flags
            )
        if channel.band is not Band.S1G:  # whose one width tells where a rule starts
            assert set(ours.widths_mhz(channel)) <= set(theirs.widths_mhz(channel))
            assert set(ours.ap_widths_mhz(channel)) <= set(theirs.ap_widths_mhz(channel))


def first_match(domain, start_khz, end_khz):
    return next((r for r in domain.rules if r.start_khz <= start_khz < end_khz <= r.end_khz), None)


@given(rivals())
def test_no_channel_is_permitted_more_than_on_any_side(sides):
    common = common_domain(sides, "98")
    assert not any(rule.fault for rule in common.rules)
    ranges = [(rule.start_khz, rule.end_khz) for rule in common.rules]
    assert ranges == sorted(set(ranges))
    for side in sides:
        assert_no_more_use(common, side)


@given(rivals())
def test_no_megahertz_is_permitted_more_than_on_any_side(sides):
    common = common_domain(sides, "98")
    slices = (range(rule.start_khz, rule.end_khz - 999, 1000) for rule in common.rules)
    for start_khz in itertools.chain(*slices):
        ours = first_match(common, start_khz, start_khz + 1000)
        for side in sides:
            theirs = first_match(side, start_khz, start_khz + 1000)
            assert ours.max_eirp_mbm <= theirs.max_eirp_mbm
            assert ours.max_antenna_gain_mbi <= theirs.max_antenna_gain_mbi
            assert effective_bandwidth_khz(common, ours) <= effective_bandwidth_khz(side, theirs)
            assert all(flag in ours.flags for flag in LIMITS if flag in theirs.flags)
            assert all(flag in theirs.flags for flag in GRANTS if flag in ours.flags)


def test_real_countries_keep_what_they_share(debian_regdb):
    domains = parse_binary((debian_regdb / "regulatory.db").read_bytes(), "").domains
    for codes in itertools.combinations_with_replacement(["00", "DE", "GB", "JP", "US", "AU"], 2):
        sides = [domains[code] for code in codes]
        common = common_domain(sides, "98")
        one, other = map(enabled, sides)
        left_off = channels_left_off(common, sides)
        for channel in left_off:
            is_wide_s1g = channel.band is Band.S1G and channel.number % 2 == 0
            assert is_wide_s1g or channel.number == 144
        shared = one.keys() & other.keys() - {channel.freq_khz for channel in left_off}
        assert {khz: channel.max_power_dbm for khz, channel in enabled(common).items()} == {
            khz: min(one[khz].max_power_dbm, other[khz].max_power_dbm) for khz in shared
        }
        for side in sides:
            assert_no_more_use(common, side)


def test_the_judge_faults_the_kernels_intersection():
    plain = Domain("AA", (Rule(5_170_000, 5_250_000, 80_000, 2000),))
    granting = Domain("BB", (Rule(5_170_000, 5_250_000, 80_000, 2000, flags=GRANTS),))
    assert_no_more_use(common_domain([plain, granting], "98"), plain)
    with pytest.raises(AssertionError):
        assert_no_more_use(intersect(plain, granting), plain)


def test_two_touching_rules_do_not_admit_a_channel_that_a_side_lacks():
    common = common_of("""
        country AA:
            (5470 - 5725 @ 160), (20)
            (5720 - 5850 @ 80), (14)
        country BB:
            (5470 - 5725 @ 160), (20)
            (5725 - 5850 @ 80), (14)
    """)
    assert enabled(common).keys() & {5_700_000, 5_720_000, 5_745_000} == {5_700_000, 5_745_000}


def test_a_radar_check_does_not_lift_the_other_sides_no_ir():
    radar = "country AA: DFS-ETSI\n(5250 - 5330 @ 80), (20), DFS\n"
    other = "country BB: DFS-ETSI\n(5250 - 5330 @ 80), (20)"
    assert common_of(radar + other).dfs_region is DfsRegion.ETSI
    assert common_of(radar + other + ", NO-IR").dfs_region is DfsRegion.UNSET


def test_wmm_takes_the_stricter_of_each_value():
    sides = [
        Domain("AA", (Rule(5_170_000, 5_250_000, 80_000, 2000, wmm=wmm * 8),))
        for wmm in ((AccessLimits(3, 63, 2, 6),), (), (AccessLimits(7, 15, 1, 4),))
    ]
    assert common_domain(sides, "98").rules[0].wmm == (AccessLimits(7, 63, 2, 4),) * 8


@pytest.mark.parametrize(
    ("lower", "upper", "rule_count"),
    [
        ("(5170 - 5250 @ 80), (20), AUTO-BW", "(5250 - 5330 @ 80), (20), AUTO-BW", 1),
        ("(2402 - 2472 @ 20), (20)", "(2452 - 2482 @ 20), (20)", 1),
        ("(2402 - 2482 @ 40), (20)", "(2422 - 2462 @ 40), (30)", 1),
        # CRDA's optimize merges these, and so permits more.
        ("(902 - 904 @ 2), (30)", "(904 - 920 @ 16), (30)", 2),
        ("(2402 - 2472 @ 10), (20)", "(2472 - 2482 @ 10), (20)", 2),
        ("(5170 - 5250 @ 80), (20.48)", "(5250 - 5330 @ 80), (23.04), NO-OFDM", 2),
    ],
)
def test_rules_merge_only_where_nothing_is_gained(lower, upper, rule_count):
    text = f"country AA:\n{lower}\n{upper}"
    assert len(common_of(text).rules) == rule_count
    assert predict(common_of(text)) == predict(read_text(text.encode()).database.domains["AA"])


def test_the_command(regd, debian_regdb):
    database = debian_regdb / "regulatory.db"
    status, printed, errors = regd("db", "intersect", "de", "US", "--db", database, "--as", "xa")
    assert status == 0
    assert "country XA:\n\t(2400 - 2472 @ 40), (20)\n" in printed
    assert "no AP can start on a DFS channel" in errors
    assert errors.endswith("leaves them off: 144\n")
    # CRDA's intersect gives the same rule.
    everywhere = json.loads(regd("db", "intersect", "--all", "--db", database, "--json")[1])
    assert everywhere["98"]["rules"] == [
        Rule(2_402_000, 2_472_000, 20_000, 2000, flags=Flag.NO_OUTDOOR | Flag.DFS).to_json()
    ]


def test_the_commands_refusals(regd, tmp_path):
    path = tmp_path / "db.txt"
    path.write_text("country DE:\n(1 - 2 @ 1), (1)\ncountry FR:\n(2 - 3 @ 1), (1)\n")
    for words, status, cause in (
        (["DE", "FR"], 1, "no spectrum in common"),
        (["DE", "US"], 1, "has no rules for it"),
        ([], 2, "name the countries"),
    ):
        result = regd("db", "intersect", "--db", path, *words)
        assert result[:2] == (status, "")
        assert cause in result[2]
