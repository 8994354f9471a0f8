"""The Controller with the kernel's part scripted, for states that the simulated one lacks."""

import re
from dataclasses import replace
from pathlib import Path

from regd.database.model import Database, Format
from regd.errors import RegdError
from regd.hints import events
from regd.hints.events import AnswerResult, Asked, Changed, Hint
from regd.hints.snapshot import Radio, Snapshot
from regd.hints.transitions import Initiator
from regd.policy import messages
from regd.policy.cell import Network
from regd.policy.controller import Controller
from regd.policy.country_sources import CountrySources
from regd.policy.history import HISTORY_ENTRIES
from regd.policy.messages import ForceRestore, Reload
from regd.policy.readout import Readout
from regd.policy.settings import CellMode, CellSettings, Config, Settings
from regd.rules.domain import Domain, Rule
from regd.sources.mcc import resolve_network
from support.diagram import diagram

CORE, USER, DRIVER = Initiator.CORE, Initiator.USER, Initiator.DRIVER
IE, CELL = Initiator.COUNTRY_IE, Initiator.CELL_BASE


RULES = (Rule(2_402_000, 2_472_000, 40_000, 2000),)
DATABASE = Database(
    Format.V20, {code: Domain(code, RULES) for code in ("00", "DE", "FR", "JP", "US")}
)


class Rig:
    """A step that the Controller returns counts as carried out; its effect is for the test."""

    def __init__(self, fresh=True, memory=None, settings=None, radios=(), **kernel):
        self.now_s = 100.0
        sources = CountrySources(Config(settings or Settings()), DATABASE.domains, resolve_network)
        sources.memory = memory or sources.memory
        served = messages.ServedRules(DATABASE, kernel_could_load=True)
        self.controller, self.radios = Controller(sources, served, 0), radios
        self.steps, self._cell_base = [], False
        self.controller.handle(messages.Observed(None), self.now_s)
        self.controller.handle(events.KernelFound(fresh, **kernel), 0)

    @property
    def kernel_state(self):
        return self.controller.tracker.kernel_state

    @property
    def apply_status(self):
        return self.controller.apply_status

    def tell(self, *news):
        """Gives the new entries of the history."""
        actions = [action for event in news for action in self.controller.handle(event, self.now_s)]
        for step in (action for action in actions if isinstance(action, messages.Step)):
            self.steps.append(step)
            self.controller.handle(messages.Done(step), self.now_s)
        return [action.entry for action in actions if isinstance(action, messages.Announce)]

    def show(self, country, after_s=5.0, cell_base=False):
        self.now_s += after_s
        self._cell_base = cell_base
        snapshot = Snapshot(Domain(country, RULES), cell_base, self.radios)
        return self.tell(messages.Observed(Readout(snapshot, tables={})))

    def is_outside(self, *news):
        self.controller.sources.outside_country = None
        self.tell(*news)
        return self.controller.sources.outside_country is not None

    def step(self, country):
        """With `country` configured: the step taken since the last call, if any."""
        if country != self.controller.settings.country:
            self.tell(
                messages.Configured(Config(replace(self.controller.settings, country=country)))
            )
        if not self.steps:
            self.show(self.kernel_state.country, 0, self._cell_base)
        return self.steps.pop(0) if self.steps else None

    def apply(self, country):
        assert self.step(country) == Hint(USER, country)
        self.tell(Changed(USER, country))
        self.show(country)
        assert self.step(country) is None
        assert self.apply_status.state == "in-force"


def test_the_diagram_in_the_manual_comes_from_the_table():
    page = (Path(__file__).parents[2] / "docs/country.md").read_text()
    assert re.search(r"```mermaid\n(.*?)```", page, re.DOTALL)[1] == diagram()


def test_after_a_gap_it_says_unknown_and_then_learns():
    rig = Rig(fresh=False)
    rig.show("JP")
    assert rig.kernel_state.initiator == "unknown"
    assert rig.kernel_state.predict(Hint(USER, "DE")).outcome == "unknown"
    rig.step("DE")
    [entry] = rig.show("JP")
    assert entry.outcome == "ignored"
    assert rig.kernel_state.predict(Hint(USER, "FR")).outcome == "ignored"


