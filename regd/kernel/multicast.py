"""Which of nl80211's multicast messages wake the daemon."""

from regd.kernel.bpf import BPF_JEQ, BPF_LD_BYTE, BPF_RET, KEEP, attach_program
from regd.kernel.netlink import HEADER, Socket
from regd.kernel.uapi import (
    CTRL_CMD_DELFAMILY,
    CTRL_CMD_NEWFAMILY,
    NL80211_CMD_CH_SWITCH_NOTIFY,
    NL80211_CMD_CONNECT,
    NL80211_CMD_DEL_INTERFACE,
    NL80211_CMD_DEL_WIPHY,
    NL80211_CMD_DISCONNECT,
    NL80211_CMD_JOIN_IBSS,
    NL80211_CMD_NEW_INTERFACE,
    NL80211_CMD_NEW_WIPHY,
    NL80211_CMD_RADAR_DETECT,
    NL80211_CMD_REG_BEACON_HINT,
    NL80211_CMD_REG_CHANGE,
    NL80211_CMD_ROAM,
    NL80211_CMD_SET_INTERFACE,
    NL80211_CMD_START_AP,
    NL80211_CMD_STOP_AP,
    NL80211_CMD_WIPHY_REG_CHANGE,
)

GROUPS = ("regulatory", "config", "mlme")

INTERFACE_EVENTS = {
    NL80211_CMD_SET_INTERFACE,
    NL80211_CMD_NEW_INTERFACE,
    NL80211_CMD_DEL_INTERFACE,
    NL80211_CMD_START_AP,
    NL80211_CMD_STOP_AP,
    NL80211_CMD_JOIN_IBSS,
    NL80211_CMD_CONNECT,
    NL80211_CMD_ROAM,
    NL80211_CMD_DISCONNECT,
    NL80211_CMD_CH_SWITCH_NOTIFY,
    NL80211_CMD_RADAR_DETECT,
}
_WANTED = (
    *(CTRL_CMD_NEWFAMILY, CTRL_CMD_DELFAMILY),  # the controller's, on the same socket
    *(NL80211_CMD_NEW_WIPHY, NL80211_CMD_DEL_WIPHY),
    *(NL80211_CMD_REG_CHANGE, NL80211_CMD_REG_BEACON_HINT, NL80211_CMD_WIPHY_REG_CHANGE),
    *INTERFACE_EVENTS,
)


def keep_wanted_events(listener: Socket) -> None:
    """A busy AP sends a message for each client that comes or goes, and none of those matters."""
    tests = [(BPF_JEQ, len(_WANTED) - at, 0, command) for at, command in enumerate(_WANTED)]
    load = BPF_LD_BYTE, 0, 0, HEADER.size
    attach_program(listener, [load, *tests, (BPF_RET, 0, 0, 0), (BPF_RET, 0, 0, KEEP)])
