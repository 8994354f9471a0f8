"""The channel plan, against the figures in IEEE 802.11's annex E."""

import pytest

from regd.rules.spectrum import (
    Band,
    ChannelId,
    band_of,
    chandefs_around,
    channel_by_number,
    numbers_text,
    standard_channels,
)


@pytest.mark.parametrize(
    ("band", "number", "freq_khz"),
    [
        (Band.GHZ_2, 1, 2_412_000),
        (Band.GHZ_2, 13, 2_472_000),
        (Band.GHZ_2, 14, 2_484_000),
        (Band.GHZ_5, 36, 5_180_000),
        (Band.GHZ_5, 177, 5_885_000),
        (Band.GHZ_5, 184, 4_920_000),
        (Band.GHZ_6, 1, 5_955_000),
        (Band.GHZ_6, 2, 5_935_000),
        (Band.GHZ_6, 233, 7_115_000),
        (Band.GHZ_60, 1, 58_320_000),
        (Band.GHZ_60, 6, 69_120_000),
        (Band.S1G, 1, 902_500),
        (Band.S1G, 51, 927_500),
    ],
)
def test_numbers_and_frequencies(band, number, freq_khz):
    assert channel_by_number(band, number) == ChannelId(band, freq_khz)
    assert ChannelId(band, freq_khz).number == number
    assert band_of(freq_khz) is band


@pytest.mark.parametrize(
    ("band", "number"),
    [(Band.GHZ_2, 0), (Band.GHZ_2, 15), (Band.GHZ_5, 200), (Band.GHZ_6, 237), (Band.GHZ_60, 7)],
)
def test_numbers_beyond_a_band(band, number):
    assert channel_by_number(band, number) is None


def test_each_band_has_its_count_of_channels():
    counts = {band.key: len(standard_channels(band)) for band in Band}
    assert counts == {"2.4": 14, "5": 28, "6": 60, "60": 6, "s1g": 51}
    assert len(set(standard_channels())) == sum(counts.values())


@pytest.mark.parametrize(
    ("band", "width_mhz", "centers"),
    [
        (Band.GHZ_2, 40, range(3, 12)),
        (Band.GHZ_2, 80, ()),
        (Band.GHZ_5, 40, (38, 46, 54, 62, 102, 110, 118, 126, 134, 142, 151, 159, 167, 175)),
        (Band.GHZ_5, 80, (42, 58, 106, 122, 138, 155, 171)),
        (Band.GHZ_5, 160, (50, 114, 163)),
        (Band.GHZ_5, 320, ()),
        (Band.GHZ_6, 40, range(3, 228, 8)),
        (Band.GHZ_6, 80, range(7, 216, 16)),
        (Band.GHZ_6, 160, (15, 47, 79, 111, 143, 175, 207)),
        (Band.GHZ_6, 320, (31, 63, 95, 127, 159, 191)),
    ],
)
def test_centres_of_wide_channels(band, width_mhz, centers):
    blocks = {
        block for slot in standard_channels(band) for block in chandefs_around(slot, width_mhz)
    }
    assert sorted(ChannelId(band, block.center_khz).number for block in blocks) == list(centers)


@pytest.mark.parametrize(
    ("freq_mhz", "width_mhz", "count"),
    [(2412, 40, 1), (2437, 40, 2), (2484, 40, 0), (5660, 160, 0), (5935, 40, 0), (6115, 320, 2)],
)
def test_how_many_blocks_hold_a_channel(freq_mhz, width_mhz, count):
    slot = ChannelId(band_of(freq_mhz * 1000), freq_mhz * 1000)
    assert len(chandefs_around(slot, width_mhz)) == count


def test_numbers_read_as_runs_and_name_the_bands_that_clash():
    assert numbers_text(reversed(standard_channels())) == (
        "1-14, 36-64, 100-144, 149-177, 6 GHz 2, 1-233, 60 GHz 1-6, S1G 1-51"
    )
    assert (
        numbers_text([channel_by_number(Band.GHZ_5, number) for number in (36, 44, 48)])
        == "36, 44-48"
    )
    assert numbers_text([]) == ""
