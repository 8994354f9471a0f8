"""What regd knows of real drivers. Log lines and names are as in the drivers' sources."""

import json
import struct

import pytest

from regd.diagnose.drivers.identify import by_module
from regd.diagnose.evidence.driver_settings import read_driver_settings
from regd.files import Root
from support.pastes import iw_list, reg_get

MANAGED = reg_get("DE", phy="00").replace("phy#0", "phy#0 (self-managed)")


@pytest.fixture
def ask(regd, tmp_path, debian_regdb):
    def run(text, *words):
        (tmp_path / "paste").write_text(text)
        options = "--from", tmp_path / "paste", "--db", debian_regdb / "regulatory.db", "--json"
        return json.loads(regd(*(words or ["doctor"]), *options)[1])

    return run


def about(findings, finding_id):
    return [each for each in findings if each["id"] == finding_id]


@pytest.mark.parametrize(
    ("modules", "family"),
    [
        ("iwlwifi", "iwlwifi"),
        ("ath9k ath9k_htc ath10k_pci ath10k_ahb ath10k_snoc", "ath9k"),
        ("ath11k_pci ath11k ath12k_pci", "ath11k"),
        ("mt7921e mt7921u mt7925e", "mt7921"),
        ("mt76x2u mt76x0u mt7915e mt7996e mt7615e", "mt76"),
        ("rtw_8822ce rtw88_8821cu rtw89_8852be", "rtw88"),
        ("88x2bu rtl88x2bu 8852bu 8812au rtl8821cu", "Realtek"),
        ("brcmfmac", "brcmfmac"),
        ("mwifiex_sdio mwifiex_pcie moal", "mwifiex"),
        ("wl18xx_driver", "wl18xx"),
        ("morse morse_spi", "Morse"),
    ],
)
def test_names_in_sysfs(modules, family):
    assert all(by_module(name).name.startswith(family) for name in modules.split())


@pytest.mark.parametrize(
    ("driver", "lever"),
    [
        ("iwlwifi", "iw dev IFACE scan"),
        ("mt7925e", "regd set CC"),
        ("ath11k_pci", "board-2.bin"),
        ("8852bu", "rtw_country_code"),
    ],
)
def test_a_self_managed_radio_gets_its_drivers_remedy(ask, driver, lever):
    text = f"Kernel driver in use: {driver}\n{MANAGED}"
    [finding] = about(ask(text), "radio-self-managed")
    [cause] = ask(text, "why", "36")[0]["host"]["causes"]
    assert lever in finding["remedy"]
    assert cause["remedy"] == finding["remedy"]


def test_na_is_no_country(ask):
    text = MANAGED[MANAGED.index("phy#0") :].replace("country 00", "country na")
    [finding] = about(ask(text), "radio-self-managed")
    assert "it has no country" in finding["message"]
    assert "the driver is probably ath11k" in finding["message"]


def test_missing_channels_name_the_driver_and_claim_no_certification(ask):
    text = reg_get("DE") + iw_list(off=(12, 13))
    for log, lever in (("brcmfmac: probe\n", "clm_blob"), ("", "ieee80211-freq-limit")):
        [finding] = about(ask(text + log), "radio-own-limits")
        [cause] = ask(text + log, "why", "2472")[0]["host"]["causes"]
        assert "12-13 off" in finding["message"]
        assert lever in finding["remedy"]
        assert cause["remedy"] == finding["remedy"]


def test_a_morse_radio_is_not_judged_by_its_borrowed_channels(ask):
    findings = ask(reg_get("US") + iw_list() + "morse_spi spi0.0: Firmware initialized\n")
    assert {each["id"] for each in findings} <= {"not-checked", "rules-differ"}


@pytest.mark.parametrize(
    ("line", "severity", "words"),
    [
        ("options 8812au rtw_channel_plan=0x25", "warning", "fixes the list of channels"),
        ('OPTIONS morse bcf=x.bin country="US"', "warning", "Set country=DE"),
        ("options mt7915e enable-6ghz=1", "warning", "instead of 5 GHz"),
        ("options morse country=de", None, ""),
        ("options mt7915e enable_6ghz=0", None, ""),
        ("# options 8812au rtw_channel_plan=0x25", None, ""),
    ],
)
def test_module_options_in_an_image(image, line, severity, words):
    image.install_regd(config='country = "DE"')
    image.write("/etc/modprobe.d/wifi.conf", f"\ufeff{line}\r\n")
    found = about(image.doctor(), "radio-module-option")
    assert [each["severity"] for each in found] == [severity] * bool(severity)
    assert all(words in each["message"] + each["remedy"] for each in found)


def test_an_image_that_lacks_the_clm_blob(image):
    image.write("/lib/firmware/brcm/brcmfmac43430-sdio.bin", "x")
    assert not about(image.doctor(), "log-firmware-file")
    image.write("/lib/firmware/brcm/brcmfmac43455-sdio.bin", "x")
    [finding] = about(image.doctor(), "log-firmware-file")
    assert "brcmfmac43455-sdio.clm_blob" in finding["message"]
    image.write("/lib/firmware/brcm/brcmfmac43455-sdio.clm_blob", "x")
    assert not about(image.doctor(), "log-firmware-file")


def test_the_device_trees_limit(tmp_path):
    node = tmp_path / "sys/class/ieee80211/phy1/device/of_node"
    node.mkdir(parents=True)
    (node / "ieee80211-freq-limit").write_bytes(struct.pack(">II", 5_170_000, 5_350_000))
    assert read_driver_settings(Root(tmp_path)).freq_limits == (("phy1", "5170-5350 MHz"),)


def test_only_a_cards_first_lines_are_its_eeprom(ask):
    def group(word, code):
        return f"ath: EEPROM regdomain: {word}\nath: Country alpha2 being used: {code}\n"

    update = group("0x8114", "DE") + "ath: regdomain 0x8114 dynamically updated by user\n"
    [finding] = about(ask(reg_get("DE") + group("0x0", "US") + update), "log-eeprom-country")
    assert finding["severity"] == "warning"
    assert "blank, so the driver limits it to US" in finding["message"]


def test_invalid_rules_are_blamed_on_whoever_made_them(ask):
    line = "cfg80211: Invalid regulatory domain detected: DE\n"
    assert "wireless-regdb" in about(ask(line), "log-invalid-rules")[0]["remedy"]
    assert "firmware" in about(ask(MANAGED + line), "log-invalid-rules")[0]["remedy"]
