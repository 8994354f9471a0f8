"""`regd doctor --root` on the layouts and network managers of real distributions."""

import shutil
import sys
from pathlib import Path

import pytest
import zstandard

NM_STATE = "/var/lib/NetworkManager/NetworkManager.state"
CONNMAN_STATE = "/var/lib/connman/settings"
RULE = "/usr/lib/udev/rules.d/85-regulatory.rules"
SEED = "/boot/firmware/network-config"
SECRET = "hunter2hunter2"
SAVED = {
    "plain": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "loose": lambda text: text.replace("=", ' = "').replace("e\n", 'e"\n').upper().encode(),
}


def enable(image, service):
    link = f"/etc/systemd/system/multi-user.target.wants/{service}.service"
    image.link(link, f"/usr/lib/systemd/system/{service}.service")


def set_zone(image, zone):
    for name in ("zone.tab", "zone1970.tab", zone):
        image.write(f"/usr/share/zoneinfo/{name}", Path("/usr/share/zoneinfo", name).read_bytes())
    image.link("/etc/localtime", f"/usr/share/zoneinfo/{zone}")


def add_script(image, path, text):
    image.write(RULE, f'SUBSYSTEM=="ieee80211", ACTION=="add", RUN+="{path}"\n')
    image.write(path, f"#!/bin/sh\n{text}\niw reg set $CODE\n", 0o755)


def wifis(*lines):
    return "network:\n  wifis:\n" + "".join(f"    {line}\n" for line in lines)


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_network_managers_switch(image, save):
    image.write(NM_STATE, save("[main]\nNetworkingEnabled=true\nWirelessEnabled=false\n"))
    assert image.doctor() == []
    enable(image, "NetworkManager")
    message, remedy = image.only("wifi-disabled", "warning")
    assert f"WirelessEnabled=false in {NM_STATE}" in message
    assert "`nmcli radio wifi on`" in remedy
    image.write(NM_STATE, save("[main]\nWirelessEnabled=true\nWWANEnabled=false\n"))
    assert image.doctor() == []


def test_a_masked_manager_switches_nothing(image):
    enable(image, "connman")
    image.only("wifi-disabled", "warning")
    image.link("/etc/systemd/system/connman.service", "/dev/null")
    assert image.doctor() == []


def test_connmans_switches(image):
    image.write("/etc/init.d/S45connman", "#!/bin/sh\n", 0o755)
    assert "its default" in image.only("wifi-disabled", "warning")[0]
    image.write("/etc/connman/main.conf", "[General]\nDefaultEnabledTechnologies=ethernet,wifi\n")
    assert image.doctor() == []
    image.write(CONNMAN_STATE, "[WiFi]\nEnable=false\n[Wired]\nEnable=true\n")
    assert "`connmanctl enable wifi`" in image.only("wifi-disabled", "warning")[1]
    image.write(CONNMAN_STATE, "[global]\nOfflineMode=true\n[WiFi]\nEnable=true\n")
    assert "`connmanctl disable offline`" in image.only("wifi-disabled", "warning")[1]


@pytest.mark.parametrize(("zone", "sent"), [("Europe/Paris", "FR"), ("Europe/Oslo", "DE")])
def test_connman_follows_the_time_zone(image, zone, sent):
    image.install_regd(config='country = "NO"')
    set_zone(image, zone)
    image.write("/etc/connman/main.conf", "[General]\nRegdomFollowsTimezone = true\n")
    message, remedy = image.only("country-conflict", "warning")
    assert f"{sent} in /etc/connman/main.conf" in message
    assert "replaces it: ConnMan" in message
    assert "RegdomFollowsTimezone = false" in remedy
    image.write("/etc/connman/main.conf", "[General]\nRegdomFollowsTimezone = false\n")
    assert image.doctor() == []


