"""The pieces of a db.txt line. Every text given to this module has had its spaces removed."""

import math
import re
from typing import TypeVar

from regd.database.text_model import KHZ_IN_MHZ, MBM_IN_DBM, FrequencyRange, Number, Power
from regd.rules.domain import AccessLimits, DfsRegion, Flag
from regd.text import quoted

_T = TypeVar("_T")

_MOST_STORED = 2**32 - 1
_FLAGS = {name.replace("_", "-"): flag for name, flag in Flag.__members__.items()} | {
    "PASSIVE-SCAN": Flag.NO_IR,
    "GO-CONCURRENT": Flag.IR_CONCURRENT,
}
_REGIONS = {f"DFS-{region.name}": region for region in DfsRegion} | {
    "": DfsRegion.UNSET,
    "DFS-INVALID": DfsRegion.UNSET,  # iw's word for a number that names no region
}
WMM_KEYS = ("cw_min", "cw_max", "aifsn", "cot")


class FieldError(Exception):
    """What is wrong with a piece, before the reader adds the file and the line."""


def split_items(line: str) -> list[str]:
    """Split at the commas that are outside parentheses."""
    groups: list[list[str]] = []
    is_open = False
    for part in line.split(","):
        if is_open:
            groups[-1].append(part)
        else:
            groups.append([part])
        is_open = (is_open or part.startswith("(")) and ")" not in part
    items = [",".join(group) for group in groups]
    for item in items:
        inner = item[1:-1] if item.startswith("(") and item.endswith(")") else item
        if ")(" in inner or (")" in inner and "(" in inner and not inner.endswith(")")):
            raise FieldError(f"a comma is missing in {quoted(item)}")
        if "(" in inner or ")" in inner:
            raise FieldError(f"the parentheses in {quoted(item)} do not pair up")
    return items


def parse_band(text: str, is_literal: bool = False) -> FrequencyRange:
    frequencies, at, bandwidth = text.partition("@")
    start, dash, end = frequencies.partition("-")
    if not (at and dash and start):
        raise FieldError(f"the range {quoted(text)} is not START - END @ BANDWIDTH")
    bandwidth = "0" if bandwidth.upper() == "AUTO" else bandwidth
    parts = {"start frequency": start, "end frequency": end, "bandwidth": bandwidth}
    return FrequencyRange(
        *(
            _scaled(_number(part, what, "MHz"), KHZ_IN_MHZ, is_literal, what)
            for what, part in parts.items()
        )
    )


def parse_power(text: str, is_literal: bool = False) -> Power:
    """A power, perhaps after an antenna gain."""
    gain, comma, eirp = text.rpartition(",")
    gain_dbi = 0.0
    if comma and gain.upper() != "N/A":
        gain_dbi = _number(gain, "antenna gain", "dBi")
    return Power(
        _scaled(gain_dbi, MBM_IN_DBM, is_literal, "antenna gain"),
        _scaled(_eirp_dbm(eirp), MBM_IN_DBM, is_literal, "power"),
    )


def parse_cac_ms(text: str) -> int:
    if text.upper() == "N/A":
        return 0
    return _scaled(_number(text, "CAC time", "ms"), 1, True, "CAC time").stored


def parse_flag(text: str) -> Flag | None:
    """None for a word that we do not know."""
    name = text.upper().replace("_", "-")
    if name in _FLAGS:
        return _FLAGS[name]
    if re.fullmatch("0X[0-9A-F]{1,8}", name):
        return Flag(int(name, 16))
    if not text:
        raise FieldError("a comma has no flag after it")
    if not re.fullmatch("[A-Z0-9][A-Z0-9.+-]*", name):
        raise FieldError(f"{quoted(text)} is not a flag")
    return None


def parse_region(text: str) -> DfsRegion:
    if text.upper() not in _REGIONS:
        raise FieldError(f"the DFS region {quoted(text)} is not DFS-FCC, DFS-ETSI or DFS-JP")
    return _REGIONS[text.upper()]


def parse_code(text: str) -> str:
    if not re.fullmatch("[A-Za-z0-9]{2}", text):
        raise FieldError(f"{quoted(text)} is not a country code of two letters or digits")
    return text.upper()


def parse_access_limits(text: str) -> tuple[AccessLimits, bool]:
    """One line of a WMM block, and whether its values had to be put in order by their names."""
    pairs = [item.lower().partition("=") for item in text.split(",")]
    if len(pairs) != 4 or not all(re.fullmatch("[0-9]{1,9}", value) for _, _, value in pairs):
        raise FieldError(f"{quoted(text)} is not cw_min=N, cw_max=N, aifsn=N, cot=N")
    keys = [key for key, _, _ in pairs]
    values, reordered = in_order(keys, [int(value) for _, _, value in pairs], WMM_KEYS)
    limits = AccessLimits(*values)
    for key, window in (("cw_min", limits.cw_min), ("cw_max", limits.cw_max)):
        if not 1 <= window <= 32767 or window & (window + 1):
            raise FieldError(f"{key} is {window}, not one of 1, 3, 7, 15 and so on to 32767")
    if limits.cw_min > limits.cw_max:
        raise FieldError(f"cw_min, {limits.cw_min}, is above cw_max, {limits.cw_max}")
    if not 1 <= limits.aifsn <= 255:
        raise FieldError(f"aifsn is {limits.aifsn}, not between 1 and 255")
    if limits.cot_ms > 65535:
        raise FieldError(f"cot is {limits.cot_ms}, above 65535")
    return limits, reordered


def in_order(names: list[str], values: list[_T], usual: tuple[str, ...]) -> tuple[list[_T], bool]:
    """Go by name if the names are the usual ones, and otherwise by position."""
    if sorted(names) != sorted(usual):
        return values, False
    return [values[names.index(name)] for name in usual], tuple(names) != usual


def _eirp_dbm(text: str) -> float:
    if text.upper() == "N/A":
        return 0.0
    if not text.lower().endswith("mw"):
        return _number(text, "power", "dBm")
    milliwatts = _number(text, "power", "mW")
    if milliwatts < 1:
        raise FieldError(f"the power {quoted(text)} is below 1 mW, the least that can be stored")
    return 10.0 * math.log10(milliwatts)


def _number(text: str, what: str, unit: str) -> float:
    try:
        value = float(text.lower().removesuffix(unit.lower()))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise FieldError(f"the {what} {quoted(text)} is not a number of {unit}")
    if value < 0:
        raise FieldError(f"the {what} {quoted(text)} is negative, which cannot be stored")
    return value


def _scaled(value: float, scale: int, is_literal: bool, what: str) -> Number:
    if value * scale >= _MOST_STORED + 0.999:
        raise FieldError(f"the {what} {value:g} is too large to be stored")
    if is_literal:
        return Number.exact(int(round(value * scale, 3)), scale)
    return Number.truncated(value, scale)