def test_a_hint_that_could_hide_behind_an_aps_country_makes_the_restore_unknown():
    rig = Rig()
    rig.tell(Changed(USER, "FR"), Changed(IE, "DE", 1), Changed(DRIVER, None, 2))
    assert rig.kernel_state.predict_restore().outcome == "unknown"
    rig.tell(Changed(CORE, "00"), Changed(USER, "FR"))
    assert rig.kernel_state.predict_restore().country == "FR"


def test_a_snapshot_that_is_ahead_of_its_event_is_no_gap():
    rig = Rig()
    rig.tell(Changed(USER, "DE"))
    assert rig.show("98", after_s=0.01) == []
    rig.tell(Changed(DRIVER, None, 2))
    rig.radios = (Radio(2, "phy2", Domain("US", ())),)
    rig.show("98", after_s=0.01)
    assert rig.kernel_state.intersection == ["DE", "US"]


def test_a_change_without_an_event_resynchronises():
    rig = Rig()
    rig.show("FR")
    rig.show("FR", after_s=0.5)
    assert (rig.kernel_state.country, rig.kernel_state.initiator) == ("FR", "unknown")


def test_only_another_programs_hint_is_outside():
    rig = Rig(parameter="FR")
    rig.now_s = 1
    assert not rig.is_outside(Changed(CORE, "00"), Changed(USER, "FR"))
    assert rig.step("DE") == Hint(USER, "DE")
    rig.now_s += 50  # the kernel's queue stood still
    assert not rig.is_outside(Changed(USER, "DE"))
    assert rig.is_outside(Changed(USER, "US"))
    assert not rig.is_outside(Changed(CORE, "00"), Changed(USER, "US"))


def test_a_timeout_forgets_the_user_and_the_country_is_sent_again():
    rig = Rig()
    rig.apply("DE")
    rig.tell(Asked("UK", AnswerResult.WITHHELD))
    assert rig.controller.tracker.busy_until_s() > rig.now_s + 3.142
    rig.now_s += 3.142
    entries = rig.tell(Asked("00", AnswerResult.TAKEN), Changed(CORE, "00"))
    assert [entry.outcome for entry in entries] == ["timed-out", "answered", "restored"]
    assert rig.step("DE") == Hint(USER, "DE")


def test_a_disconnection_during_an_unanswered_request_frees_the_queue():
    rig = Rig()
    rig.tell(Asked("UK", AnswerResult.WITHHELD), Changed(CORE, "00"))
    readout = Readout(Snapshot(Domain("00", RULES)))
    assert messages.FreeQueue("UK") in rig.controller.handle(messages.Observed(readout), rig.now_s)


def test_a_hint_that_vanishes_in_the_world_domain_frees_the_queue():
    rig = Rig()
    assert rig.step("DE") == Hint(USER, "DE")
    readout = Readout(Snapshot(Domain("00", RULES)))
    actions = rig.controller.handle(messages.Observed(readout), rig.now_s + 3)
    assert messages.FreeQueue("??") in actions


def test_each_association_is_narrowed_at_once():
    rig = Rig(settings=Settings(country="DE", lock=True))
    rig.apply("DE")
    for _ in range(20):
        rig.tell(Changed(IE, "US", 1))
        assert rig.step("DE") == Hint(USER, "DE")
        rig.tell(Changed(USER, None))
        assert (rig.step("DE"), rig.apply_status.state) == (None, "in-force")
        rig.tell(Changed(CORE, "00"), Changed(USER, "DE"))
        rig.show("DE", after_s=1)


def test_neither_a_late_start_nor_a_gap_makes_a_hint_anothers():
    rig = Rig(fresh=False, parameter="US")
    assert not rig.is_outside(Changed(USER, "US"))
    assert rig.step("DE") == Hint(USER, "DE")
    assert not rig.is_outside(events.EventsLost(), Changed(USER, "DE"))


