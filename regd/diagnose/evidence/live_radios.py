"""Reading this machine's radios, for `why` and `channels`."""

from collections.abc import Sequence

from regd.diagnose.evidence.radio_view import RadioView, view_of
from regd.errors import RegdError
from regd.hints.snapshot import Radio
from regd.kernel.rfkill import read_switches
from regd.text import quoted


def read_views(phy: str | None = None, outdoor: bool = False) -> list[RadioView]:
    """The kernel's radios, or the one named, with no database or status yet."""
    # Here, since a prediction needs no pyroute2.
    from regd.kernel.nl80211 import Nl80211
    from regd.kernel.wiphy import read_wiphys

    nl80211 = Nl80211()
    try:
        snapshot = nl80211.snapshot()
        wiphys = read_wiphys(nl80211, None if phy is None else _index_of(phy, snapshot.radios))
    finally:
        nl80211.socket.close()
    if not wiphys:
        raise RegdError(
            "there is no Wi-Fi radio here" if phy is None else f"{phy} is in another namespace",
            "Load the radio's driver, or predict with --country.",
        )
    switches = read_switches()
    radios = {wiphy.index: Radio(wiphy.index, wiphy.name) for wiphy in wiphys}
    radios |= {radio.wiphy: radio for radio in snapshot.radios}
    return [
        view_of(radios[w.index], w.channels, snapshot, w.abilities, switches, outdoor)
        for w in wiphys
    ]


def _index_of(phy: str, radios: Sequence[Radio]) -> int:
    """A radio by its name or, failing that, by its index."""
    indexes = {str(radio.wiphy): radio.wiphy for radio in radios}
    indexes |= {radio.name: radio.wiphy for radio in radios}
    if phy not in indexes:
        names = ", ".join(radio.name for radio in radios) or "none"
        raise RegdError(f"there is no radio {quoted(phy)}", f"The radios are: {names}.")
    return indexes[phy]
