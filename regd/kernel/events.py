"""nl80211's multicast messages, as the tracker's events."""

from regd.hints import events
from regd.hints.transitions import Initiator
from regd.kernel.codec import Attributes, Table
from regd.kernel.multicast import (
    INTERFACE_EVENTS,
    NL80211_CMD_DEL_WIPHY,
    NL80211_CMD_NEW_WIPHY,
    NL80211_CMD_REG_BEACON_HINT,
    NL80211_CMD_REG_CHANGE,
    NL80211_CMD_WIPHY_REG_CHANGE,
)
from regd.kernel.nl80211 import WIPHY, alpha2_text, radio_from
from regd.policy.messages import InterfacesChanged
from regd.rules.domain import DRIVERS_OWN, INTERSECTED, WORLD

_INITIATORS = {0: Initiator.CORE, 1: Initiator.USER, 2: Initiator.DRIVER, 3: Initiator.COUNTRY_IE}
_CODES_BY_TYPE = {1: WORLD, 2: DRIVERS_OWN}  # an intersection has neither a code nor an alpha2

_CHANNEL = Table({1: ("frequency_mhz", "uint32"), 20: ("offset_khz", "uint32")})
_EVENT = Table(
    {
        1: ("wiphy", "uint32"),
        33: ("alpha2", "cdata"),
        48: ("initiator", "uint8"),
        49: ("type", "uint8"),
        59: ("channel_after", _CHANNEL),
    }
)


def decode_event(body: bytes) -> events.KernelEvent | InterfacesChanged | None:
    """The event in a multicast message, if it concerns us."""
    command = body[0]
    if command in INTERFACE_EVENTS:
        return InterfacesChanged()
    if command in (NL80211_CMD_NEW_WIPHY, NL80211_CMD_DEL_WIPHY):
        radio = radio_from(WIPHY.decode(body))
        if command == NL80211_CMD_DEL_WIPHY:
            return events.RadioRemoved(radio.wiphy)
        return events.RadioAdded(radio.wiphy, radio.name)
    if command == NL80211_CMD_REG_BEACON_HINT:
        return _beacon_hint(_EVENT.decode(body))
    if command in (NL80211_CMD_REG_CHANGE, NL80211_CMD_WIPHY_REG_CHANGE):
        return _change(_EVENT.decode(body), self_managed=command == NL80211_CMD_WIPHY_REG_CHANGE)
    return None


def _beacon_hint(attributes: Attributes) -> events.KernelEvent | None:
    channel = attributes.get("channel_after", {})
    if "frequency_mhz" not in channel:
        return None  # the short form leaves out narrow channels
    frequency_khz = channel["frequency_mhz"] * 1000 + channel.get("offset_khz", 0)
    return events.BeaconHeard(attributes["wiphy"], frequency_khz)


def _change(attributes: Attributes, self_managed: bool) -> events.KernelEvent:
    wiphy = attributes.get("wiphy")
    country = _CODES_BY_TYPE.get(attributes["type"])
    if "alpha2" in attributes:
        country = alpha2_text(attributes["alpha2"])
    if self_managed or country == DRIVERS_OWN:
        return events.OwnDomainSet(wiphy, country or INTERSECTED, self_managed)
    if attributes["initiator"] not in _INITIATORS:
        return events.EventsLost()  # a kind of hint that is newer than we are
    return events.Changed(_INITIATORS[attributes["initiator"]], country, wiphy)