def test_fedoras_script_falls_back_to_the_time_zone(image):
    image.install_regd(config='country = "DE"')
    set_zone(image, "America/New_York")
    add_script(image, "/usr/sbin/setregdomain", ". /etc/sysconfig/regdomain; ls /etc/localtime")
    message, remedy = image.only("country-conflict", "warning")
    assert f"US in {RULE} (the time zone)" in message
    assert "replaces it: setregdomain (run by udev)" in message
    assert "/etc/sysconfig/regdomain" in remedy
    image.write("/etc/sysconfig/regdomain", "COUNTRY=DE\n")
    assert image.doctor() == []


def test_archs_script_overrides_regd_and_reads_only_its_own_file(image):
    add_script(image, "/usr/bin/set-wireless-regdom", ". /etc/conf.d/wireless-regdom")
    image.write("/etc/conf.d/wireless-regdom", 'WIRELESS_REGDOM="US"\n')
    image.write("/etc/default/crda", "REGDOMAIN=FR\n")
    assert image.only("country-unused", "warning")[0].startswith("/etc/default/crda names FR")
    image.install_regd(config='country = "DE"')
    assert "replaces it: set-wireless-regdom" in image.only("country-conflict", "warning")[0]
    image.link("/etc/udev/rules.d/85-regulatory.rules", "/dev/null")
    assert "regd.toml wins." in image.only("country-conflict", "warning")[0]


@pytest.mark.parametrize(
    ("path", "text"),
    [
        (RULE, 'ACTION=="add", SUBSYSTEM=="ieee80211", RUN+="/sbin/iw reg set US"\n'),
        ("/etc/rc.local", "#!/bin/sh\niw reg set US # not iw reg set JP\n"),
        ("/etc/config/wireless", "option country 'US'\noption country 'DE'\n"),
    ],
)
def test_a_country_in_a_command_or_on_one_radio(image, path, text):
    image.install_regd(config='country = "DE"')
    image.write(path, text, 0o755)
    assert f"US in {path}" in image.only("country-conflict", "warning")[0]


@pytest.mark.parametrize("path", [SEED, "/etc/cloud/cloud.cfg.d/90-wifi.cfg"])
@pytest.mark.parametrize(
    "text", [wifis("wlan0: {regulatory-domain: GB}"), "wifis: {w: {regulatory-domain: GB}}"]
)
def test_cloud_init(image, path, text):
    image.install_regd(config='country = "DE"')
    image.write(path, text)
    message, _ = image.only("country-conflict", "warning")
    assert f"GB in {path}" in message
    assert "replaces it: cloud-init" in message


@pytest.mark.parametrize(
    ("path", "text", "cause"),
    [
        ("/var/lib/cloud/instance/boot-finished", "", "only at the first boot"),
        ("/etc/cloud/cloud-init.disabled", "", "is disabled"),
        ("/etc/cloud/cloud.cfg.d/99.cfg", "network: {config: disabled}", "99.cfg turns off"),
    ],
)
def test_a_seed_that_cloud_init_does_not_apply(image, path, text, cause):
    image.write(SEED, wifis("wlan0: {regulatory-domain: GB}"))
    image.write(path, text)
    assert cause in image.only("country-unused", "warning")[0]
    image.write("/etc/netplan/50-cloud-init.yaml", wifis("wlan0: {regulatory-domain: GB}"))
    assert image.doctor() == []


def test_cloud_init_takes_norway_for_false(image):
    image.write(SEED, wifis("wlan0: {regulatory-domain: NO}"))
    assert "quotes" in image.only("country-invalid", "error")[1]
    image.write(SEED, wifis('wlan0: {regulatory-domain: "NO"}'))
    assert image.doctor() == []


