"""`regd channels --country`. Expected values are read from the release's db.txt."""

import json

import pytest

from regd.cli import radio_options
from regd.kernel.netlink import NoWirelessError
from regd.sources.config import load_config


@pytest.fixture
def channels(regd, debian_regdb):
    path = debian_regdb / "regulatory.db"
    return lambda country, *words: regd("channels", "--country", country, "--db", path, *words)


def by_number(result):
    status, out, _ = result
    assert status == 0
    return {row["number"]: row for row in json.loads(out)}


def test_json_rows(channels):
    rows = by_number(channels("de", "--band", "5GHz", "--json"))
    assert rows[64] == {
        "phy": None,
        "band": "5",
        "freq_khz": 5_320_000,
        "number": 64,
        "disabled": False,
        "no_ir": False,
        "radar": True,
        "indoor_only": True,
        "max_power_dbm": 20,
        "ht40_minus": True,
        "ht40_plus": False,
        "widths_mhz": [20, 40, 80, 160],
        "ap_widths_mhz": [20, 40, 80, 160],
        "cac_ms": 60_000,
        "dfs_state": None,
    }
    assert [rows[177][key] for key in ("disabled", "max_power_dbm", "widths_mhz")] == [
        True,
        None,
        [],
    ]


def test_ap_keeps_the_channels_widths_and_sides_that_can_be_hosted(channels):
    rows = by_number(channels("US", "--band", "5", "--ap", "--json"))
    assert max(rows) == 165
    assert rows[165]["widths_mhz"] == [20]
    assert (rows[40]["ht40_minus"], rows[40]["ht40_plus"]) == (True, False)
    assert 52 not in by_number(channels("IN", "--band", "5", "--ap", "--json"))


def test_ap_honours_the_environment(channels, monkeypatch, tmp_path):
    (tmp_path / "regd.toml").write_text('environment = "outdoor"\n')
    monkeypatch.setattr(
        radio_options, "load_config", lambda: load_config(str(tmp_path / "regd.toml"))
    )
    assert min(by_number(channels("DE", "--band", "5", "--ap", "--json"))) == 100
    assert min(by_number(channels("DE", "--band", "5", "--json"))) == 36


def test_outdoor_lists_no_indoor_channel_and_no_width_that_needs_one(channels):
    assert min(by_number(channels("DE", "--band", "5", "--outdoor", "--json"))) == 100
    assert channels("DE", "--band", "6", "--outdoor")[0] == 1
    # In US, channel 165 is bonded with 169, which is for indoor use.
    assert by_number(channels("US", "--band", "5", "--json"))[165]["widths_mhz"][-1] == 160
    assert by_number(channels("US", "--band", "5", "--outdoor", "--json"))[165]["widths_mhz"] == [
        20
    ]


def test_an_s1g_prediction_names_its_kernels(channels):
    assert "This prediction is for Linux 6.12 and older" in channels("US", "--band", "s1g")[1]


def test_nothing_to_host_on_is_a_no(channels):
    status, out, _ = channels("US", "--band", "6", "--ap")
    assert (status, out.splitlines()[-1]) == (1, "No channel that an AP can use.")


@pytest.mark.parametrize("country", ["00", "US", "DE", "IN"])
def test_tables_fit_80_columns(channels, country):
    _, out, _ = channels(country)
    assert max(map(len, out.splitlines())) <= 80
    assert "\x1b" not in out


def test_the_table(channels):
    lines = [" ".join(line.split()) for line in channels("IN")[1].splitlines()]
    assert lines[1] == "With no DFS region, no AP can start on a radar channel."
    assert {"52 5260 24 20 40 80 -+ radar 60 s", "Disabled: 14", "S1G: all disabled"} <= set(lines)


def test_bad_input(channels, regd):
    assert channels("UK")[::2] == (
        1,
        "regd: UK is not an ISO 3166 country code\nDid you mean GB?\n",
    )
    assert channels("Germany")[0] == 2
    assert regd("channels", "--db", "any.db")[0] == 2
    assert "cannot read /absent" in regd("channels", "--country", "DE", "--db", "/absent")[2]


def test_each_named_band_is_listed(channels):
    _, out, _ = channels("DE", "--band", "2.4", "--band", "5", "--json")
    assert {row["band"] for row in json.loads(out)} == {"2.4", "5"}


@pytest.mark.parametrize("words", [["channels"], ["why", "5260"]])
def test_a_machine_without_wifi_is_offered_a_prediction(regd, monkeypatch, words):
    def no_wireless(*_):
        raise NoWirelessError

    monkeypatch.setattr(radio_options, "read_views", no_wireless)
    status, _, errors = regd(*words)
    assert status == 1
    assert errors.endswith("(cfg80211)\nLoad a Wi-Fi driver, or predict with --country.\n")
