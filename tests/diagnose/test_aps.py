"""Judging what access points announce, by the 2026-05-30 database."""

import contextlib
import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.inside.association import country_element
from regd.cli.aps import print_report
from regd.database.binary import parse_binary
from regd.diagnose.ap.neighbours import examine
from regd.kernel.scan import Bss


@pytest.fixture(scope="module")
def database(debian_regdb):
    return parse_binary((debian_regdb / "regulatory.db").read_bytes(), "regulatory.db")


def bss(element=b"", ssid=b"home", freq_khz=2_437_000, beacon=b""):
    elements = bytes([0, len(ssid)]) + ssid + element
    return Bss("wlan0", "02:00:00:00:00:01", freq_khz, -4200, False, elements, beacon)


def report(access_point):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        print_report([access_point])
    return output.getvalue()


@pytest.mark.parametrize(
    ("element", "expected"),
    [
        (country_element("DE", [(1, 13, 20), (36, 4, 23), (149, 5, 14)]), {}),
        (country_element("DE", [(201, 131, 0), (1, 24, 99)]), {}),
        (country_element("FR"), {"other-country": "announces FR, but the country here is DE"}),
        (country_element("DE", [(1, 14, 20)]), {"excess-channels": "does not allow: 14."}),
        (country_element("DE", [(201, 131, 0), (89, 4, 0)]), {"excess-channels": "6 GHz 97-101"}),
        (
            country_element("DE", [(100, 11, 30)]),
            {"excess-power": "30 dBm on 100-140, where DE allows 27"},
        ),
        (
            country_element("DE", [(1, 13, 20), (1, 1, 21)]),
            {"excess-power": "21 dBm on 1, where DE allows 20"},
        ),
        (country_element("DE", [(36, 4, 20)], b"O"), {"excess-outdoor": "outdoor use of 36-48"}),
        (country_element("EU"), {"other-country": "EU", "unknown-country": "EU is not a country"}),
        (country_element("XX", environment=b"X"), {}),
        (country_element("00"), {"malformed": "not two letters"}),
    ],
)
def test_concerns(database, element, expected):
    concerns = dict(examine(bss(element), database, ["DE"]).concerns)
    assert concerns.keys() == expected.keys()
    assert all(words in concerns[kind] for kind, words in expected.items())


def test_no_country_is_foreign_while_we_have_none(database):
    assert examine(bss(country_element("FR")), database, []).concerns == ()


def test_without_a_database_only_the_country_is_compared():
    access_point = examine(bss(country_element("US", [(1, 14, 99)])), None, ["DE"])
    assert [kind for kind, _ in access_point.concerns] == ["other-country"]
    assert access_point.to_json()["rules"] is None


def test_the_beacon_speaks_when_the_probe_response_does_not(database):
    assert examine(bss(beacon=country_element("JP")), database, []).element.code == "JP"


def test_the_report_shows_the_claim_and_what_is_left_of_it(database):
    access_point = examine(bss(country_element("US", [(1, 13, 36)], b"I")), database, ["US"])
    assert report(access_point).splitlines()[:4] == [
        '02:00:00:00:00:01  "home"',
        "  heard      channel 6 (2437 MHz), -42 dBm, on wlan0",
        "  announces  US, indoors: 1-13 at 36 dBm",
        "  allowed    1-11 at 30 dBm",
    ]
    rules = {(r["start_khz"], r["end_khz"]) for r in access_point.to_json()["rules"]}
    assert {(2_402_000, 2_472_000), (5_150_000, 5_250_000)} <= rules


escapes = st.lists(
    st.sampled_from([b"\x1b[2J", b"\r\n", b"\xc2\x9b", b"\xe2\x80\xae", b"\0", b"a"])
)
bodies = st.builds(bytes.__add__, st.sampled_from([b"", b"US ", b"DEO"]), st.binary(max_size=250))


@given(
    ssid=st.binary(max_size=255) | escapes.map(lambda pieces: b"".join(pieces)[:255]),
    body=bodies,
    junk=st.binary(max_size=4),
    freq_khz=st.sampled_from([1, 902_500, 2_412_000, 5_180_000, 5_955_000, 58_320_000]),
)
def test_a_strangers_bytes_stay_text(database, ssid, body, junk, freq_khz):
    heard = bss(bytes([7, len(body)]) + body + junk, ssid, freq_khz)
    access_point = examine(heard, database, ["DE"])
    assert all(line.isprintable() and len(line) <= 80 for line in report(access_point).split("\n"))
    listed = json.loads(json.dumps(access_point.to_json()))
    assert (listed["ssid"] + listed["country"]).isprintable()
    assert bytes.fromhex(listed["ssid_hex"]) == ssid
