"""`regd why` for each mode, with flags that only drivers set, an AP's cap, and bonded S1G."""

import json
from dataclasses import replace

import pytest

from regd.cli.databases import open_database
from regd.diagnose.evidence.radio_view import ApLink, predicted_view, view_of
from regd.diagnose.why.channel_lookup import find_channel
from regd.diagnose.why.explanation import explain
from regd.hints.snapshot import Radio, Snapshot
from regd.rules.channels import Channel, ChannelFlag, predict
from regd.rules.domain import Flag
from regd.rules.power_cap import PowerCap
from regd.rules.spectrum import Band, ChannelId, standard_channels
from regd.rules.usage import Abilities, Mode


@pytest.fixture(scope="module")
def database(debian_regdb):
    return open_database(str(debian_regdb / "regulatory.db"))


@pytest.fixture
def why(regd, debian_regdb):
    def why(country, *words):
        return regd("why", *words, "--country", country, "--db", debian_regdb / "regulatory.db")

    return why


def live(domain, table=None, abilities=None):
    radio = Radio(0, "phy0")
    return view_of(radio, table or predict(domain), Snapshot(domain, radios=(radio,)), abilities)


def flagged(domain, flags):
    return replace(domain, rules=tuple(replace(r, flags=r.flags | flags) for r in domain.rules))


def ask(view, mhz, mode, width_mhz=None):
    return explain(view, find_channel(str(mhz)), width_mhz, mode)


def obstacles(answer):
    return [cause.block_reason for cause in answer.causes]


@pytest.mark.parametrize(
    ("mode", "statuses"),
    [
        ("station", [0, 0, 0, 1]),
        ("ap", [0, 0, 1, 1]),
        ("mesh", [0, 1, 1, 1]),
        ("adhoc", [0, 1, 1, 1]),
        ("monitor", [0, 0, 0, 1]),
    ],
)
def test_the_exit_status_on_a_free_a_radar_a_no_ir_and_a_disabled_channel(why, mode, statuses):
    assert [why("US", mhz, "--mode", mode)[0] for mhz in (5180, 5260, 5865, 2472)] == statuses


def test_only_a_mode_adds_keys(why):
    [plain] = json.loads(why("US", 52, "--json")[1])
    [mesh] = json.loads(why("US", 52, "--mode", "mesh", "--json")[1])
    assert mesh.keys() - plain.keys() == {"mode", "verdict", "injection"}
    assert (mesh["mode"], mesh["injection"], mesh["host"]) == ("mesh", None, plain["host"])
    assert [cause["obstacle"] for cause in mesh["verdict"]["causes"]] == ["no-dfs-handler"]
    assert [other["radar_check"] for other in mesh["alternatives"]] == [False]
    assert 5_260_000 not in mesh["alternatives"][0]["freqs_khz"]


def test_a_monitor_receives_where_it_cannot_inject(why):
    lines = why("US", 169, "--mode", "monitor")[1].splitlines()
    assert lines[1:3] == ["Monitor       yes", "Injection     no"]
    assert "no-IR" in lines[3]
    assert why("DE", 36, "--mode", "monitor", "--outdoor")[0] == 0


def test_wpa_supplicant_is_offered_only_where_it_can_detect_radar(why):
    assert "wpa_supplicant" in why("US", 52, "--mode", "mesh")[1]
    assert "wpa_supplicant" not in why("US", 52, "--mode", "adhoc")[1]
    assert "wpa_supplicant" not in why("IN", 52, "--mode", "mesh")[1]  # it has no DFS region


def test_a_mode_or_a_width_that_the_radio_lacks(database):
    abilities = Abilities(modes=frozenset({Mode.STATION, Mode.ADHOC}), widest_adhoc_mhz=40)
    view = live(database.domain("DE"), abilities=abilities)
    assert ask(view, 5180, Mode.MESH).in_mode.causes[0].message == "phy0 has no mesh mode."
    assert ask(view, 5180, Mode.ADHOC, 40).allowed
    assert "at most 40 MHz in ad-hoc" in ask(view, 5180, Mode.ADHOC, 80).in_mode.causes[0].message
    assert not ask(live(database.domain("DE")), 5955, Mode.ADHOC, 320).allowed


def test_a_disabled_channel_that_the_driver_lets_a_monitor_hear(database):
    table = [Channel(Band.GHZ_2, 2_472_000, ChannelFlag.DISABLED | ChannelFlag.CAN_MONITOR)]
    found = ask(live(database.domain("US"), table), 2472, Mode.MONITOR)
    assert (found.allowed, obstacles(found.injection)) == (True, ["disabled"])


def test_no_he_closes_6ghz_and_no_eht_closes_320_mhz(database):
    no_he, no_eht = (live(flagged(database.domain("DE"), f)) for f in (Flag.NO_HE, Flag.NO_EHT))
    assert obstacles(ask(no_he, 5955, Mode.STATION).in_mode) == ["no-he"]
    assert ask(no_he, 5955, Mode.MONITOR).allowed
    assert "without 802.11ax" in ask(no_he, 2412, Mode.AP).in_mode.conditions[-1]
    assert obstacles(ask(no_eht, 5955, Mode.AP, 320).in_mode) == ["no-eht"]
    assert ask(no_eht, 5955, Mode.AP, 160).in_mode.conditions[-1] == "without 802.11be (EHT)"
    assert no_eht.usage.widths_mhz(find_channel("5955")) == (20, 40, 80, 160)


