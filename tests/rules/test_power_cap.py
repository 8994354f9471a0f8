"""An AP's power cap. The expected values follow mac80211's handling of a beacon."""

import random

import pytest

from regd.rules.power_cap import power_cap
from regd.rules.spectrum import Band, ChannelId

CHANNEL_44 = ChannelId(Band.GHZ_5, 5_220_000)
SPECTRUM_MANAGEMENT, RADIO_MEASUREMENT = 0x0100, 0x1000
CONSTRAINT_3DB = bytes([32, 1, 3])
CISCO_11DBM = bytes.fromhex("9606004096000b00")


def country(*triplets, pad=True):
    body = b"US " + bytes(number for triplet in triplets for number in triplet)
    body += bytes(len(body) % 2 if pad else 0)
    return bytes([7, len(body)]) + body


@pytest.mark.parametrize(
    ("elements", "limit_dbm"),
    [
        (country((36, 4, 23)), 23),
        (country((36, 4, 23)) + CONSTRAINT_3DB, 20),
        (country((36, 2, 23)), None),  # channels 36 and 40
        (country((36, 4, 23), (44, 1, 10)), 23),  # the first, not the lowest
        (country((36, 200, 17)), 17),  # a run that leaves the band
        (country((36, 4, 2)) + CONSTRAINT_3DB, 0),
        (country((36, 4, 0xFF)), 0),  # the power is signed
        (country((36, 4, 23), (52, 4, 23), pad=False), None),
        (country((36, 4, 23)) + bytes([32, 2, 3, 3]), 23),
        (CONSTRAINT_3DB, None),
        (country((36, 4, 23)) + CISCO_11DBM, 11),
        (country((36, 4, 8)) + CISCO_11DBM, 8),
        (bytes.fromhex("9606004096010500") + CISCO_11DBM, 11),
        (CISCO_11DBM[:-1], None),
    ],
)
def test_the_limit(elements, limit_dbm):
    cap = power_cap(elements, SPECTRUM_MANAGEMENT, CHANNEL_44)
    assert (cap.limit_dbm if cap else None) == limit_dbm


def test_a_country_element_binds_only_with_a_capability_and_never_in_6ghz():
    assert power_cap(country((36, 4, 23)), 0x0001, CHANNEL_44) is None
    assert power_cap(country((36, 4, 23)), RADIO_MEASUREMENT, CHANNEL_44).limit_dbm == 23
    six = ChannelId(Band.GHZ_6, 5_955_000)
    assert power_cap(country((1, 4, 0)), SPECTRUM_MANAGEMENT, six) is None


def test_damaged_elements_never_give_a_negative_limit_or_an_error():
    chance = random.Random(1)
    for _ in range(2000):
        elements = bytearray(country((36, 4, 23)) + CONSTRAINT_3DB + CISCO_11DBM)
        elements[chance.randrange(len(elements))] = chance.randrange(256)
        cap = power_cap(bytes(elements[: chance.randrange(24)]), SPECTRUM_MANAGEMENT, CHANNEL_44)
        assert cap is None or cap.limit_dbm >= 0
