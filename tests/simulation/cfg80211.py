"""A simulated cfg80211: its hint queue, its radios' tables, radar state and both its timers.

It shares no code with regd's model of hints. A table comes from regd.rules.channels, which the
guest compares with the kernel's for every country. tests/guest/test_walk.py holds the whole against
the real kernel.
"""

import errno
import functools
from collections import deque
from dataclasses import dataclass, field, replace

from regd.hints import events
from regd.hints.transitions import Initiator
from regd.policy.messages import InterfacesChanged
from regd.rules.channels import (
    ChannelFlag,
    DfsState,
    custom_limits,
    predict,
    predict_self_managed,
    strict_limits,
)
from regd.rules.domain import DfsRegion, Domain, Flag, Rule
from regd.rules.intersection import intersect
from regd.rules.spectrum import ChannelId, band_of
from regd.rules.world import BUILTIN_WORLD

CORE, USER, DRIVER, IE = Initiator.CORE, Initiator.USER, Initiator.DRIVER, Initiator.COUNTRY_IE
TIMEOUT_S, GRACE_S = 3.142, 60.0
# One channel from each stretch in which the scenarios' rules differ.
CHANNELS_MHZ = {
    1: 2412,
    5: 2432,
    13: 2472,
    14: 2484,
    36: 5180,
    40: 5200,
    52: 5260,
    100: 5500,
    149: 5745,
}
SLOTS = tuple(ChannelId(band_of(mhz * 1000), mhz * 1000) for mhz in CHANNELS_MHZ.values())


def _domain(code, *rules, region=DfsRegion.UNSET):
    made = (Rule(a * 1000, b * 1000, w * 1000, dbm * 100, 0, Flag(f)) for a, b, w, dbm, f in rules)
    return Domain(code, tuple(made), region)


_LOW, _UNII_1 = (2402, 2472, 40, 20, 0), (5140, 5360, 80, 30, Flag.NO_IR)
ATH_START_UP = _domain("99", _LOW, _UNII_1, (5715, 5860, 80, 30, Flag.NO_IR))
ATH_WORLD = _domain(
    "99", _LOW, (2457, 2482, 25, 20, Flag.NO_IR), _UNII_1, (5460, 5860, 80, 30, Flag.NO_IR)
)
FIXED_FIRMWARE = _domain("CA", (2402, 2472, 40, 17, 0), (5170, 5250, 80, 14, 0))
FIRMWARE_WORLD = _domain("00", _LOW)
FIRMWARE_COUNTRY = _domain(
    "", (2402, 2482, 40, 20, 0), (5170, 5250, 80, 22, 0), region=DfsRegion.ETSI
)
ATH_EEPROMS = {0: "US", 0x8114: "DE", 0x6A: None}


@dataclass
class Request:
    initiator: Initiator
    code: str
    radio: "Radio | None" = None
    cell_base: bool = False
    intersects: bool = False
    processed: bool = False


@dataclass(eq=False)
class Radio:
    wiphy: int
    strict: bool = False
    custom: bool = False
    ath: bool = False
    self_managed: bool = False
    obeys_hints: bool = False
    cell_base: bool = False
    driver: str = "mac80211_hwsim"
    private: Domain | None = None
    original: tuple = ()  # the driver's own limits
    table: tuple = ()
    cleared_mhz: set = field(default_factory=set)  # a radar check is done
    role: str = "station"
    mhz: int | None = None  # while it is on the air
    power_dbm: int | None = None
    user_power_dbm: int = 100

    def channel(self, mhz):
        return next(channel for channel in self.table if channel.freq_khz == mhz * 1000)

    def rows(self):
        return _with_radar_state(self.table, frozenset(self.cleared_mhz))

    def may_stay(self, mhz):
        channel = self.channel(mhz)
        if channel.disabled or self.role == "station":
            return not channel.disabled
        return mhz in self.cleared_mhz if channel.radar else not channel.no_ir

    def apply_power(self):
        self.power_dbm = min(self.channel(self.mhz).max_power_dbm, self.user_power_dbm)


@functools.cache
def _with_radar_state(table, cleared_mhz):
    return tuple(
        replace(row, dfs_state=DfsState.AVAILABLE) if row.freq_khz // 1000 in cleared_mhz else row
        for row in table
    )


@functools.cache
def _table(domain, original, ath):
    table = predict(domain, SLOTS, limits=original)
    return _with_ath_radar(table) if ath else table


def _with_ath_radar(table):
    forced = ChannelFlag.RADAR | ChannelFlag.NO_IR
    return tuple(
        replace(row, flags=row.flags | forced) if 5260 <= row.freq_khz / 1000 <= 5700 else row
        for row in table
    )


