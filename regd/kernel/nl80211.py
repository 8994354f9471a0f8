"""nl80211's regulatory requests."""

import errno
import os

from regd.hints.snapshot import Radio, Snapshot
from regd.kernel.codec import Attributes, ListOf, Table
from regd.kernel.netlink import GenericSocket, KernelError
from regd.kernel.set_reg import SET_REG
from regd.rules.domain import DfsRegion, Domain, Flag, Rule
from regd.text import printable

NL80211_CMD_GET_WIPHY, REQ_SET_REG, GET_REG, RELOAD_REGDB = 1, 27, 31, 126

_HINT_USER, _HINT_CELL_BASE, _HINT_INDOOR = 0, 1, 2
_FEATURE_CELL_BASE_REG_HINTS = 0x8
_GLOBAL = -1  # stands for the wiphy of the domain that has none

_RULE = Table(
    {
        1: ("flags", "uint32"),
        2: ("start_khz", "uint32"),
        3: ("end_khz", "uint32"),
        4: ("max_bandwidth_khz", "uint32"),
        5: ("max_antenna_gain_mbi", "uint32"),
        6: ("max_eirp_mbm", "uint32"),
        7: ("cac_ms", "uint32"),
    }
)
_DOMAIN = Table(
    {
        1: ("wiphy", "uint32"),
        33: ("alpha2", "cdata"),
        34: ("rules", ListOf(_RULE)),
        146: ("dfs_region", "uint8"),
        154: ("hint_type", "uint32"),
        216: ("self_managed", "flag"),
    }
)
_HINT = Table(
    {
        33: ("alpha2", "asciiz"),
        154: ("hint_type", "uint32"),
        204: ("socket_owner", "flag"),
        221: ("indoor", "flag"),
    }
)
WIPHY = Table({1: ("wiphy", "uint32"), 2: ("name", "cdata"), 143: ("features", "uint32")})


def alpha2_text(raw: bytes) -> str:
    """A country attribute as text. It can hold any two bytes that an AP sent."""
    return printable(raw[:2].decode("ascii", "backslashreplace"))


def radio_from(wiphy: Attributes, private: Attributes | None = None) -> Radio:
    return Radio(
        wiphy["wiphy"],
        printable(wiphy.get("name", b"").rstrip(b"\0")) or f"phy{wiphy['wiphy']}",
        _domain_from(private) if private else None,
        self_managed=bool(private and private.get("self_managed")),
        takes_cell_hints=bool(wiphy.get("features", 0) & _FEATURE_CELL_BASE_REG_HINTS),
        driver=wiphy.get("driver"),
    )


def _driver_name(wiphy_name: bytes) -> str | None:
    try:
        link = os.readlink(b"/sys/class/ieee80211/" + wiphy_name + b"/device/driver")
    except (OSError, ValueError):
        return None
    return printable(os.path.basename(link))


def _domain_from(attributes: Attributes) -> Domain:
    rules = (rule | {"flags": Flag(rule["flags"])} for rule in attributes.get("rules", ()))
    return Domain(
        alpha2_text(attributes["alpha2"]),
        tuple(Rule(**rule) for rule in rules),
        DfsRegion.from_number(attributes.get("dfs_region", 0)),
    )


class Nl80211:
    """Requests on a socket of their own. Each may raise KernelError."""

    def __init__(self, socket: GenericSocket | None = None) -> None:
        self.socket = socket or GenericSocket()

    def asks_userspace(self) -> bool:
        """Whether the kernel was built with CONFIG_CFG80211_CRDA_SUPPORT."""
        return self.socket.nl80211().has_command(SET_REG)

    def wiphys(self) -> list[Attributes]:
        """Names, features and drivers. The short dump will do; the split one is slow."""
        wiphys = map(WIPHY.decode, self.socket.request(NL80211_CMD_GET_WIPHY, dump=True))
        return [wiphy | {"driver": _driver_name(wiphy["name"].rstrip(b"\0"))} for wiphy in wiphys]

    def snapshot(self, wiphys: list[Attributes] | None = None) -> Snapshot:
        """The domains in force. A caller that follows the radios by events passes `wiphys`."""
        # The plain GET_REG overflows at about 60 rules; the dump does not.
        replies = [_DOMAIN.decode(body) for body in self.socket.request(GET_REG, dump=True)]
        domains = {reply.get("wiphy", _GLOBAL): reply for reply in replies}
        if _GLOBAL not in domains:
            raise KernelError("cfg80211 is still starting", "Try again.", errno.EINPROGRESS)
        overall = domains.pop(_GLOBAL)
        known = {wiphy["wiphy"]: wiphy for wiphy in (self.wiphys() if wiphys is None else wiphys)}
        # A radio in another network namespace shows only through its private domain.
        radios = (
            radio_from(known.get(index, {"wiphy": index}), domains.get(index))
            for index in sorted(known.keys() | domains.keys())
        )
        cell_base = overall.get("hint_type") == _HINT_CELL_BASE
        return Snapshot(_domain_from(overall), cell_base, tuple(radios))

    def hint(self, alpha2: str, cell_base: bool = False) -> None:
        """Queue a hint. Success says nothing of its fate."""
        hint_type = _HINT_CELL_BASE if cell_base else _HINT_USER
        self.socket.request(REQ_SET_REG, _HINT.encode(alpha2=alpha2, hint_type=hint_type))

    def set_indoor(self, indoor: bool) -> None:
        """Declare the device indoors, for as long as this socket is open."""
        attributes = _HINT.encode(hint_type=_HINT_INDOOR, socket_owner=True, indoor=indoor)
        self.socket.request(REQ_SET_REG, attributes)

    def reload_database(self) -> None:
        """Have the kernel read its own regulatory.db again. It then restores its state."""
        self.socket.request(RELOAD_REGDB)
