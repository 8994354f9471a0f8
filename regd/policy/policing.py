"""Running interfaces that break the rules: which to stop, and which to turn down.

The kernel waits 60 s before it stops one, and never lowers the power of one that runs.
"""

from regd.policy.messages import LimitPower, StopInterface
from regd.policy.readout import Interface
from regd.policy.situation import Situation

_STOP_GAP_S = 1.0  # before an interface that survived is stopped again
_MOST_STOPS = 3


class Policing:
    """Acts a bounded number of times on each interface, whatever its driver does."""

    def __init__(self) -> None:
        self._stops: dict[Interface, list[float]] = {}
        self._power_attempts: dict[Interface, int] = {}

    @property
    def retry_at_s(self) -> float | None:
        waiting = (times for times in self._stops.values() if len(times) < _MOST_STOPS)
        return min((times[-1] + _STOP_GAP_S for times in waiting), default=None)

    def stops(
        self, situation: Situation, owns_country: bool, is_enforcing: bool, now_s: float
    ) -> list[tuple[StopInterface, str]]:
        """Each interface on a forbidden channel, with the cause."""
        readout, due, earlier = situation.readout, [], self._stops
        self._stops = {}
        for interface in readout.running if is_enforcing else ():
            rules = situation.binding_rules(readout.radio_of(interface), owns_country)
            if not (
                interface.is_on_air and rules and (cause := readout.violation(interface, rules))
            ):
                continue
            times = self._stops[interface] = earlier.get(interface, [])
            if not times or (len(times) < _MOST_STOPS and now_s >= times[-1] + _STOP_GAP_S):
                times.append(now_s)
                due.append((StopInterface(interface), cause))
        return due

    def power_limits(self, situation: Situation, owns_country: bool) -> list[LimitPower]:
        readout, due, earlier = situation.readout, [], self._power_attempts
        self._power_attempts = {}
        for interface in readout.running:
            radio = readout.radio_of(interface)
            rules = None if radio.self_managed else situation.binding_rules(radio, owns_country)
            limit_dbm = readout.power_limit_dbm(interface, rules) if rules else None
            if limit_dbm is None or interface.power_dbm is None:
                continue
            # mac80211 takes the lower of its table and this setting. So where the table is right,
            # the present power is enough, and takes nothing away in a later country.
            if any(row.max_power_dbm <= limit_dbm for row in readout.channels_of(interface)[:1]):
                limit_dbm = interface.power_dbm
            attempts = earlier.get(interface, 0)
            self._power_attempts[interface] = attempts + 1
            # A driver with one channel context heeds only the setting for the whole radio.
            if attempts < 2:
                due.append(LimitPower(interface, limit_dbm, whole_radio=attempts == 1))
        return due
