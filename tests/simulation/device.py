"""The Controller on a simulated device: the kernel, the clock, the files and the daemon's I/O."""

import errno
import functools
import json

from regd.answer.verified import verify_and_encode
from regd.bus.report import status_json
from regd.database.binary import parse_binary
from regd.database.search import DatabaseFiles
from regd.errors import RegdError
from regd.hints import events
from regd.hints.events import AnswerResult, Hint
from regd.hints.snapshot import Radio, Snapshot
from regd.hints.transitions import Initiator
from regd.kernel.narrowing import decode_answer
from regd.kernel.set_reg import NO_LIMIT, NO_RULES, choose_answer
from regd.policy import messages
from regd.policy.cell import Network
from regd.policy.controller import Controller
from regd.policy.country_sources import CountrySources
from regd.policy.messages import PRIVATE_CODE
from regd.policy.readout import Interface, InterfaceType, Readout
from regd.rules.domain import DfsRegion, Domain, Flag, Rule
from regd.rules.excess import ChannelTable, Tuning
from regd.rules.spectrum import Chandef
from regd.sources.config import parse_config, valid_config_state
from regd.sources.config_files import DEFAULT_CONFIG_PATH
from regd.sources.mcc import resolve_network
from simulation.cfg80211 import CHANNELS_MHZ, GRACE_S, Cfg80211

_ANSWERS = {
    0: AnswerResult.TAKEN,
    errno.EALREADY: AnswerResult.UNCHANGED,
    errno.EINVAL: AnswerResult.REFUSED,
}
_MOST_TURNS = 200  # in one wait; more is a storm

_parsed = functools.cache(lambda data: parse_binary(data, "regulatory.db"))
_channel_table = functools.cache(ChannelTable)


@functools.cache
def _answers(data):
    return verify_and_encode(DatabaseFiles("regulatory.db", data, "", None), [], True)[1]


@functools.cache
def decoded(code, answer):
    region, rules = decode_answer(answer)
    made = (
        Rule(a, b, width, eirp, gain, Flag(f), cac) for f, a, b, width, gain, eirp, cac in rules
    )
    return Domain(code, tuple(made), DfsRegion(region)) if rules else None


@functools.cache
def _config(text, last_valid):
    return parse_config([(DEFAULT_CONFIG_PATH, text.encode())], last_valid)


@functools.cache
def _stored(config):
    return json.dumps({"version": 1} | valid_config_state(config, DEFAULT_CONFIG_PATH)).encode()


