"""Running the modem followers that the configuration names, whenever there is a bus."""

from collections.abc import Callable

from regd.policy.cell import Network
from regd.policy.settings import CellMode, CellSettings, ModemService
from regd.sources.bus import AsyncBus
from regd.sources.follower import Follower
from regd.sources.modemmanager import ModemManagerFollower
from regd.sources.ofono import OfonoFollower
from regd.system.systemd import Priority, log

_FOLLOWERS: dict[ModemService, type[ModemManagerFollower | OfonoFollower]] = {
    ModemService.MODEMMANAGER: ModemManagerFollower,
    ModemService.OFONO: OfonoFollower,
}


class Modems:
    def __init__(self, report: Callable[[str, Network | None], None]) -> None:
        self._report = report
        self._running: dict[tuple[AsyncBus, ModemService], Follower] = {}

    def follow(self, bus: AsyncBus | None, settings: CellSettings) -> None:
        wanted = set()
        if bus is not None and settings.mode is not CellMode.OFF:
            wanted = {(bus, service) for service in settings.follow}
        for key in self._running.keys() - wanted:
            self._running.pop(key).stop()
        for key in wanted - self._running.keys():
            self._running[key] = _FOLLOWERS[key[1]](key[0], self._report, _warn)


def _warn(message: str) -> None:
    log(Priority.WARNING, message, event="modem")
