"""Reading `iw dev` and `rfkill list`."""

import re

from regd.kernel.rfkill import Switch
from regd.policy.readout import Interface, InterfaceType
from regd.rules.excess import Tuning
from regd.rules.spectrum import Chandef
from regd.text import printable

# A network's name can be any text, so each line is taken whole, and only by its first word.
INTERFACE = (
    r"^(?:phy#(?P<owner>\d{1,6})\n{1,2}(?:Unnamed.*\n(?:(?:wdev|addr|type|txpower)\b.*\n){0,5})?)?"
    r"Interface (?P<interface>\S{1,20})\n"
    r"(?P<properties>(?:\n?(?:ifindex|wdev|addr|ssid|type|wiphy|channel|txpower|4addr|multicast"
    r"|qsz-byt|MLD|- link|Radios|state|\d+ \d+)\b.*(?:\n|\Z)){1,40})"
)
SWITCH = (
    r"\b(?P<switch>\d{1,4}):\s(?P<switch_name>\S{1,40}):\sWireless\sLAN\s{1,3}"
    r"Soft\sblocked:\s(?P<soft>yes|no)\s{1,3}Hard\sblocked:\s(?P<hard>yes|no)"
    r"|^(?P<id>\d{1,4}) wlan (?P<device>\S{1,40}) "
    r"(?P<soft_state>(?:un)?blocked) (?P<hard_state>(?:un)?blocked)$"
)
TYPE_NAMES = {
    "managed": InterfaceType.STATION,
    "AP": InterfaceType.AP,
    "mesh point": InterfaceType.MESH,
    "IBSS": InterfaceType.ADHOC,
    "P2P-client": InterfaceType.P2P_CLIENT,
    "P2P-GO": InterfaceType.P2P_GO,
    "outside context of a BSS": InterfaceType.OCB,
    "monitor": InterfaceType.MONITOR,
}
_MHZ = r"(\d{3,5}(?:\.\d{1,3})?) MHz"
_TUNING = re.compile(
    rf"^channel -?\d+ \({_MHZ}\)(?:, width: (\d{{1,4}})[^,\n]*, center1: {_MHZ}"
    rf"(?:, center2: {_MHZ})?)?",
    re.MULTILINE,
)


def interface_from(match: re.Match[str], last_wiphy: int, index: int) -> Interface:
    properties = match["properties"]

    def value(pattern: str) -> str:
        found = re.search(f"(?m)^{pattern}", properties)
        return found[1] if found else ""

    kind = TYPE_NAMES.get(value(r"type (.*)"), InterfaceType.OTHER)
    links = tuple(map(_tuning, _TUNING.findall(properties)))
    # People remove the name before they post, so a client with a channel counts as connected.
    needs_name = kind in (InterfaceType.AP, InterfaceType.P2P_GO, InterfaceType.MONITOR)
    is_on_air = bool(links) and (bool(value("(ssid)")) or not needs_name)
    state = value(r"state (.*)")
    power = value(r"txpower (\d{1,3})\b")
    return Interface(
        int(value(r"wiphy (\d{1,6})\b") or match["owner"] or last_wiphy),
        index,
        printable(match["interface"]),
        kind,
        is_up=bool(links) or state.startswith("up"),
        is_on_air="on air" in state if state else is_on_air,
        links=links,
        power_dbm=int(power) if power else None,
    )


def _tuning(values: tuple[str, str, str, str]) -> Tuning:
    primary, width, *centers = values
    centers_khz = [round(float(mhz) * 1000) for mhz in (primary, *centers) if mhz]
    chandefs = (Chandef(khz, int(width or 20)) for khz in centers_khz[1:] or centers_khz)
    return Tuning(centers_khz[0], tuple(chandefs))


def switch_from(match: re.Match[str]) -> Switch:
    name = printable(match["switch_name"] or match["device"])
    return Switch(
        int(match["switch"] or match["id"]),
        name,
        name if re.search(r"phy\d+$", name) else None,
        soft_blocked=(match["soft"] or match["soft_state"]) in ("yes", "blocked"),
        hard_blocked=(match["hard"] or match["hard_state"]) in ("yes", "blocked"),
    )