_intersect = functools.cache(intersect)
_strict_limits = functools.cache(lambda domain: strict_limits(domain, SLOTS))
_custom_limits = functools.cache(lambda domain: _with_ath_radar(custom_limits(domain, SLOTS)))
_firmware_table = functools.cache(lambda domain: predict_self_managed(domain, SLOTS))


class Cfg80211:
    """`ask(code)` is the uevent, `tell(event)` a multicast, and `firmware()` its own file."""

    def __init__(self, clock, ask, tell, firmware, parameter=None):
        self._clock, self._ask, self._tell, self._firmware = clock, ask, tell, firmware
        self.parameter = parameter
        self.domain = BUILTIN_WORLD
        self.last = Request(CORE, "00", processed=True)
        self.radios = []
        self.timeout_at_s = self.grace_ends_at_s = None
        self._database = firmware()
        self._queue = deque()
        self._saved_user = self._cached_user = None
        self._next_wiphy = 0
        self._is_working = False

    def start(self):
        self._restore(forget_user=False)
        self._work()

    # Userspace and drivers.

    def hint(self, code, cell_base=False):
        self._queue.append(Request(USER, code, cell_base=cell_base))
        self._work()

    def set_reg(self, code, domain):
        """Gives the errno. A `domain` of None has no rules."""
        last = self.last
        if last.processed or last.code != code:
            return errno.EINVAL
        result = self._take(last, domain)
        if result == errno.EINVAL:
            self._restore(forget_user=last.initiator is USER)
        else:
            if not result:
                self._update_all()
                self._announce(last)
            last.processed, self.timeout_at_s = True, None
        return result

    def reload(self):
        if (database := self._firmware()) is None:
            return errno.ENOENT
        self._database = database
        self._look_up(Request(CORE, self.domain.alpha2))
        self._work()
        return 0

    def add_radio(self, alpha2=None, eeprom=None, **habits):
        radio = Radio(self._next_wiphy, **habits)
        self._next_wiphy += 1
        if eeprom is not None:
            alpha2 = ATH_EEPROMS[eeprom]
            radio.ath = radio.strict = radio.custom = True
            radio.private = ATH_START_UP if alpha2 else ATH_WORLD
            radio.original = radio.table = _custom_limits(radio.private)
            self._tell(events.OwnDomainSet(radio.wiphy, "99", False))
        radio.self_managed |= radio.obeys_hints
        self.radios.append(radio)
        self._tell(events.RadioAdded(radio.wiphy, f"phy{radio.wiphy}"))
        if radio.self_managed:
            self._set_firmware_domain(
                radio, FIRMWARE_WORLD if radio.obeys_hints else FIXED_FIRMWARE
            )
            if self.last.initiator is USER:
                self._notify(radio, self.last.code)
        radio.table = radio.table or _table(BUILTIN_WORLD, (), False)
        self._update(radio)
        if alpha2:
            radio.custom = False
            self._queue.append(Request(DRIVER, alpha2, radio))
        self._work()
        return radio

    def remove_radio(self, radio):
        self.stop(radio)
        self.radios.remove(radio)
        if self.last.radio is radio:
            self.last.radio = None
        self._tell(events.RadioRemoved(radio.wiphy))

    def start_ap(self, radio, mhz):
        """With the radar check that comes first, if any. Gives whether it beacons."""
        radio.role = "ap"
        ruling = radio.private if radio.self_managed else self.domain
        if radio.channel(mhz).radar:
            if not ruling.dfs_region:
                return False
            radio.cleared_mhz.add(mhz)
        if radio.may_stay(mhz):
            self._go_on_air(radio, mhz)
        return radio.mhz is not None

    def associate(self, radio, mhz, code):
        self._go_on_air(radio, mhz)
        if not (self.last.initiator is IE and self.last.radio):
            self._queue.append(Request(IE, code, radio))
            self._work()

    def stop(self, radio):
        if radio.mhz is None:
            return
        radio.mhz = radio.power_dbm = None
        self._tell(InterfacesChanged())
        is_idle = all(each.mhz is None for each in self.radios)
        if is_idle and not all(each.self_managed for each in self.radios):
            self._restore(forget_user=False, cached=True)
            self._work()

    def run_timers(self):
        now_s = self._clock()
        if self.timeout_at_s is not None and now_s >= self.timeout_at_s:
            self.timeout_at_s = None
            self._restore(forget_user=True)
            self._work()
        if self.grace_ends_at_s is not None and now_s >= self.grace_ends_at_s:
            self.grace_ends_at_s = None
            for radio in [each for each in self.radios if each.mhz and not each.may_stay(each.mhz)]:
                self.stop(radio)

    # The queue.

    def _go_on_air(self, radio, mhz):
        radio.mhz = mhz
        radio.apply_power()
        self._tell(InterfacesChanged())

    def resume(self):
        """After an answer from outside the queue's own work."""
        self._work()

    def _work(self):
        self.grace_ends_at_s = self._clock() + GRACE_S
        if self._is_working:
            return
        self._is_working = True
        while self.last.processed and self._queue:
            request = self._queue.popleft()
            if request.initiator is USER:
                self._notify_all(request.code)
            if request.initiator in (CORE, USER) or request.radio in self.radios:
                self._judge(request)
        self._is_working = False

    def _judge(self, request):
        last, is_same = self.last, request.code == self.domain.alpha2
        if request.initiator is DRIVER:
            request.intersects = not (
                last.initiator is CORE or (last.initiator is DRIVER and is_same)
            )
            if request.intersects or is_same:
                request.radio.private = self.domain
            if is_same and not request.intersects:
                self._announce(request)
                self.last, request.processed = request, True
                if request.radio.strict:
                    self._update(request.radio)
                return
        elif request.initiator is IE:
            if last.cell_base or request.radio.self_managed or last.initiator is IE:
                return
        elif request.cell_base:
            if not any(radio.cell_base for radio in self.radios) or (last.cell_base and is_same):
                return
        elif request.initiator is USER:
            request.intersects = last.initiator is IE
            is_deaf = last.cell_base or (last.intersects and last.initiator is USER)
            if not request.intersects and (is_deaf or last.code != self.domain.alpha2 or is_same):
                return
        if request.initiator is USER:
            self._saved_user = request.code
        self._look_up(request)

    def _look_up(self, request):
        self.last = request
        if self._database and request.code in self._database:
            self.set_reg(request.code, self._database[request.code])
        else:
            self.timeout_at_s = self.timeout_at_s or self._clock() + TIMEOUT_S
            self._ask(request.code)

    def _take(self, request, domain):
        if request.initiator is CORE:
            if request.code != "00":
                return errno.EINVAL
            self.domain = domain
            return 0
        if request.initiator is USER:
            self._cached_user = domain
        if request.initiator is DRIVER and request.code == "00":
            return errno.EINVAL
        if request.initiator is not IE and request.code == self.domain.alpha2:
            return errno.EALREADY
        if domain is None:
            return errno.EINVAL
        if request.initiator is DRIVER:
            request.radio.private = domain
        self.domain = _intersect(domain, self.domain) if request.intersects else domain
        return 0

    def _restore(self, forget_user, cached=False):
        self.domain, self.last = BUILTIN_WORLD, Request(CORE, "00", processed=True)
        if forget_user:
            self._saved_user = None
        code = self.parameter if self._saved_user in (None, "00") else self._saved_user
        for radio in self.radios:
            if radio.custom:
                radio.table = radio.original
        if not (cached and (code is None or self._cached_user)):
            again = [Request(CORE, "00"), *([Request(USER, code)] if code else [])]
            self._queue.extendleft(reversed(again))
            return
        self._update_all()
        self._announce(self.last)
        self.timeout_at_s = None
        if code:
            self._notify_all(code)
            self.last = Request(USER, code)
            self.set_reg(self._cached_user.alpha2, self._cached_user)

    def _announce(self, request):
        code = None if request.intersects and request.code != "00" else request.code
        self._tell(events.Changed(request.initiator, code, request.radio and request.radio.wiphy))

    # The radios.

    def _update_all(self):
        for radio in self.radios:
            self._update(radio)
        self.grace_ends_at_s = self._clock() + GRACE_S

    def _update(self, radio):
        last = self.last
        awaits_own = radio.strict and not (radio.custom or radio.private)
        if (
            radio.self_managed
            or (radio.custom and last.initiator is CORE)
            or (awaits_own and last.initiator is not IE and last.code != "00")
            or (last.cell_base and not radio.cell_base)
        ):
            return
        domain = (last.initiator in (CORE, DRIVER) and radio.private) or self.domain
        original = radio.original
        if radio.strict and last.initiator is DRIVER and last.radio is radio:
            original = radio.original = _strict_limits(domain)
        else:
            radio.cleared_mhz.clear()
        if radio.custom and last.initiator is IE:  # REGULATORY_COUNTRY_IE_FOLLOW_POWER
            original = tuple(replace(row, max_power_dbm=0) for row in original)
        radio.table = _table(domain, original, radio.ath)

    def _notify_all(self, code):
        for radio in self.radios:
            self._notify(radio, code)

    def _notify(self, radio, code):
        if radio.obeys_hints:
            domain = FIRMWARE_WORLD if code == "00" else replace(FIRMWARE_COUNTRY, alpha2=code)
            self._set_firmware_domain(radio, domain)

    def _set_firmware_domain(self, radio, domain):
        radio.private, radio.table = domain, _firmware_table(domain)
        radio.cleared_mhz.clear()
        self._tell(events.OwnDomainSet(radio.wiphy, domain.alpha2, True))
