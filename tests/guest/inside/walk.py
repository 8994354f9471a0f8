"""The steps of simulation.scenario, on the real kernel with the real service."""

import contextlib
import json
import os
import time
from pathlib import Path

from guest.inside.flood import BusClient
from harness.inside import beacons, wifi, witness
from harness.inside.association import AccessPoint, Station, frequency_mhz
from harness.inside.system import run, write
from harness.inside.waiting import wait_until

CONFIG = Path("/etc/regd/regd.toml")
QUIET_S = 0.1


class RealDevice:
    def __init__(self, database, config, kernel_has_file, channels_mhz):
        self._database = wifi.DATABASE_PLACES["firmware" if kernel_has_file else "crda"]
        self._database /= "regulatory.db"
        self._channels_mhz = channels_mhz
        self._bus, self._is_running = BusClient(), False
        self.slots = {}
        self._programs = contextlib.ExitStack()
        write(self._database, database)
        CONFIG.write_text(config)
        run(["systemctl", "stop", "systemd-udevd*"])  # it would only slow each new radio
        self.start()

    def load_kernel(self):
        wifi.load_wifi(radios=0, quick=True)
        self._events = witness.Events()

    def plug(self, slot, habits):
        self.slots[slot] = radio = wifi.new_radio(**habits)
        if slot == "neighbour":
            self._neighbour = self._programs.enter_context(AccessPoint(radio))
        elif slot == "station":
            self._station = self._programs.enter_context(Station(radio))

    def unplug(self, slot):
        if slot in self.slots:
            wifi.del_radio(self.slots.pop(slot))

    def start_ap(self, slot, channel):
        radio = self.slots.get(slot)
        if radio and not witness.interfaces()[radio.interface].on_air:
            beacons.start(radio, frequency_mhz(channel))

    def stop_ap(self, slot):
        if slot in self.slots:
            beacons.stop(self.slots[slot])

    def join(self, code):
        if not self._station.connected():
            self._neighbour.start(1, code)
            self._station.associate(1)

    def leave(self):
        self._station.disconnect()
        self._neighbour.stop()

    def hint(self, code):
        witness.user_hint(code)

    def choose(self, code):
        self._call(*(("SetCountry", code) if code else ("ClearCountry",)))

    def report_network(self, mcc):
        self._call(*(("SetCellNetwork", mcc, "01") if mcc else ("ClearCellNetwork",)))

    def update(self, database):
        write(f"{self._database}.new", database)
        os.replace(f"{self._database}.new", self._database)
        time.sleep(0.4)  # regd lets a package manager finish first

    def configure(self, text):
        CONFIG.write_text(text)
        self._call("Reload")

    def stop(self):
        run(["systemctl", "stop", "regd"], 60)
        self._is_running = False

    def start(self):
        run(["systemctl", "start", "regd"], 90)
        self._is_running = True

    def restart(self):
        self.stop()
        self.start()

    def install(self):
        os.unlink("/run/regd/state.json")
        self.start()

    def settle(self):
        """Let regd act, the kernel's 60 s pass, and regd act again."""
        self._come_to_rest()
        before = witness.interfaces()
        wifi.end_grace_period()
        if witness.interfaces() != before:
            self._come_to_rest()

    def observe(self):
        status, interfaces = self._status(), witness.interfaces()
        domains = {domain.wiphy: domain for domain in witness.domains()}
        limits = {radio["phy"]: radio["limits"] for radio in status["radios"]} if status else {}
        radios = {}
        for slot, radio in self.slots.items():
            own, interface = domains.get(radio.wiphy), interfaces[radio.interface]
            radios[slot] = {
                "self_managed": bool(own and own.self_managed),
                "own": own and own.country,
                "table": self._table(radio),
                "mhz": interface.freq_mhz if interface.on_air else None,
                "power_dbm": interface.power_dbm
                if interface.on_air and slot in (0, 1, 2)
                else None,
                "said_wider": limits.get(radio.name) == "wider",
            }
        shown = status and (status["state"], status["requested"], status["deferred"] is not None)
        return {"country": domains[None].country, "status": shown, "radios": radios}

    def close(self):
        self._programs.close()

    def _table(self, radio):
        rows = witness.channels(radio.wiphy)
        return {
            mhz: (
                row.max_power_mbm // 100,
                *(f in row.flags for f in ("no_ir", "radar", "indoor_only")),
            )
            for mhz in self._channels_mhz
            if "disabled" not in (row := rows[mhz * 1000]).flags
        }

    def _call(self, method, *arguments):
        """regd may refuse: a scenario does not know what the configuration allows."""
        try:
            self._bus.call(method, *arguments)
        except Exception as error:
            if "org.regd.Regulatory1.Error" not in str(error):
                raise

    def _status(self):
        if not self._is_running:
            return None

        def ask():
            with contextlib.suppress(Exception):  # it joins the bus a moment after it is ready
                return json.loads(self._bus.call("GetStatus").unpack()[0])

        return wait_until(ask, 30)

    def _come_to_rest(self):
        """An idle regd is never "pending", so wait until nothing moves."""
        seen, deadline = None, time.monotonic() + 120
        while time.monotonic() < deadline:
            is_eventful = bool(self._events.drain(QUIET_S))
            status = self._status()
            now = (status and status | {"cell": None}, witness.interfaces())
            if not is_eventful and now == seen and not (status and status["state"] == "pending"):
                return
            seen = now
        raise TimeoutError(f"no rest: {seen}")


_device = None


def begin(*arguments):
    global _device
    _device = RealDevice(*arguments)


def act(name, *arguments):
    return getattr(_device, name)(*arguments)