def test_a_restart_does_not_shake_off_an_access_point():
    rig = Rig()
    rig.apply("DE")
    rig.tell(Changed(IE, "JP", 1))
    assert rig.step("DE") is None
    restarted = Rig(
        fresh=False, settings=Settings(country="DE"), memory=rig.controller.sources.memory
    )
    restarted.show("JP")
    assert restarted.step("DE") is None


def test_a_kernel_without_crda_support_is_named_and_not_stormed():
    rig = Rig(asks_userspace=False)
    rig.show("00")
    sent = 0
    for _ in range(200):
        sent += rig.step("DE") is not None
        rig.show("00", after_s=3)
    assert sent < 15
    assert rig.apply_status.state == "blocked"
    assert "CONFIG_CFG80211_CRDA_SUPPORT" in rig.apply_status.reason


def test_a_reload_waits_while_a_hint_would_lose_its_standing():
    for change in (Changed(DRIVER, "US", 0), Changed(IE, "JP", 0)):
        rig = Rig()
        rig.tell(Asked(change.country, AnswerResult.TAKEN), change)
        assert rig.step(None) is None
        rig.tell(Changed(CORE, "00"))
        rig.show("00")
        assert rig.step(None) == Reload()


def test_a_reload_waits_while_a_beacon_hint_would_be_lost():
    rig = Rig()
    rig.tell(Asked("DE", AnswerResult.TAKEN), Changed(USER, "DE"), events.BeaconHeard(0, 5_180_000))
    assert rig.step(None) is None
    rig.tell(Changed(CORE, "00"), Changed(USER, "DE"))
    assert rig.step(None) == Reload()


def cell_rig(**kernel):
    settings = Settings(cell=CellSettings(mode=CellMode.CELL_BASE, forget_seconds=0))
    rig = Rig(settings=settings, radios=(Radio(0, "phy0", takes_cell_hints=True),), **kernel)
    rig.show("00")
    rig.tell(messages.NetworkReported("bus", Network("208", "01")))
    assert rig.step(None) == Hint(CELL, "FR")
    return rig


def withdraw_to_the_world(rig):
    rig.tell(Changed(USER, "FR"))
    rig.show("FR", cell_base=True)
    rig.tell(messages.NetworkReported("bus", None))
    assert rig.step("DE") == Hint(CELL, "00")
    rig.tell(Changed(USER, "00"))
    rig.show("00", cell_base=True)


def test_a_cell_hint_is_withdrawn_through_the_world_domain():
    rig = cell_rig()
    withdraw_to_the_world(rig)
    assert rig.step("DE") == ForceRestore(CELL)


def test_a_cell_hint_that_cannot_be_undone_ends_in_the_world_domain():
    rig = cell_rig(asks_userspace=False)
    withdraw_to_the_world(rig)
    assert rig.step("DE") == Reload()
    rig.tell(messages.Failed(Reload(), RegdError("there is no file")))
    assert rig.step("DE") is None
    assert "stays in the world domain" in rig.apply_status.reason


def test_a_capable_radio_on_a_kernel_without_the_option_is_reported():
    rig = cell_rig()
    for _ in range(10):
        rig.show("00", after_s=2)
        assert rig.step(None) in (None, Hint(CELL, "FR"))
    assert "CONFIG_CFG80211_REG_CELLULAR_HINTS" in rig.apply_status.reason


def test_another_programs_cell_hint_is_left_alone():
    rig = Rig(fresh=False)
    rig.show("FR", cell_base=True)
    assert rig.step("DE") == Hint(USER, "DE")
    rig.show("FR", cell_base=True)
    assert rig.step("DE") is None
    assert "cell-base" in rig.apply_status.reason


def test_the_history_is_bounded():
    rig = Rig()
    for _ in range(HISTORY_ENTRIES):
        rig.tell(Changed(USER, "DE"), Changed(USER, "FR"))
    assert len(rig.controller.history.entries) == HISTORY_ENTRIES