def test_no_he_that_no_rule_explains_is_the_drivers(database):
    germany = database.domain("DE")
    view = live(germany, predict(flagged(germany, Flag.NO_HE)))
    [cause] = ask(view, 5955, Mode.AP).in_mode.causes
    assert (cause.layer, cause.inferred) == ("driver", True)
    assert "forbid 802.11ax (HE) on channel 1" in cause.message


def test_20mhz_activity_lifts_no_ir_only_for_a_narrow_ap(database):
    view = live(flagged(database.domain("US"), Flag.ALLOW_20MHZ_ACTIVITY))
    assert "exception to no-IR" in ask(view, 5955, Mode.AP).in_mode.conditions[-1]
    assert obstacles(ask(view, 5955, Mode.AP, 40).in_mode) == ["no-ir"]
    assert obstacles(ask(view, 5955, Mode.MESH).in_mode) == ["no-ir"]


@pytest.mark.parametrize(("width_mhz", "power_dbm"), [(20, 12), (80, 18), (320, 23)])
def test_a_psd_limit_grows_with_the_width_up_to_the_eirp_limit(database, width_mhz, power_dbm):
    germany = database.domain("DE")
    view = live(germany, [replace(row, psd_dbm_per_mhz=-1) for row in predict(germany)])
    power = ask(view, 5955, Mode.STATION, width_mhz).in_mode.conditions[0]
    assert power == f"at up to {power_dbm} dBm, with a PSD limit of -1 dBm/MHz"


@pytest.mark.parametrize(("reported_dbm", "said_dbm"), [(17, 17), (None, 17), (30, 30)])
def test_an_aps_cap_binds_its_client_unless_the_driver_ignores_it(database, reported_dbm, said_dbm):
    link = ApLink("wlan0", "02:00:00:00:01:00", "x", 2_437_000, PowerCap(17, 20, 3), reported_dbm)
    view = replace(live(database.domain("US")), connections=(link,))
    found = ask(view, 2437, None)
    assert found.client.conditions[0].startswith(f"at up to {said_dbm} dBm")
    assert ("all the same" in found.chain[-1].message) == (said_dbm == 30)
    assert found.ap.conditions == ask(view, 2412, None).client.conditions == ("at up to 30 dBm",)


def bonded_s1g(database, country):
    narrow = [each for each in standard_channels(Band.S1G) if each.number % 2]
    return predicted_view(database, country, channel_ids=narrow)


def test_bonded_s1g_has_the_widths_of_the_american_plan(database):
    usage = bonded_s1g(database, "US").usage
    widest = {row.number: max(usage.widths_mhz(row)) for row in usage.channels}
    assert widest == {n: 2 if n < 5 else 16 if n < 37 else 8 for n in range(1, 52, 2)}


def test_an_even_number_names_a_bonded_s1g_channel(database):
    view = bonded_s1g(database, "AU")
    found = ask(view, 923, Mode.AP)
    assert (found.allowed, found.subchannels_khz) == (True, (922_500, 923_500))
    assert "kernels newer than Linux 6.12" in found.chain[-1].message
    [cause] = ask(view, 915, Mode.AP).in_mode.causes  # half of it is below AU's 915 MHz
    assert cause.message == "Channel 25 is not allowed in AU."


def test_a_newer_kernels_s1g_flags(database):
    flags = {41: ChannelFlag.S1G_NO_PRIMARY, 43: ChannelFlag.NO_4MHZ}
    table = [
        replace(row, flags=row.flags | flags.get(row.number, 0))
        for row in bonded_s1g(database, "US").usage.channels
    ]
    view = live(database.domain("US"), table)
    assert obstacles(ask(view, 922.5, Mode.AP).in_mode) == ["no-primary"]
    assert ask(view, 923, Mode.AP).channel_id == ChannelId(Band.S1G, 923_500)
    [cause] = ask(view, 921.5, Mode.AP, 8).in_mode.causes
    assert (cause.layer, cause.block_reason) == ("driver", "too-wide")


def test_an_older_kernel_is_named_when_it_disables_what_the_rule_contains(why):
    [found] = json.loads(why("AU", 42, "--band", "s1g", "--json")[1])
    [cause] = found["join"]["causes"]
    assert "915-928 MHz of AU contains channel 42, but Linux 6.12 and older" in cause["message"]
    assert found["chain"][-1]["message"].startswith("This prediction is for Linux 6.12 and older")
    assert found["chain"][-1]["message"].endswith("then allow this one.")
    assert "Channel 2 is not allowed in AU" in why("AU", 2, "--band", "s1g")[1]
    assert "channel 41 has one width: 1" in why("US", 41, "--band", "s1g", "--width", 2)[1]
