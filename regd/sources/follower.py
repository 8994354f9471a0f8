"""What the modem followers share: one service on the bus, through its starts and stops.

Calls and subscriptions go to the owner's unique name, and whatever arrives for an earlier owner is
dropped. A follower reports changes only.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

from regd.policy.cell import Network, NetworkError, parse_network
from regd.policy.settings import ModemService
from regd.sources.bus import AsyncBus, Cancel
from regd.text import printable, quoted

_ATTEMPTS = 3
_MOST_WARNINGS = 16  # for each run of the service


class WrongTypeError(Exception):
    """The service sent something that its interface does not allow."""


def checked(values: tuple[Any, ...], *types: type) -> tuple[Any, ...]:
    """`values`, if they have exactly these types."""
    if len(values) != len(types) or not all(map(isinstance, values, types)):
        raise WrongTypeError
    return values


class Follower(ABC):
    SERVICE: ClassVar[ModemService]
    BUS_NAME: ClassVar[str]

    def __init__(
        self,
        bus: AsyncBus,
        report: Callable[[str, Network | None], None],
        warn: Callable[[str], None],
    ) -> None:
        self._bus = bus
        self._report = report
        self._warn = warn
        self._owner: str | None = None
        self._run = 0  # counts owners: unique names come round again when the bus restarts
        self._stopped = False
        self._subscriptions: list[Cancel] = []
        self._networks: dict[str, Network] = {}
        self._warnings: set[str] = set()
        self._unwatch = bus.watch_name(self.BUS_NAME, self._on_owner)

    def stop(self) -> None:
        """Stop following, and report each modem as lost."""
        if not self._stopped:
            self._on_owner(None)
            self._stopped = True
            self._unwatch()

    @abstractmethod
    def _begin(self) -> None:
        """The service has a new owner: start afresh, subscribe, and ask for its modems."""

    def _on_owner(self, owner: str | None) -> None:
        if self._stopped:
            return
        self._run += 1
        self._owner = owner
        while self._subscriptions:
            self._subscriptions.pop()()
        self._warnings.clear()
        for path in list(self._networks):
            self._set_network(path, None)
        if owner:
            self._begin()

    def _subscribe(
        self,
        interface: str,
        member: str,
        on_signal: Callable[[str, tuple[Any, ...]], None],
        first_argument: str | None = None,
    ) -> None:
        assert self._owner
        guarded = self._guarded(member, on_signal)
        cancel = self._bus.subscribe(self._owner, interface, member, guarded, first_argument)
        self._subscriptions.append(cancel)

    def _call(
        self,
        path: str,
        interface: str,
        method: str,
        on_reply: Callable[[tuple[Any, ...]], None],
        on_failure: Callable[[str], None],
        attempts: int = _ATTEMPTS,
    ) -> None:
        """Call the service, and again if that fails: a busy one lets calls time out."""

        def on_error(error: str) -> None:
            if attempts > 1:
                self._call(path, interface, method, on_reply, on_failure, attempts - 1)
            else:
                on_failure(f"{method} failed: {error}")

        assert self._owner
        handlers = self._guarded(method, on_reply), self._guarded(method, on_error)
        self._bus.call(self._owner, path, interface, method, *handlers)

    def _guarded(self, member: str, handler: Callable[..., None]) -> Callable[..., None]:
        run = self._run

        def guarded(*arguments: Any) -> None:
            if run != self._run:
                return
            try:
                handler(*arguments)
            except WrongTypeError:
                self._warn_once(f"ignored {member}, whose values have the wrong types")

        return guarded

    def _parse(self, path: str, mcc: object, mnc: object) -> Network | None:
        if not isinstance(mcc, str) or not isinstance(mnc, str):
            self._warn_once(f"{path}: the network {quoted(repr(mcc))} has the wrong type")
        elif mcc:
            try:
                return parse_network(mcc, mnc)
            except NetworkError as error:
                self._warn_once(f"{path}: {error.message}")
        return None

    def _set_network(self, path: str, network: Network | None) -> None:
        if network == self._networks.get(path):
            return
        if network:
            self._networks[path] = network
        else:
            del self._networks[path]
        self._report(f"{self.SERVICE}:{path}", network)

    def _warn_once(self, message: str) -> None:
        if message not in self._warnings and len(self._warnings) < _MOST_WARNINGS:
            self._warnings.add(message)
            self._warn(f"{self.SERVICE}: {printable(message)}")
