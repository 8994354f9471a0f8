"""The serving network of each of ModemManager's modems."""

from typing import Any

from regd.policy.settings import ModemService
from regd.sources.follower import Follower, checked

_ROOT = "/org/freedesktop/ModemManager1"
_OBJECT_MANAGER = "org.freedesktop.DBus.ObjectManager"
_PROPERTIES = "org.freedesktop.DBus.Properties"
_MODEM_3GPP = "org.freedesktop.ModemManager1.Modem.Modem3gpp"
_CODE, _STATE = "OperatorCode", "RegistrationState"

# MMModem3gppRegistrationState: home, then roaming and the kinds of limited service.
_REGISTERED = (1, 5, 6, 7, 8, 9, 10, 11)


class ModemManagerFollower(Follower):
    SERVICE = ModemService.MODEMMANAGER
    BUS_NAME = "org.freedesktop.ModemManager1"

    def _begin(self) -> None:
        self._modems: dict[str, dict[str, object]] = {}
        self._listed = self._listing = False
        self._subscribe(_OBJECT_MANAGER, "InterfacesAdded", self._on_added)
        self._subscribe(_OBJECT_MANAGER, "InterfacesRemoved", self._on_removed)
        self._subscribe(_PROPERTIES, "PropertiesChanged", self._on_changed, _MODEM_3GPP)
        self._list_modems()

    def _list_modems(self) -> None:
        if not self._listing:
            self._listed, self._listing = False, True
            self._call(_ROOT, _OBJECT_MANAGER, "GetManagedObjects", self._on_list, self._on_failure)

    def _on_list(self, reply: tuple[Any, ...]) -> None:
        # A reply is newer than each signal that came before it.
        self._listing = False
        (objects,) = checked(reply, dict)
        self._listed = True
        for path in self._modems.keys() - objects.keys():
            self._remove(path)
        for entry in objects.items():
            self._guarded("GetManagedObjects", self._on_added)(_ROOT, entry)

    def _on_failure(self, cause: str) -> None:
        self._listing = False
        self._warn_once(cause)

    def _on_added(self, _sender_path: str, arguments: tuple[Any, ...]) -> None:
        path, interfaces = checked(arguments, str, dict)
        if _MODEM_3GPP in interfaces:
            (properties,) = checked((interfaces[_MODEM_3GPP],), dict)
            self._modems[path] = {_CODE: "", _STATE: 0}
            self._update(path, properties)

    def _on_removed(self, _sender_path: str, arguments: tuple[Any, ...]) -> None:
        path, interfaces = checked(arguments, str, list)
        if _MODEM_3GPP in interfaces:
            self._remove(path)

    def _on_changed(self, path: str, arguments: tuple[Any, ...]) -> None:
        interface, changed, invalidated = checked(arguments, str, dict, list)
        if interface != _MODEM_3GPP:
            return
        if path in self._modems:
            self._update(path, changed)
        if not self._listed or _CODE in invalidated or _STATE in invalidated:
            self._list_modems()

    def _update(self, path: str, properties: dict[str, object]) -> None:
        # The code and the state change apart, and a code means nothing while unregistered.
        modem = self._modems[path]
        modem.update({name: properties[name] for name in modem if name in properties})
        code, state = modem[_CODE], modem[_STATE]
        network = None
        if not isinstance(code, str) or type(state) is not int:
            self._warn_once(f"{path}: {_CODE} or {_STATE} has the wrong type")
        elif state in _REGISTERED:
            network = self._parse(path, code[:3], code[3:])
        self._set_network(path, network)

    def _remove(self, path: str) -> None:
        self._modems.pop(path, None)
        self._set_network(path, None)
