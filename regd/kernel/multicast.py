"""Which of nl80211's multicast messages wake the daemon."""

from regd.kernel.bpf import BPF_JEQ, BPF_LD_BYTE, BPF_RET, KEEP, attach_program
from regd.kernel.netlink import DELETE_FAMILY, HEADER, NEW_FAMILY, Socket

GROUPS = ("regulatory", "config", "mlme")

NL80211_CMD_NEW_WIPHY = 3
NL80211_CMD_DEL_WIPHY = 4
NL80211_CMD_REG_CHANGE = 36
NL80211_CMD_REG_BEACON_HINT = 42
NL80211_CMD_WIPHY_REG_CHANGE = 113
INTERFACE_EVENTS = {
    6: "NL80211_CMD_SET_INTERFACE",
    7: "NL80211_CMD_NEW_INTERFACE",
    8: "NL80211_CMD_DEL_INTERFACE",
    15: "NL80211_CMD_START_AP",
    16: "NL80211_CMD_STOP_AP",
    43: "NL80211_CMD_JOIN_IBSS",
    46: "NL80211_CMD_CONNECT",
    47: "NL80211_CMD_ROAM",
    48: "NL80211_CMD_DISCONNECT",
    88: "NL80211_CMD_CH_SWITCH_NOTIFY",
    94: "NL80211_CMD_RADAR_DETECT",
}
_WANTED = (
    *(NEW_FAMILY, DELETE_FAMILY),  # the controller's, on the same socket
    *(NL80211_CMD_NEW_WIPHY, NL80211_CMD_DEL_WIPHY),
    *(NL80211_CMD_REG_CHANGE, NL80211_CMD_REG_BEACON_HINT, NL80211_CMD_WIPHY_REG_CHANGE),
    *INTERFACE_EVENTS,
)


def keep_wanted_events(listener: Socket) -> None:
    """A busy AP sends a message for each client that comes or goes, and none of those matters."""
    tests = [(BPF_JEQ, len(_WANTED) - at, 0, command) for at, command in enumerate(_WANTED)]
    load = BPF_LD_BYTE, 0, 0, HEADER.size
    attach_program(listener, [load, *tests, (BPF_RET, 0, 0, 0), (BPF_RET, 0, 0, KEEP)])
