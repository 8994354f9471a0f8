"""Hearing that a network interface went up or down, or gained or lost its carrier.

nl80211 sends no event when hostapd stops an AP, nor, before Linux 6.5, when it starts one.
"""

import socket
import struct

from regd.kernel.netlink import MOST_DATAGRAM_BYTES, KernelError, split_messages
from regd.kernel.uapi import RTM_DELLINK, RTM_NEWLINK, RTMGRP_LINK

_IFINFOMSG = struct.Struct("=BxHiII")  # family, type, index, flags, change


class CarrierWatch:
    def __init__(self) -> None:
        try:
            self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
            self._socket.bind((0, RTMGRP_LINK))
        except OSError as error:
            raise KernelError(f"cannot listen to network interfaces: {error.strerror}") from None
        self._flags: dict[int, int] = {}

    def fileno(self) -> int:
        return self._socket.fileno()

    def has_changed(self, indexes: set[int]) -> bool:
        """Read what is waiting, and tell whether it concerns these. Each scan sends one too."""
        changed = False
        self._flags = {index: flags for index, flags in self._flags.items() if index in indexes}
        while True:
            try:
                datagram = self._socket.recv(MOST_DATAGRAM_BYTES, socket.MSG_DONTWAIT)
            except BlockingIOError:
                return changed
            except OSError:  # an overflow
                return True
            for kind, _, body in split_messages(datagram):
                if kind in (RTM_NEWLINK, RTM_DELLINK) and len(body) >= _IFINFOMSG.size:
                    _, _, index, flags, _ = _IFINFOMSG.unpack_from(body)
                    changed |= index in indexes and self._flags.get(index) != flags
                    self._flags[index] = flags
