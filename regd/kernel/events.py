"""nl80211's multicast messages, as the tracker's events."""

from regd.hints import events
from regd.hints.transitions import Initiator
from regd.kernel.codec import Attributes, Table
from regd.kernel.multicast import INTERFACE_EVENTS
from regd.kernel.nl80211 import WIPHY, alpha2_text, radio_from
from regd.kernel.uapi import (
    NL80211_ATTR_FREQ_AFTER,
    NL80211_ATTR_REG_ALPHA2,
    NL80211_ATTR_REG_INITIATOR,
    NL80211_ATTR_REG_TYPE,
    NL80211_ATTR_WIPHY,
    NL80211_CMD_DEL_WIPHY,
    NL80211_CMD_NEW_WIPHY,
    NL80211_CMD_REG_BEACON_HINT,
    NL80211_CMD_REG_CHANGE,
    NL80211_CMD_WIPHY_REG_CHANGE,
    NL80211_FREQUENCY_ATTR_FREQ,
    NL80211_FREQUENCY_ATTR_OFFSET,
    NL80211_REGDOM_SET_BY_CORE,
    NL80211_REGDOM_SET_BY_COUNTRY_IE,
    NL80211_REGDOM_SET_BY_DRIVER,
    NL80211_REGDOM_SET_BY_USER,
    NL80211_REGDOM_TYPE_CUSTOM_WORLD,
    NL80211_REGDOM_TYPE_WORLD,
)
from regd.policy.messages import InterfacesChanged
from regd.rules.domain import DRIVERS_OWN, INTERSECTED, WORLD

_INITIATORS = {
    NL80211_REGDOM_SET_BY_CORE: Initiator.CORE,
    NL80211_REGDOM_SET_BY_USER: Initiator.USER,
    NL80211_REGDOM_SET_BY_DRIVER: Initiator.DRIVER,
    NL80211_REGDOM_SET_BY_COUNTRY_IE: Initiator.COUNTRY_IE,
}
# An intersection has neither a code nor an alpha2.
_CODES_BY_TYPE = {NL80211_REGDOM_TYPE_WORLD: WORLD, NL80211_REGDOM_TYPE_CUSTOM_WORLD: DRIVERS_OWN}

_CHANNEL = Table(
    {
        NL80211_FREQUENCY_ATTR_FREQ: ("frequency_mhz", "uint32"),
        NL80211_FREQUENCY_ATTR_OFFSET: ("offset_khz", "uint32"),
    }
)
_EVENT = Table(
    {
        NL80211_ATTR_WIPHY: ("wiphy", "uint32"),
        NL80211_ATTR_REG_ALPHA2: ("alpha2", "cdata"),
        NL80211_ATTR_REG_INITIATOR: ("initiator", "uint8"),
        NL80211_ATTR_REG_TYPE: ("type", "uint8"),
        NL80211_ATTR_FREQ_AFTER: ("channel_after", _CHANNEL),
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
