"""nl80211's regulatory requests."""

import errno
import os

from regd.hints.snapshot import Radio, Snapshot
from regd.kernel.codec import Attributes, ListOf, Table
from regd.kernel.netlink import GenericSocket, KernelError
from regd.kernel.uapi import (
    NL80211_ATTR_DFS_CAC_TIME,
    NL80211_ATTR_DFS_REGION,
    NL80211_ATTR_FEATURE_FLAGS,
    NL80211_ATTR_FREQ_RANGE_END,
    NL80211_ATTR_FREQ_RANGE_MAX_BW,
    NL80211_ATTR_FREQ_RANGE_START,
    NL80211_ATTR_POWER_RULE_MAX_ANT_GAIN,
    NL80211_ATTR_POWER_RULE_MAX_EIRP,
    NL80211_ATTR_REG_ALPHA2,
    NL80211_ATTR_REG_INDOOR,
    NL80211_ATTR_REG_RULE_FLAGS,
    NL80211_ATTR_REG_RULES,
    NL80211_ATTR_SOCKET_OWNER,
    NL80211_ATTR_USER_REG_HINT_TYPE,
    NL80211_ATTR_WIPHY,
    NL80211_ATTR_WIPHY_NAME,
    NL80211_ATTR_WIPHY_SELF_MANAGED_REG,
    NL80211_CMD_GET_REG,
    NL80211_CMD_GET_WIPHY,
    NL80211_CMD_RELOAD_REGDB,
    NL80211_CMD_REQ_SET_REG,
    NL80211_CMD_SET_REG,
    NL80211_FEATURE_CELL_BASE_REG_HINTS,
    NL80211_USER_REG_HINT_CELL_BASE,
    NL80211_USER_REG_HINT_INDOOR,
    NL80211_USER_REG_HINT_USER,
)
from regd.rules.domain import DfsRegion, Domain, Flag, Rule
from regd.text import printable

_GLOBAL = -1  # stands for the wiphy of the domain that has none

_RULE = Table(
    {
        NL80211_ATTR_REG_RULE_FLAGS: ("flags", "uint32"),
        NL80211_ATTR_FREQ_RANGE_START: ("start_khz", "uint32"),
        NL80211_ATTR_FREQ_RANGE_END: ("end_khz", "uint32"),
        NL80211_ATTR_FREQ_RANGE_MAX_BW: ("max_bandwidth_khz", "uint32"),
        NL80211_ATTR_POWER_RULE_MAX_ANT_GAIN: ("max_antenna_gain_mbi", "uint32"),
        NL80211_ATTR_POWER_RULE_MAX_EIRP: ("max_eirp_mbm", "uint32"),
        NL80211_ATTR_DFS_CAC_TIME: ("cac_ms", "uint32"),
    }
)
_DOMAIN = Table(
    {
        NL80211_ATTR_WIPHY: ("wiphy", "uint32"),
        NL80211_ATTR_REG_ALPHA2: ("alpha2", "cdata"),
        NL80211_ATTR_REG_RULES: ("rules", ListOf(_RULE)),
        NL80211_ATTR_DFS_REGION: ("dfs_region", "uint8"),
        NL80211_ATTR_USER_REG_HINT_TYPE: ("hint_type", "uint32"),
        NL80211_ATTR_WIPHY_SELF_MANAGED_REG: ("self_managed", "flag"),
    }
)
_HINT = Table(
    {
        NL80211_ATTR_REG_ALPHA2: ("alpha2", "asciiz"),
        NL80211_ATTR_USER_REG_HINT_TYPE: ("hint_type", "uint32"),
        NL80211_ATTR_SOCKET_OWNER: ("socket_owner", "flag"),
        NL80211_ATTR_REG_INDOOR: ("indoor", "flag"),
    }
)
WIPHY = Table(
    {
        NL80211_ATTR_WIPHY: ("wiphy", "uint32"),
        NL80211_ATTR_WIPHY_NAME: ("name", "cdata"),
        NL80211_ATTR_FEATURE_FLAGS: ("features", "uint32"),
    }
)


def alpha2_text(raw: bytes) -> str:
    """A country attribute as text. It can hold any two bytes that an AP sent."""
    return printable(raw[:2].decode("ascii", "backslashreplace"))


def radio_from(wiphy: Attributes, private: Attributes | None = None) -> Radio:
    return Radio(
        wiphy["wiphy"],
        printable(wiphy.get("name", b"").rstrip(b"\0")) or f"phy{wiphy['wiphy']}",
        _domain_from(private) if private else None,
        self_managed=bool(private and private.get("self_managed")),
        takes_cell_hints=bool(wiphy.get("features", 0) & NL80211_FEATURE_CELL_BASE_REG_HINTS),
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
        return self.socket.nl80211().has_command(NL80211_CMD_SET_REG)

    def wiphys(self) -> list[Attributes]:
        """Names, features and drivers. The short dump will do; the split one is slow."""
        wiphys = map(WIPHY.decode, self.socket.request(NL80211_CMD_GET_WIPHY, dump=True))
        return [wiphy | {"driver": _driver_name(wiphy["name"].rstrip(b"\0"))} for wiphy in wiphys]

    def snapshot(self, wiphys: list[Attributes] | None = None) -> Snapshot:
        """The domains in force. A caller that follows the radios by events passes `wiphys`."""
        # The plain GET_REG overflows at about 60 rules; the dump does not.
        replies = [
            _DOMAIN.decode(body) for body in self.socket.request(NL80211_CMD_GET_REG, dump=True)
        ]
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
        cell_base = overall.get("hint_type") == NL80211_USER_REG_HINT_CELL_BASE
        return Snapshot(_domain_from(overall), cell_base, tuple(radios))

    def hint(self, alpha2: str, cell_base: bool = False) -> None:
        """Queue a hint. Success says nothing of its fate."""
        hint_type = NL80211_USER_REG_HINT_CELL_BASE if cell_base else NL80211_USER_REG_HINT_USER
        self.socket.request(
            NL80211_CMD_REQ_SET_REG, _HINT.encode(alpha2=alpha2, hint_type=hint_type)
        )

    def set_indoor(self, indoor: bool) -> None:
        """Declare the device indoors, for as long as this socket is open."""
        attributes = _HINT.encode(
            hint_type=NL80211_USER_REG_HINT_INDOOR, socket_owner=True, indoor=indoor
        )
        self.socket.request(NL80211_CMD_REQ_SET_REG, attributes)

    def reload_database(self) -> None:
        """Have the kernel read its own regulatory.db again. It then restores its state."""
        self.socket.request(NL80211_CMD_RELOAD_REGDB)
