"""org.regd.Regulatory1. Each method that changes something validates, authorises, then acts."""

import contextlib
import grp
import json
import os
import pwd
from collections.abc import Iterator
from typing import Any, Protocol

from regd.answer.active_database import ActiveDatabase
from regd.bus.server import named_error, signal
from regd.bus.status import HistoryItem, Status
from regd.errors import RegdError
from regd.hints.events import HistoryEntry
from regd.policy.cell import Network, parse_network
from regd.policy.selection import not_allowed
from regd.policy.settings import CellMode, Settings
from regd.rules.countries import ISO_COUNTRIES, not_in_database, parse_country
from regd.rules.domain import WORLD
from regd.system.paths import ADMIN_GROUP, INTERFACE


class Service(Protocol):
    """What the bus object needs of the daemon."""

    served: ActiveDatabase

    @property
    def settings(self) -> Settings: ...
    @property
    def has_faulty_config(self) -> bool: ...
    def uid_of(self, unique_name: str) -> int | None: ...
    def set_user_country(self, country: str | None) -> None: ...
    def reset_if_blocked(self) -> None: ...
    def report_bus_network(self, network: Network | None) -> None: ...
    def reload(self) -> tuple[RegdError, ...]: ...
    def refresh(self) -> None: ...
    def status(self) -> Status: ...
    def history(self) -> list[HistoryItem]: ...


@contextlib.contextmanager
def _failing_as(name: str) -> Iterator[None]:
    try:
        yield
    except RegdError as error:
        raise named_error(name, error) from None


class Api:
    """pydbus finds the members by their D-Bus names, and fills in any `dbus_context`."""

    HintProcessed = signal()
    PropertiesChanged = signal()

    def __init__(self, daemon: Service) -> None:
        self._daemon = daemon
        self._announced: dict[str, str] = {}

    def SetCountry(self, country: str, dbus_context: Any) -> None:
        with _failing_as("InvalidCountry"):
            code = self._real_country(country)
        self._require_admin(dbus_context)
        settings = self._daemon.settings
        if settings.lock and code != settings.country:
            remedy = "Remove lock = true from the configuration to change it."
            if self._daemon.has_faulty_config:
                remedy = "Correct the fault that `regd daemon --check` names, and reload regd."
            raise named_error(
                "Locked", RegdError(f"the country is locked to {settings.country}", remedy)
            )
        if not settings.lock and not settings.permits(code):
            raise named_error("NotAllowed", not_allowed(code, settings))
        self._daemon.set_user_country(code)

    def ClearCountry(self, dbus_context: Any) -> None:
        self._require_admin(dbus_context)
        self._daemon.set_user_country(None)

    def ResetIfBlocked(self, dbus_context: Any) -> None:
        self._require_admin(dbus_context)
        self._daemon.reset_if_blocked()

    def Reload(self, dbus_context: Any) -> None:
        self._require_admin(dbus_context)
        if problems := self._daemon.reload():
            error = RegdError(
                problems[0].message, f"{problems[0].remedy} The old settings stay.".strip()
            )
            raise named_error("InvalidConfiguration", error)

    def SetCellNetwork(self, mcc: str, mnc: str, dbus_context: Any) -> None:
        with _failing_as("InvalidNetwork"):
            network = parse_network(mcc, mnc)
        self._report_network(network, dbus_context)

    def ClearCellNetwork(self, dbus_context: Any) -> None:
        self._report_network(None, dbus_context)

    def GetDomain(self, country: str) -> str:
        served = self._daemon.served
        if served.database is None:
            raise named_error("NoDatabase", served.error or RegdError("there is no database"))
        with _failing_as("InvalidCountry"):
            return json.dumps(served.database.domain(parse_country(country)).to_json())

    def GetStatus(self) -> str:
        return json.dumps(self._daemon.status())

    def GetHistory(self) -> str:
        return json.dumps(self._daemon.history())

    Country = property(lambda self: self._current("Country"))
    RequestedCountry = property(lambda self: self._current("RequestedCountry"))
    Initiator = property(lambda self: self._current("Initiator"))
    DfsRegion = property(lambda self: self._current("DfsRegion"))
    State = property(lambda self: self._current("State"))
    Deferred = property(lambda self: self._current("Deferred"))

    def announce(self, properties: dict[str, str]) -> None:
        changed = dict(properties.items() - self._announced.items())
        self._announced = properties
        if changed:
            self.PropertiesChanged(INTERFACE, changed, [])

    def announce_entry(self, entry: HistoryEntry) -> None:
        origin = entry.kind, entry.initiator, entry.country or "", entry.radio or ""
        self.HintProcessed(*map(str, (*origin, entry.outcome, entry.reason)))

    def _current(self, name: str) -> str:
        self._daemon.refresh()
        return self._announced[name]

    def _real_country(self, text: str) -> str:
        """A real country counts even if the database lacks it: the old one must not stay."""
        code = parse_country(text)
        if code not in ISO_COUNTRIES and code != WORLD and code not in self._daemon.served.answers:
            raise not_in_database(code)
        return code

    def _report_network(self, network: Network | None, context: Any) -> None:
        cell = self._daemon.settings.cell
        uid = self._daemon.uid_of(context.sender)
        if uid is None or {str(uid), _user_name(uid)}.isdisjoint(cell.allowed_users):
            error = RegdError("only the users in cell.allowed_users may report a network")
            raise named_error("NotAuthorized", error)
        if cell.mode is CellMode.OFF:
            error = RegdError("cell hints are off", "Set mode under [cell] in the configuration.")
            raise named_error("CellDisabled", error)
        self._daemon.report_bus_network(network)

    def _require_admin(self, context: Any) -> None:
        uid = self._daemon.uid_of(context.sender)
        if uid is None or not (uid == 0 or _is_admin(uid)):
            error = RegdError(
                f"only root and the group {ADMIN_GROUP} may change this", "Try again with sudo."
            )
            raise named_error("NotAuthorized", error)


def _user_name(uid: int) -> str | None:
    try:
        return pwd.getpwuid(uid).pw_name
    except KeyError:
        return None


def _is_admin(uid: int) -> bool:
    try:
        user = pwd.getpwuid(uid)
        return grp.getgrnam(ADMIN_GROUP).gr_gid in os.getgrouplist(user.pw_name, user.pw_gid)
    except KeyError:
        return False