@pytest.mark.parametrize(
    "text",
    [
        wifis("wlan0: {regulatory-domain: NO}"),
        wifis("wlan0: {regulatory-domain: !!str NO}"),
        wifis("wlan0: {Regulatory-Domain: \u201cno\u201d}"),
        wifis("wlan0:", "  regulatory-domain:", "    NO"),
        wifis("wlan0:", "  regulatory-domain: >", "    NO"),
        wifis("a: {regulatory-domain: &cc NO}", "wlan0: {regulatory-domain: *cc}"),
        wifis("a: &a {regulatory-domain: NO}", "wlan0: {<<: [*a]}"),
        wifis("wlan0: &self {<<: *self, regulatory-domain: NO}", "b: {regulatory-domain: }"),
        wifis("wlan0:", "  regulatory-domain: NO", "  access-points: {regulatory-domain: US}"),
    ],
)
def test_netplan_in_any_style(image, text):
    image.install_regd(config='country = "NO"')
    image.write("/etc/netplan/wifi.yaml", text)
    assert image.doctor() == []
    image.install_regd(config='country = "DE"')
    assert "NO in /etc/netplan/wifi.yaml (wlan0)" in image.only("country-conflict", "warning")[0]


def test_netplan_has_a_country_for_each_interface(image):
    both = wifis("wlan0: {regulatory-domain: GB}", "wlan1: {regulatory-domain: DE}")
    image.write("/etc/netplan/10.yaml", both)
    message, _ = image.only("country-conflict", "warning")
    assert "GB in /etc/netplan/10.yaml (wlan0); DE in /etc/netplan/10.yaml (wlan1)" in message
    image.write("/lib/netplan/20.yaml", wifis("wlan0: {regulatory-domain: DE}"))
    assert image.doctor() == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f'regulatory-domain: GB\npassword: "{SECRET}', "not valid YAML at line 2"),
        ("regulatory-domain: " + "[" * 900, "not valid YAML"),
        (wifis(*(f"w{n}: {{regulatory-domain: GB}}" for n in range(300))), "limit of 256"),
    ],
    ids=["unclosed", "deep", "wide"],
)
def test_yaml_that_cannot_be_read(image, text, words):
    image.write("/etc/netplan/wifi.yaml", text)
    message, _ = image.only("not-checked", "info")
    assert words in message
    assert SECRET not in message


def test_without_pyyaml(image, monkeypatch):
    monkeypatch.setitem(sys.modules, "yaml", None)
    image.write("/etc/netplan/wifi.yaml", wifis("wlan0: {}", "# regulatory-domain: GB"))
    assert image.doctor() == []
    image.write("/etc/netplan/wifi.yaml", wifis("wlan0: {regulatory-domain: GB}"))
    assert "python3-yaml" in image.only("not-checked", "info")[1]


def test_openwrt(image):
    image.path("/lib/firmware/regulatory.db.p7s").unlink()
    image.write("/lib/modules/6.6.73/cfg80211.ko", b"\x7fELF regulatory.db\0")
    assert image.doctor() == []
    image.write("/lib/modules/6.6.73/cfg80211.ko", b"\x7fELF regulatory.db.p7s\0")
    image.only("database-unsigned", "error")


def test_nixos(image):
    image.add_module("sforshee")
    system = "/nix/store/aaaa-nixos-system"
    shutil.move(image.path("/lib/modules"), image.path("/nix/store/bbbb-linux/lib/modules"))
    for path in image.path("/lib/firmware").iterdir():
        packed = zstandard.compress(path.read_bytes())
        image.write(f"/nix/store/cccc-firmware/lib/firmware/{path.name}.zst", packed)
    shutil.rmtree(image.path("/lib"))
    image.link("/nix/var/nix/profiles/system", "system-1-link")
    image.link("/nix/var/nix/profiles/system-1-link", system)
    image.link(f"{system}/firmware", "/nix/store/cccc-firmware/lib/firmware")
    assert image.doctor() == []

    image.write(f"{system}/kernel-params", "loglevel=4 cfg80211.ieee80211_regdom=DE")
    image.write(f"{system}/etc/modprobe.d/nixos.conf", "options cfg80211 ieee80211_regdom=FR\n")
    assert "kernel-params wins" in image.only("country-conflict", "warning")[0]
    image.link(f"{system}/kernel-modules", "/nix/store/bbbb-linux")
    assert "lacks the certificate of wens" in image.doctor()[0]["message"]