class SimulatedDevice:
    """With `kernel_has_file`, the kernel loads the same database. Otherwise it asks regd."""

    def __init__(self, database, config="", kernel_has_file=True, parameter=None, running=True):
        self.now_s = 1000.0
        self.database, self.config_text = database, config
        self.kernel_has_file = kernel_has_file
        self.kernels_database = None  # if its file is another than regd's
        self.controller = self.kernel = None
        self.slots = {}
        self.actions = []  # each with its time
        self._parameter = parameter
        self._news = []
        self._limit, self._answer_once = NO_LIMIT, None
        self._lasting = self._this_boot = self._last_valid = None
        if running:
            self.start()

    # What a scenario does. guest.inside.walk has the same methods for the real thing.

    def load_kernel(self):
        self.slots = {}
        self._post(events.KernelFound(True, self._parameter))
        self.kernel = Cfg80211(
            lambda: self.now_s, self._on_uevent, self._post, self._firmware, self._parameter
        )
        self.kernel.start()

    def plug(self, slot, habits):
        self.unplug(slot)
        self.slots[slot] = self.kernel.add_radio(**habits)

    def unplug(self, slot):
        if slot in self.slots:
            self.kernel.remove_radio(self.slots.pop(slot))

    def start_ap(self, slot, channel):
        if slot in self.slots and self.slots[slot].mhz is None:
            self.kernel.start_ap(self.slots[slot], CHANNELS_MHZ[channel])

    def stop_ap(self, slot):
        if slot in self.slots:
            self.kernel.stop(self.slots[slot])

    def join(self, code):
        if self.slots["station"].mhz is None:
            self.kernel.start_ap(self.slots["neighbour"], CHANNELS_MHZ[1])
            self.kernel.associate(self.slots["station"], CHANNELS_MHZ[1], code)

    def leave(self):
        self.stop_ap("station")
        self.stop_ap("neighbour")

    def hint(self, code):
        self.kernel.hint(code)

    def choose(self, code):
        if code is None or self.controller.settings.permits(code):
            self.tell(messages.UserChose(code))

    def report_network(self, mcc):
        self.tell(messages.NetworkReported("bus", mcc and Network(mcc, "01")))

    def update(self, database):
        self.database = database
        self.tell(self._served())

    def configure(self, text):
        self.config_text = text
        if not (config := self._load_config()).problems:
            self.tell(messages.Configured(config))

    def stop(self):
        self.controller, self._answer_once = None, None

    def start(self):
        config, served = self._load_config(), self._served()
        sources = CountrySources(config, served.database.domains, resolve_network)
        if self._lasting:
            sources.restore_lasting(self._lasting, self.now_s)
        if self._this_boot:
            sources.restore_this_boot(self._this_boot, self.now_s)
        self.controller, self._news = Controller(sources, served, self.now_s), []
        self._limit = config.settings.permitted_countries, config.settings.answer_ceilings(None)
        if self.kernel:
            self._post(events.KernelFound(False, self._parameter))
            if not self.kernel.last.processed:
                self._on_uevent(self.kernel.last.code)
                self.kernel.resume()

    def restart(self):
        self.stop()
        self.start()

    def install(self):
        """A first start since the boot."""
        self._this_boot = None
        self.start()

    def settle(self):
        """Let regd act, the kernel's 60 s pass, and regd act again."""
        self.wait(GRACE_S + 10)

    def observe(self):
        kernel, status = self.kernel, self.status()
        limits = {radio["phy"]: radio["limits"] for radio in status["radios"]} if status else {}
        return {
            "country": kernel.domain.alpha2,
            "status": status
            and (status["state"], status["requested"], status["deferred"] is not None),
            "radios": {
                slot: {
                    "self_managed": radio.self_managed,
                    "own": radio.private and radio.private.alpha2,
                    "table": _plain_table(radio.table),
                    "mhz": radio.mhz,
                    "power_dbm": radio.power_dbm if isinstance(slot, int) else None,
                    "said_wider": limits.get(f"phy{radio.wiphy}") == "wider",
                }
                for slot, radio in self.slots.items()
            },
        }

    # For tests of single cases.

    def status(self):
        if not (controller := self.controller):
            return None
        return status_json(
            controller.tracker,
            controller.decision,
            controller.apply_status,
            controller.reviews,
            controller.deferred,
        )

    def performed(self, kind):
        return [action for _, action in self.actions if isinstance(action, kind)]

    def journal(self):
        loud = (a for a in self.performed(messages.Announce) if a.loudness.name != "SILENT")
        return [action.entry.reason for action in loud]

    def wait(self, seconds):
        end_s = self.now_s + seconds
        for _ in range(_MOST_TURNS):
            self._take_kernel_events()
            kernel, wake_at_s = self.kernel, self.controller and self.controller.wake_at_s
            timers_s = (kernel.timeout_at_s, kernel.grace_ends_at_s) if kernel else ()
            due_s = min(filter(None, (wake_at_s, *timers_s)), default=end_s + 1)
            if due_s > end_s:
                self.now_s = end_s
                return
            self.now_s = max(self.now_s, due_s)
            if due_s == wake_at_s:
                self.tell(messages.TimerFired())
            else:
                kernel.run_timers()
        raise AssertionError(f"regd does not come to rest: {self.actions[-12:]}")

    def tell(self, event):
        for action in self.controller.handle(event, self.now_s):
            self.actions.append((self.now_s, action))
            self._carry_out(action)

    # The daemon's I/O.

    def _firmware(self):
        data = self.kernels_database or self.database
        return _parsed(data).domains if self.kernel_has_file else None

    def _served(self):
        is_shared = self.kernel_has_file and not self.kernels_database
        return messages.ServedRules(_parsed(self.database), None, is_shared)

    def _load_config(self):
        config = _config(self.config_text, self._last_valid)
        if not config.problems:
            self._last_valid = _stored(config)
        return config

    def _post(self, event):
        if self.controller:
            self._news.append(event)

    def _take_kernel_events(self):
        while self._news:
            self.tell(self._news.pop(0))

    def _on_uevent(self, code):
        if not self.controller:
            return
        answer = choose_answer(_answers(self.database), code, self._limit)
        if self._answer_once and self._answer_once[0] == code:
            answer, self._answer_once = self._answer_once[1], None
        if answer is None:
            self._post(events.Asked(code, AnswerResult.WITHHELD))
            return
        position = len(self._news)  # the responder posts this before it reads the events
        domain = None if answer == NO_RULES else decoded(code, answer)
        result = self.kernel.set_reg(code, domain)
        self._news.insert(
            position, events.Asked(code, _ANSWERS[result] if domain else AnswerResult.DECLINED)
        )

    def _carry_out(self, action):
        match action:
            case messages.ReadBack():
                self.tell(messages.Observed(self.kernel and self._read(action.with_tables)))
            case messages.LimitAnswers():
                self._limit = action.permitted, action.ceilings
            case messages.Save():
                self._lasting, self._this_boot = action.lasting, action.this_boot
            case messages.Announce() | messages.Publish():
                pass
            case messages.Reload() if not self.kernel_has_file:
                self.tell(messages.Failed(action, RegdError("the kernel finds no regulatory.db")))
            case _:
                self._perform(action)
                self.tell(messages.Done(action))

    def _perform(self, action):
        kernel = self.kernel
        match action:
            case Hint():
                kernel.hint(action.country, action.initiator is Initiator.CELL_BASE)
            case messages.ForceRestore():
                self._answer_once = PRIVATE_CODE, NO_RULES
                self._perform(Hint(action.initiator, PRIVATE_CODE))
            case messages.LeaveWorld():
                self._answer_once = PRIVATE_CODE, _answers(self.database)["00"]
                kernel.hint(PRIVATE_CODE)
            case messages.Reload():
                self._answer_once = action.decline and (action.decline, NO_RULES)
                kernel.reload()
            case messages.FreeQueue():
                kernel.set_reg(kernel.last.code, None)
                kernel.resume()
            case messages.StopInterface():
                kernel.stop(self._radio_of(action.interface))
            case messages.LimitPower(whole_radio=True):  # as hwsim on Linux 6.12
                radio = self._radio_of(action.interface)
                if radio.user_power_dbm != action.limit_dbm:
                    radio.user_power_dbm = action.limit_dbm
                    radio.apply_power()

    def _radio_of(self, interface):
        return next(radio for radio in self.kernel.radios if radio.wiphy == interface.wiphy)

    def _read(self, with_tables):
        kernel = self.kernel
        radios = tuple(
            Radio(r.wiphy, f"phy{r.wiphy}", r.private, r.self_managed, r.cell_base, r.driver)
            for r in kernel.radios
        )
        interfaces = tuple(_interface(r.wiphy, r.role, r.mhz, r.power_dbm) for r in kernel.radios)
        tables = None
        if with_tables:
            tables = {radio.wiphy: _channel_table(radio.rows()) for radio in kernel.radios}
        return Readout(Snapshot(kernel.domain, kernel.last.cell_base, radios), interfaces, tables)


@functools.lru_cache(maxsize=256)
def _interface(wiphy, role, mhz, power_dbm):
    links = (Tuning(mhz * 1000, (Chandef(mhz * 1000, 20),)),) if mhz else ()
    kind = InterfaceType(role)
    return Interface(wiphy, 100 + wiphy, f"wlan{wiphy}", kind, True, bool(mhz), links, power_dbm)


@functools.cache
def _plain_table(table):
    return {
        row.freq_khz // 1000: (row.max_power_dbm, row.no_ir, row.radar, row.indoor_only)
        for row in table
        if not row.disabled
    }
