"""The Wi-Fi modules, simulated radios, and where the database lies."""

import contextlib
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from harness.inside import netlink
from harness.inside.netlink import string, u32
from harness.inside.system import run
from harness.inside.waiting import wait_until

PRISTINE = Path("/usr/share/regd-test/regdb")
REBUILT = Path("/usr/share/regd-test/modules")
DATABASE_PLACES = {"firmware": Path("/lib/firmware"), "crda": Path("/usr/lib/crda")}
SIGNATURES = {"debian": "regulatory.db.p7s", "upstream": "regulatory.db.p7s-upstream"}
HWSIM_PARAMETERS = Path("/sys/module/mac80211_hwsim/parameters")
CFG80211_PARAMETERS = Path("/sys/module/cfg80211/parameters")
HWSIM_DEVICES = Path("/sys/class/mac80211_hwsim")

NEW_RADIO, DEL_RADIO = 4, 5
RADIO_ID, HINT_ALPHA2, CUSTOM_REG, STRICT_REG, RADIO_NAME = 10, 11, 12, 13, 17


@dataclass(frozen=True)
class Radio:
    id: int
    wiphy: int
    name: str
    interface: str | None


def place_database(where, signature="debian"):
    folder = DATABASE_PLACES[where]
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(PRISTINE / "regulatory.db", folder / "regulatory.db")
    shutil.copyfile(PRISTINE / SIGNATURES[signature], folder / "regulatory.db.p7s")


def remove_database(where):
    for name in ("regulatory.db", "regulatory.db.p7s"):
        (DATABASE_PLACES[where] / name).unlink(missing_ok=True)


def load_wifi(radios=1, regtest=None, regdom=None, rebuilt=False, quick=False):
    """Load the modules and return the radios. `rebuilt` needs Guest.provide_rebuilt_modules.

    `quick` is `rebuilt` with a radar check of 0.2 s, and a kernel that takes unsigned databases.
    """
    rebuilt = rebuilt or quick
    if os.path.exists("/sys/module/cfg80211") and (regdom or rebuilt):
        raise RuntimeError("cfg80211 is loaded already, perhaps by regd; call unload_wifi() first")
    if HWSIM_PARAMETERS.exists():
        raise RuntimeError("hwsim is loaded already; call new_radio() or unload_wifi()")
    core_options = [f"ieee80211_regdom={regdom}"] if regdom else []
    core_options += ["cac_ms=200", "accept_unsigned=1"] if quick else []
    hwsim_options = [f"radios={radios}"] + ([f"regtest={regtest}"] if regtest else [])
    if rebuilt:
        run(["modprobe", "rfkill"])
        run(["insmod", REBUILT / "cfg80211.ko", *core_options])
        run(["modprobe", "-a", "mac80211", "ath"])
        run(["insmod", REBUILT / "mac80211_hwsim.ko", *hwsim_options])
    else:
        if core_options:
            run(["modprobe", "cfg80211", *core_options])
        run(["modprobe", "mac80211_hwsim", *hwsim_options])
    wait_until(lambda: not os.path.exists("/run/udev/queue"), 30, "udev", interval=0.02)
    return list_radios()


def unload_wifi():
    modules = ("mac80211_hwsim", "ath", "mac80211", "cfg80211")

    def unloaded():
        loaded = [name for name in modules if os.path.exists(f"/sys/module/{name}")]
        return not loaded or run(["rmmod", *loaded], check=False).returncode == 0

    # Any nl80211 request that is under way holds cfg80211 for a moment.
    wait_until(unloaded, 30, "the modules to unload")


def list_radios():
    ids = sorted(int(device.name.removeprefix("hwsim")) for device in HWSIM_DEVICES.iterdir())
    return [_radio(radio_id) for radio_id in ids]


def new_radio(alpha2=None, custom=None, strict=False, name=None, **habits):
    """Add a radio that hints `alpha2`, or has hwsim's custom domain number `custom`.

    The `habits` are the parameters in radio_habits.h.
    """
    attributes = {
        HINT_ALPHA2: None if alpha2 is None else string(alpha2),
        CUSTOM_REG: None if custom is None else u32(custom),
        STRICT_REG: b"" if strict else None,
        RADIO_NAME: None if name is None else string(name),
    }
    with _habits_set(habits):
        radio_id, _ = netlink.request("MAC80211_HWSIM", NEW_RADIO, attributes)
    return _radio(radio_id)


def del_radio(radio):
    netlink.request("MAC80211_HWSIM", DEL_RADIO, {RADIO_ID: u32(radio.id)})


def end_grace_period():
    """Have the rebuilt cfg80211 do now what it does 60 s after a hint."""
    (CFG80211_PARAMETERS / "end_grace").write_text("1")


@contextlib.contextmanager
def _habits_set(habits):
    with contextlib.ExitStack() as undo:
        for name, value in habits.items():
            parameter = HWSIM_PARAMETERS / name
            if not parameter.exists():
                raise RuntimeError(f"{name} needs load_wifi(rebuilt=True)")
            undo.callback(parameter.write_text, parameter.read_text())
            parameter.write_text(str(int(value)))
        yield


def _radio(radio_id):
    device = HWSIM_DEVICES / f"hwsim{radio_id}"
    [phy] = (device / "ieee80211").iterdir()
    interface = min((link.name for link in device.glob("net/*")), default=None)
    return Radio(radio_id, int((phy / "index").read_text()), phy.name, interface)
