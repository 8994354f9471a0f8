"""The main loop's side of the kernel: its messages become events, and actions become requests."""

import errno
import itertools
import os
import string
from collections.abc import Callable
from typing import assert_never

from regd.answer.responder import KernelMessage, Overflow, Presence, Request, Responder
from regd.errors import RegdError
from regd.hints import events
from regd.hints.events import AnswerResult, Hint
from regd.hints.kernel_state import UNKNOWN_COUNTRY
from regd.hints.transitions import Initiator
from regd.kernel.events import decode_event
from regd.kernel.interfaces import limit_power, stop_interface
from regd.kernel.netlink import KernelError
from regd.kernel.nl80211 import Nl80211
from regd.kernel.reader import RadioReader
from regd.kernel.set_reg import NO_RULES, regdom_parameter, send_answer
from regd.kernel.uapi import NL80211_CMD_SET_REG
from regd.policy import messages
from regd.policy.messages import PRIVATE_CODE, InterfacesChanged, KernelAction
from regd.policy.readout import Readout
from regd.rules.countries import is_alpha2
from regd.rules.domain import WORLD
from regd.text import printable

_ANSWERS = {
    0: AnswerResult.TAKEN,
    errno.EALREADY: AnswerResult.UNCHANGED,
    errno.EINVAL: AnswerResult.REFUSED,
}
_RELOAD_FAILURES = {
    errno.ENOENT: "the kernel finds no regulatory.db in /lib/firmware",
    errno.ENODATA: "the kernel does not accept the regulatory.db in /lib/firmware",
}


class KernelIO:
    """It decides nothing, and sends nothing but what `perform` is given."""

    def __init__(self, responder: Responder, why_withheld: Callable[[str], str]) -> None:
        self._responder = responder
        self._why_withheld = why_withheld
        self._nl80211 = Nl80211()
        self._reader = RadioReader(self._nl80211)
        self._has_kernel = False

    def take_events(self) -> list[tuple[float, events.KernelEvent | InterfacesChanged]]:
        """What has happened since the last call, each with its time."""
        found = []
        for time_s, news in self._responder.take_messages():
            event = self._translate(news)
            if isinstance(event, events.RadioAdded | events.RadioRemoved | events.EventsLost):
                self._reader.forget_radios()
            if event:
                found.append((time_s, event))
        return found

    def read(self, with_tables: bool) -> Readout | None:
        """None without cfg80211. Raises KernelError."""
        return self._reader.read(with_tables) if self._has_kernel else None

    def perform(self, action: KernelAction) -> None:
        """Raises RegdError."""
        socket = self._nl80211.socket
        match action:
            case Hint():
                self._nl80211.hint(action.country, action.initiator is Initiator.CELL_BASE)
            case messages.ForceRestore():
                self._responder.answer_once = PRIVATE_CODE, NO_RULES
                self.perform(Hint(action.initiator, PRIVATE_CODE))
            case messages.LeaveWorld():
                self._responder.answer_once = PRIVATE_CODE, self._responder.answers[WORLD]
                self.perform(Hint(Initiator.USER, PRIVATE_CODE))
            case messages.Reload():
                self._reload(action.decline)
            case messages.FreeQueue():
                self._free_the_queue(action.country)
            case messages.DeclareIndoor():
                self._nl80211.set_indoor(action.indoor)
            case messages.StopInterface():
                stop_interface(socket, action.interface)
            case messages.LimitPower():
                limit_power(socket, action.interface, action.limit_dbm, action.whole_radio)
            case _:
                assert_never(action)

    def _free_the_queue(self, stuck_on: str) -> None:
        """Decline the request, which resets the kernel. It ignores any other code."""
        suspects = [stuck_on] if is_alpha2(stuck_on) else []
        if stuck_on == UNKNOWN_COUNTRY:
            self._responder.catch_up()
            pairs = map("".join, itertools.product(string.ascii_uppercase, repeat=2))
            suspects = [code for code in pairs if code not in self._responder.answers]
        for code in suspects:
            if code != WORLD and send_answer(self._nl80211.socket, code, NO_RULES) != errno.EINVAL:
                return

    def _reload(self, decline: str | None) -> None:
        self._responder.answer_once = (decline, NO_RULES) if decline else None
        try:
            self._nl80211.reload_database()
        except KernelError as error:
            self._responder.answer_once = None
            raise RegdError(
                _RELOAD_FAILURES.get(error.code, error.message),
                "Install the distribution's wireless-regdb, or reload cfg80211.",
            ) from None

    def _translate(self, news: KernelMessage) -> events.KernelEvent | InterfacesChanged | None:
        match news:
            case Overflow():
                return events.EventsLost()
            case Request():
                return self._asked(news)
            case Presence():
                return self._presence(news)
            case bytes():
                return decode_event(news)

    def _asked(self, request: Request) -> events.Asked:
        country = printable(request.country.encode("latin-1"))
        if request.declined:
            return events.Asked(country, AnswerResult.DECLINED)
        if request.code is None:
            return events.Asked(country, AnswerResult.WITHHELD, self._why_withheld(request.country))
        if request.code not in _ANSWERS and request.code not in (errno.ENODEV, errno.ENOENT):
            cause = f"the kernel refused regd's answer ({os.strerror(request.code)})"
            return events.Asked(country, AnswerResult.WITHHELD, cause)
        return events.Asked(country, _ANSWERS.get(request.code, AnswerResult.REFUSED))

    def _presence(self, presence: Presence) -> events.KernelEvent:
        self._nl80211.socket.use_family(presence.family)
        self._reader.forget_radios()
        self._has_kernel = presence.family is not None
        if presence.family is None:
            return events.KernelGone()
        return events.KernelFound(
            presence.fresh,
            regdom_parameter(),
            asks_userspace=presence.family.has_command(NL80211_CMD_SET_REG),
            drops_second_driver_hint=_kernel_version() < (6, 12),
        )


def _kernel_version() -> tuple[int, ...]:
    numbers = os.uname().release.replace("-", ".").split(".")[:2]
    return tuple(int(number) for number in numbers if number.isdecimal())
