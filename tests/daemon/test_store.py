"""Stored state."""

import json
import os
import random
import signal
import time

import pytest

from regd.daemon.store import StateStore
from regd.policy.cell import Network
from regd.policy.country_sources import CountrySources
from regd.policy.settings import CellMode, CellSettings, Config, Settings
from regd.sources.mcc import resolve_network

REMEMBERING = Config(Settings(cell=CellSettings(mode=CellMode.USER, remember=True)))
# As the first release wrote it. Every later one must read this.
VERSION_1 = '{"version": 1, "user_country": "DE", "cell": {"country": "FR"}}'
VERSION_1_THIS_BOOT = """{"version": 1, "unsaved": {"user_country": "US"}, "outside_country": "JP",
"cell": {"country": "FR", "held": {"network": "208-01", "since_s": 40.0}, "unbacked_since_s": null,
"change": null, "modems": {"bus": {"network": "208-01", "since_s": 40.0}}, "awaited": {}},
"owns_country": true, "sent_cell_base": true, "followed_ie": "DE", "narrowed": "FR"}"""


@pytest.fixture
def folders(tmp_path, monkeypatch):
    for name in ("state", "runtime"):
        (tmp_path / name).mkdir()
        monkeypatch.setenv(f"REGD_{name.upper()}_DIRECTORY", str(tmp_path / name))
    return tmp_path


class Stored(CountrySources):
    """The sources with their files, joined as the daemon joins them."""

    def __init__(self):
        super().__init__(REMEMBERING, {}, resolve_network)
        self.store = StateStore()
        self.store.load(self, now_s=50)

    @property
    def problems(self):
        return self.store.problems

    def save(self, retry=False):
        self.store.save(self.lasting_state(), self.this_boot_state(), retry)

    def set_user_country(self, country):
        self.stored_country = country
        self.save(retry=True)


start = Stored


def reboot(folders):
    (folders / "runtime/state.json").unlink(missing_ok=True)
    return start()


def test_version_1_is_read_and_written(folders):
    (folders / "state/state.json").write_text(VERSION_1)
    sources = start()
    assert (sources.stored_country, sources.cell.candidate(50).country) == ("DE", "FR")
    sources.set_user_country("US")
    written = json.loads((folders / "state/state.json").read_text())
    assert written == json.loads(VERSION_1) | {"user_country": "US"}


def test_the_first_releases_state_of_this_boot_is_read_whole(folders):
    (folders / "runtime/state.json").write_text(VERSION_1_THIS_BOOT)
    sources = start()
    assert (sources.problems, sources.stored_country) == ([], "US")
    old = json.loads(VERSION_1_THIS_BOOT)
    del old["version"], old["unsaved"]
    assert sources.this_boot_state() == old | {"settled_goal": None}


def test_a_restart_keeps_more_than_a_reboot(folders):
    sources = start()
    sources.save()
    assert os.listdir(folders / "state") == []  # nothing to store, so no write to flash
    sources.set_user_country("DE")
    sources.outside_country, sources.memory.sent_cell_base = "JP", True
    sources.cell.report("bus", Network("208", "01"), 50)
    sources.save()

    again = start()
    assert (again.outside_country, again.memory.sent_cell_base) == ("JP", True)
    assert again.cell.to_json(60)["network"] == "208-01"
    again = reboot(folders)
    assert (again.stored_country, again.outside_country) == ("DE", None)
    assert again.cell.to_json(60)["state"] == "remembered"


@pytest.mark.parametrize(
    "damaged",
    [
        b"",
        bytes(64),
        VERSION_1[:30].encode(),
        b"[]",
        b"[" * 5000,
        b'{"version": 2, "user_country": "DE"}',
        b'{"version": 1, "user_country": "\\u001b["}',
        b'{"version": 1, "user_country": "DE", "cell": 7}',
    ],
    ids=range(8),
)
def test_a_damaged_file_is_set_aside_and_reported(folders, damaged):
    for number in (1, 2):
        (folders / "state/state.json").write_bytes(damaged)
        sources = start()
        assert sources.stored_country is None
        assert "set aside" in sources.problems[0]
        assert (folders / f"state/state.json.damaged-{number}").read_bytes() == damaged


def test_a_disk_that_cannot_be_written_costs_only_the_reboot(folders):
    (folders / "state").rmdir()
    sources = start()
    sources.set_user_country("DE")
    assert "until the next reboot" in sources.problems[0]

    (folders / "state").mkdir()
    restarted = start()
    assert restarted.stored_country == "DE"
    restarted.save()
    assert reboot(folders).stored_country == "DE"


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_kill_at_any_moment_leaves_a_whole_file(folders):
    chance = random.Random(1)
    start().set_user_country("DE")
    for _ in range(30):
        if (writer := os.fork()) == 0:
            try:
                sources = start()
                while True:
                    sources.set_user_country("FR" if sources.stored_country == "DE" else "DE")
            finally:
                os._exit(1)
        time.sleep(chance.uniform(0.002, 0.02))
        os.kill(writer, signal.SIGKILL)
        os.waitpid(writer, 0)
        survivor = reboot(folders)
        assert (survivor.stored_country in ("DE", "FR"), survivor.problems) == (True, [])
    assert os.listdir(folders / "state") == ["state.json"]
