"""`regd why` on predictions, and on radios that hwsim cannot be."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest

from regd.bus.status import unknown_status
from regd.cli.databases import open_database
from regd.diagnose.evidence.radio_view import predicted_view, view_of
from regd.diagnose.losses import what_each_side_removed
from regd.diagnose.why.channel_lookup import find_channel, namesakes
from regd.diagnose.why.explanation import explain
from regd.errors import UsageError
from regd.files import Root
from regd.hints.snapshot import Radio, Snapshot
from regd.kernel.rfkill import read_switches
from regd.rules.channels import ChannelFlag, predict
from regd.rules.intersection import intersect
from regd.rules.spectrum import Band, ChannelId, standard_channels
from support import handmade


@pytest.fixture(scope="module")
def path(debian_regdb):
    return debian_regdb / "regulatory.db"


@pytest.fixture(scope="module")
def database(path):
    return open_database(str(path))


@pytest.fixture
def ask(database):
    """Explain a frequency on a radio whose table is `table`, or by default follows the country."""

    def ask(mhz, country, table=None, radio=None, width=None, status=None, switches=(), **more):
        domain = database.domain(country) if isinstance(country, str) else country
        snapshot = Snapshot(domain, radios=(radio or Radio(0, "phy0"),), **more)
        view = view_of(snapshot.radios[0], table or predict(domain), snapshot, None, switches)
        view = replace(view, database=database, status=unknown_status() | (status or {}))
        return explain(view, find_channel(str(mhz)), width)

    return ask


def with_flag(table, freq_mhz, flag):
    return [replace(c, flags=c.flags | flag) if c.freq_khz == freq_mhz * 1000 else c for c in table]


@pytest.mark.parametrize(
    ("text", "band", "freq_khz"),
    [
        ("52", None, 5_260_000),
        ("5260", None, 5_260_000),
        (" 5260 MHz", None, 5_260_000),
        ("5.26ghz", None, 5_260_000),
        ("6", None, 2_437_000),
        ("13", Band.GHZ_6, 6_015_000),
        ("2", Band.GHZ_60, 60_480_000),
        ("902.5", None, 902_500),
        ("184", Band.GHZ_5, 4_920_000),
    ],
)
def test_naming_a_channel(text, band, freq_khz):
    assert find_channel(text, band).freq_khz == freq_khz


def test_the_radios_bands_settle_a_number():
    assert find_channel("13", present=standard_channels(Band.GHZ_2, Band.GHZ_5)).band is Band.GHZ_2
    assert find_channel("2", present=standard_channels(Band.GHZ_60)).band is Band.GHZ_60
    assert find_channel("149", present=standard_channels(Band.GHZ_6)).band is Band.GHZ_6
    twins = [ChannelId(Band.GHZ_5, 4_920_000), ChannelId(Band.GHZ_5, 5_920_000)]
    with pytest.raises(UsageError, match="4920 MHz and 5920 MHz"):
        find_channel("184", present=twins)


@pytest.mark.parametrize(
    ("number", "heading", "other_mhz"),
    [(13, "2.4 GHz channel 13 (2472 MHz)", 6015), (149, "5 GHz channel 149 (5745 MHz)", 6695)],
)
def test_a_number_that_6ghz_has_too_means_the_older_band(regd, path, number, heading, other_mhz):
    status, out, _ = regd("why", number, "--country", "DE", "--db", path)
    assert (status, out[: len(heading)]) == (0, heading)
    assert out.endswith(f"6 GHz has a channel {number} ({other_mhz} MHz) too: add --band 6.\n")
    assert "too:" not in regd("why", number, "--band", 6, "--country", "DE", "--db", path)[1]


def test_no_other_band_is_mentioned_for_a_frequency_or_a_radio_without_it():
    present = standard_channels(Band.GHZ_2, Band.GHZ_5)
    assert namesakes("13", find_channel("13"), present) == []
    assert namesakes("2472", find_channel("2472")) == []


@pytest.mark.parametrize(
    ("mhz", "country", "is_lawful"), [(5955, "US", True), (5865, "US", True), (5180, "00", False)]
)
def test_no_ir_in_the_us_is_not_put_down_to_the_law(ask, mhz, country, is_lawful):
    [cause] = ask(mhz, country).ap.causes
    assert ("indoor APs are lawful there, but the database cannot" in cause.message) == is_lawful


def test_outdoor_on_the_command_line(regd, path):
    words = ("--country", "DE", "--db", path, "--json")
    assert regd("why", 36, *words)[0] == regd("why", 100, "--outdoor", *words)[0] == 0
    status, out, _ = regd("why", 36, "--outdoor", *words)
    [cause] = json.loads(out)[0]["join"]["causes"]
    assert (status, cause["obstacle"]) == (1, "indoor-only")
    assert "environment" not in cause["message"]
    assert "--outdoor" in cause["remedy"]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["1", "--mode", "p2p"], "invalid choice"),
        (["42"], "`regd why 5180 --width 80`"),
        (["5775"], "centre of a bonded channel, 80 MHz wide"),
        (["5262"], "The nearest is channel 52 (5260 MHz)"),
        (["3500"], "in no Wi-Fi band"),
        (["5260000"], "Give it in MHz"),
        (["0"], "not a usual channel"),
        (["15", "--band", "2.4"], "Its channels are 1-14"),
        (["5180", "--band", "6"], "is in the 5 GHz band"),
        (["\x1b[2J"], '"\\x1b[2J" is not a channel'),
        (["9" * 5000], "is not a channel"),
        (["36", "--band", "7"], "choose from 2.4, 5, 6, 60, s1g"),
        (["36", "--width", "30"], "invalid choice"),
        (["36", "--country", "97"], "the kernel's mark for no saved country"),
    ],
)
def test_wrong_usage(regd, path, words, complaint):
    status, out, err = regd("why", "--country", "DE", "--db", path, *words)
    assert (status, out) == (2, "")
    assert complaint in err


def test_the_exit_status_is_zero_only_if_one_can_join_and_host(regd, path):
    statuses = [regd("why", mhz, "--country", "us", "--db", path)[0] for mhz in (5260, 5955, 2472)]
    assert statuses == [0, 1, 1]


def test_a_prediction_loads_nothing_that_needs_a_kernel_or_a_bus(path):
    script = (
        "import sys; from regd.cli.main import main; main(sys.argv[1:]);"
        "print({'regd.kernel.codec', 'gi', 'pydbus', 'regd.bus.client'} & sys.modules.keys())"
    )
    command = [sys.executable, "-c", script, "why", "52", "--country", "DE", "--db", path]
    assert subprocess.check_output(command, text=True, timeout=60).endswith("\nset()\n")


@pytest.mark.parametrize("country", ["00", "US", "DE", "JP", "IN", "KP"])
def test_every_no_has_a_cause_and_a_remedy_that_a_prediction_can_know(database, country):
    view = predicted_view(database, country, outdoor=country == "DE")
    for slot in standard_channels()[::3]:
        for width_mhz in {*slot.band.widths_mhz, 80}:
            explanation = explain(view, slot, width_mhz)
            assert explanation.ap.allowed == view.usage.as_ap(slot, width_mhz).allowed
            for cause in explanation.ap.causes + explanation.client.causes:
                assert cause.layer in ("database", "country", "standard"), cause
                assert cause.remedy
                assert not cause.inferred


def test_text_fits_80_columns_without_colour(regd, path):
    _, out, _ = regd("why", 5785, "--width", 160, "--country", "US", "--db", path)
    assert max(map(len, out.splitlines())) <= 80
    assert "\x1b" not in out
    assert "AP instead    157 at 80 MHz\n" in out


@pytest.mark.parametrize(
    ("is_old", "country", "said", "remedy"),
    [
        (True, "DE", "The database is too old", "Update wireless-regdb."),
        (False, "CN", "have no 6 GHz channels", "no setting can help in CN"),
    ],
)
def test_6ghz_that_a_database_lacks(regd, path, tmp_path, is_old, country, said, remedy):
    if is_old:
        path = tmp_path / "old.db"
        path.write_bytes(handmade.v20({"DE": [handmade.BAND_2GHZ]}))
    _, out, _ = regd("why", 5955, "--country", country, "--db", path, "--json")
    [cause] = json.loads(out)[0]["join"]["causes"]
    assert said in cause["message"]
    assert remedy in cause["remedy"]


@pytest.mark.parametrize(
    ("flag", "width", "state"),
    [
        (ChannelFlag.DISABLED, 20, "disabled"),
        (ChannelFlag.NO_IR, 20, "marked no-IR"),
        (ChannelFlag.NO_80MHZ, 80, "limited to less than 80 MHz"),
    ],
)
def test_an_eeprom_limit_is_the_drivers_and_an_inference(ask, database, flag, width, state):
    table = with_flag(predict(database.domain("DE")), 5745, flag)
    [cause] = ask(5745, "DE", table, width=width).ap.causes
    assert (cause.layer, cause.inferred) == ("driver", True)
    assert f"(DE) allow this, but phy0 has channel 149 {state}" in cause.message
    assert "module options" in cause.remedy


def test_each_channel_of_a_block_gets_its_own_culprit(ask, database):
    table = with_flag(predict(database.domain("DE")), 5845, ChannelFlag.DISABLED)
    country, driver = ask(5825, "DE", table, width=80).client.causes
    assert (country.layer, driver.layer) == ("database", "driver")
    assert "Channel 177" in country.message
    assert "channel 169" in driver.message


def test_firmware_that_stays_in_the_world_domain(ask, database):
    world = database.domain("00")
    radio = Radio(0, "phy0", world, self_managed=True)
    explanation = ask(5180, "DE", predict(world), radio)
    [cause] = explanation.ap.causes
    assert cause.layer == "firmware"
    assert "firmware's rules (00) mark channel 36 no-IR" in cause.message
    assert "rules for DE would allow it" in cause.message
    assert "a scan may change this" in cause.remedy
    assert "cannot lift no-IR on a self-managed radio" in explanation.chain[-1].message


def test_a_drivers_country_is_not_blamed_once_the_user_has_replaced_it(ask, database):
    radio = Radio(0, "phy0", database.domain("US"))
    assert ask(2472, "DE", radio=radio).ap.allowed
    strict = ask(2472, "DE", predict(database.domain("US")), radio, status={"initiator": "user"})
    assert [(cause.layer, cause.inferred) for cause in strict.client.causes] == [("driver", True)]


def test_a_radio_that_a_cell_hint_passed_over(ask, database):
    [cause] = ask(5180, "DE", predict(database.domain("00")), cell_base=True).ap.causes
    assert 'mode = "user"' in cause.remedy


def test_a_chosen_country_that_is_not_in_force(ask):
    status = {"requested": "DE", "reason": "an AP announced US", "remedy": "Do this."}
    [cause] = ask(2472, "US", status=status).client.causes
    assert cause.message.endswith("DE is chosen but not in force: an AP announced US.")
    assert (cause.layer, cause.remedy) == ("country", "Do this.")
    assert "No setting can help in DE" in ask(2484, "US", status=status).client.causes[0].remedy


def test_intersections(ask, database):
    shared = intersect(database.domain("US"), database.domain("DE"))

    def cause(mhz, *sides):
        return ask(mhz, shared, status={"intersection": sides}).ap.causes[0]

    assert "the rules for DE do not allow channel 177" in cause(5885, "DE", "US").message
    assert "the rules of both do not allow channel 14" in cause(2484, "DE", "US").message
    assert "share none (DE: ETSI, US: FCC)" in cause(5260, "DE", "US").message
    assert "Each would allow this alone" in cause(5720, "DE", "US").message
    assert cause(2472, "DE").inferred
    assert "of DE and another country" in cause(2472, "DE").message


def test_what_each_side_took(database):
    us, de, at = map(database.domain, ("US", "DE", "AT"))
    took = what_each_side_removed([de, us])
    assert took["US"].startswith("channels 12-13")
    assert "AP use on 169-173, 6 GHz 1-93" in took["US"]
    assert "outdoor use on 36-64; power on 1-11, 52-64, 149-173" in took["DE"]
    assert took["DE"].endswith("; the DFS region")
    assert what_each_side_removed([de, replace(de, alpha2="XX"), at])["XX"] == "nothing"
    assert what_each_side_removed([de]) == {}


def test_a_platforms_hard_switch_blocks_and_other_switches_do_not(ask, tmp_path):
    (tmp_path / "sys/class/rfkill").mkdir(parents=True)
    for index, (owner, kind) in enumerate(
        [("platform/laptop", "wlan"), ("pci/ieee80211/phy1", "wlan"), ("usb/hci0", "bluetooth")]
    ):
        folder = tmp_path / f"sys/devices/{owner}/rfkill{index}"
        folder.mkdir(parents=True)
        values = {"index": index, "type": kind, "name": "key\x1b", "soft": 0, "hard": 1}
        for name, value in values.items():
            (folder / name).write_text(f"{value}\n")
        link = tmp_path / f"sys/class/rfkill/rfkill{index}"
        link.symlink_to(f"../../devices/{owner}/rfkill{index}")

    [cause] = ask(2412, "DE", switches=read_switches(Root(str(tmp_path)))).client.causes

    assert cause.message == "The Wi-Fi switch key\\x1b is hard-blocked by rfkill."
    assert "hardware switch" in cause.remedy


def test_bands_and_widths_as_people_write_them(regd, path):
    def judged(*words):
        [found] = json.loads(regd("why", *words, "--country", "US", "--db", path, "--json")[1])
        return found["freq_khz"], found["width_mhz"]

    assert judged(149, "--band", "5G", "--width", "80MHz") == (5_745_000, 80)
    assert judged(149, "--band", "6E", "--width", "160 mhz") == (6_695_000, 160)
    assert judged(2, "--band", "S1G") == (903_000, 2)


def test_a_yes_names_a_rules_ban_on_ofdm(ask):
    banned = ask(2484, "JP")
    assert "only 802.11b" in banned.client.conditions[-1]
    assert "only 802.11b" in banned.ap.conditions[-1]
    assert ask(2472, "JP").ap.conditions == ("at up to 20 dBm",)


@pytest.mark.parametrize(("number", "is_unusual"), [(36, False), (37, True)])
def test_a_predicted_yes_admits_that_radios_lack_the_channel(regd, path, number, is_unusual):
    _, out, _ = regd("why", number, "--band", 5, "--country", "DE", "--db", path, "--json")
    assert ("not a usual one" in json.loads(out)[0]["host"]["conditions"][-1]) == is_unusual


def test_the_rule_that_is_shown_is_the_one_in_the_way(regd, path):
    _, out, _ = regd("why", 5785, "--width", 160, "--country", "US", "--db", path, "--json")
    assert "For channel 169" in json.loads(out)[0]["chain"][0]["message"]
    assert "NO-IR" in json.loads(out)[0]["chain"][0]["message"]
