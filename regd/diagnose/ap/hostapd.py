"""The radio settings of a hostapd.conf.

Only the keys named here are kept, and only the first word of each, so no passphrase can reach a
message. A `bss=` line starts another network on the same radio; these keys hold for all of them.
"""

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from regd.errors import RegdError
from regd.rules.spectrum import Band, ChannelId, channel_by_number, standard_channels
from regd.text import decode_text, printable, quoted

MOST_CONFIG_BYTES = 1024 * 1024  # hostapd's own annotated example has 130 KiB

_NUMBER_KEYS = (
    *("channel", "op_class", "country3", "acs_exclude_dfs"),
    *(f"ieee80211{amendment}" for amendment in ("d", "h", "n", "ac", "ax", "be")),
    *(
        f"{generation}_oper_{name}"
        for generation in ("vht", "he", "eht")
        for name in ("chwidth", "centr_freq_seg0_idx", "centr_freq_seg1_idx")
    ),
)
_WORD_KEYS = ("interface", "driver", "country_code", "hw_mode")
_LIST_KEYS = ("chanlist", "freqlist")
_KEYS = {*_NUMBER_KEYS, *_WORD_KEYS, *_LIST_KEYS, "ht_capab"}
_QUOTES = "\"'\u2018\u2019\u201c\u201d\u201e"
_WORD = re.compile(rf"[^\s#;={_QUOTES}]*")
_NUMBER = re.compile(r"0x[0-9a-f]{1,4}|\d{1,6}", re.ASCII | re.IGNORECASE)
_RANGE = re.compile(r"(\d{1,6})(?:-(\d{1,6}))?", re.ASCII)

_NOT_WIFI = ("wired", "none", "macsec_linux", "macsec_qca")
_MODES = {
    "b": (Band.GHZ_2,),
    "g": (Band.GHZ_2,),
    "a": (Band.GHZ_5, Band.GHZ_6),
    "ad": (Band.GHZ_60,),
    "ah": (Band.S1G,),
    "any": (Band.GHZ_2, Band.GHZ_5, Band.GHZ_6),
}
_GENERATIONS = {"ieee80211be": "eht", "ieee80211ax": "he", "ieee80211ac": "vht"}  # newest first
_TWO_SEGMENTS = 3  # 80+80 MHz
_WIDTHS_MHZ = {1: 80, 2: 160, _TWO_SEGMENTS: 80, 9: 320}  # by *_oper_chwidth
_CLASSES_6GHZ = {131: 20, 132: 40, 133: 80, 134: 160, 135: 80, 136: 20, 137: 320}
_WIDE_CLASSES_5GHZ = {128: 80, 129: 160, 130: 80}
_OUTDOOR = 0x4F


class HostapdError(RegdError):
    """The settings contradict each other, or one cannot be understood."""


@dataclass(frozen=True)
class HostapdConfig:
    path: str  # safe to print
    values: Mapping[str, str] = field(default_factory=dict)
    misspelling: str = ""  # what hostapd itself would stumble over, though the meaning is plain

    @property
    def is_wifi(self) -> bool:
        return bool(self.values) and self.values.get("driver") not in _NOT_WIFI

    @property
    def country(self) -> str:
        return self.values.get("country_code", "").upper()

    @property
    def is_outdoor(self) -> bool:
        return self.number("country3") == _OUTDOOR

    @property
    def checks_radar(self) -> bool:
        return bool(self.number("ieee80211h"))

    @property
    def picks_channel(self) -> bool:
        """Whether hostapd chooses the channel by itself (ACS)."""
        return self.values.get("channel") == "acs_survey" or not self.number("channel")

    @property
    def bands(self) -> tuple[Band, ...]:
        mode = self.values.get("hw_mode", "g").lower()
        if mode not in _MODES:
            raise HostapdError(f"hw_mode={quoted(mode)} is not a mode", "Use a, b, g, ad or any.")
        bands = _MODES[mode]
        if self.number("op_class") not in _CLASSES_6GHZ:
            # Without such a class, only a list of frequencies can reach 6 GHz.
            by_frequency = self.picks_channel and "freqlist" in self.values
            return tuple(band for band in bands if by_frequency or band is not Band.GHZ_6)
        if Band.GHZ_6 not in bands:
            message = f"op_class={self.number('op_class')} is for 6 GHz, but hw_mode is {mode}"
            raise HostapdError(message, "Set hw_mode=a.")
        return (Band.GHZ_6,)

    @property
    def channel_id(self) -> ChannelId:
        """The fixed channel."""
        number = self.number("channel")
        for band in self.bands:
            if channel_id := channel_by_number(band, number):
                return channel_id
        names = " or ".join(band.label for band in self.bands)
        raise HostapdError(
            f"hw_mode and op_class select {names}, which has no channel {number}",
            "Use hw_mode=g for 2.4 GHz and hw_mode=a for 5 GHz; 6 GHz also needs op_class=131 "
            "to 137.",
        )

    @property
    def candidates(self) -> list[ChannelId]:
        """The channels among which hostapd may choose."""
        return [
            channel_id
            for channel_id in standard_channels(*self.bands)
            if self._lists("chanlist", channel_id.number)
            and self._lists("freqlist", channel_id.freq_khz // 1000)
        ]

    @property
    def sides(self) -> tuple[int, ...]:
        """Where the secondary channel may lie: 1 above the primary, -1 below."""
        capabilities = self.values.get("ht_capab", "") if self.number("ieee80211n") else ""
        return tuple(side for side, sign in ((1, "+"), (-1, "-")) if f"HT40{sign}" in capabilities)

    def width_mhz(self, band: Band) -> int:
        operating_class = self.number("op_class")
        if band is Band.GHZ_6 and operating_class in _CLASSES_6GHZ:
            return _CLASSES_6GHZ[operating_class]
        if band is Band.GHZ_60:
            return band.widths_mhz[0]
        if band is not Band.GHZ_2 and self.generation:
            stated_mhz = _WIDTHS_MHZ.get(self.number(f"{self.generation}_oper_chwidth"))
            # An operating class takes the place of the stated width.
            wide_mhz = _WIDE_CLASSES_5GHZ.get(operating_class) if operating_class else stated_mhz
            if wide_mhz:
                return wide_mhz
        return 40 if self.sides else 20

    @property
    def generation(self) -> str:
        """The prefix of the keys that give the width and the centre; empty before 802.11ac."""
        return next((prefix for key, prefix in _GENERATIONS.items() if self.number(key)), "")

    @property
    def centre_key(self) -> str:
        return f"{self.generation}_oper_centr_freq_seg0_idx"

    @property
    def second_centre(self) -> int:
        """The channel number of the other half of 80+80 MHz, or 0."""
        is_split = self.number(f"{self.generation}_oper_chwidth") == _TWO_SEGMENTS
        return self.number(f"{self.generation}_oper_centr_freq_seg1_idx") if is_split else 0

    def number(self, key: str) -> int:
        """A numeric setting; 0 if it is not there."""
        text = self.values.get(key) or "0"
        if not _NUMBER.fullmatch(text):
            raise HostapdError(f"{key}={quoted(text, 12)} is not a number", "Correct that line.")
        # hostapd reads country3 as hexadecimal with or without the prefix.
        return int(text, 16 if key == "country3" or "x" in text.lower() else 10)

    def _lists(self, key: str, number: int) -> bool:
        ranges = _RANGE.findall(self.values.get(key, ""))
        return not ranges or any(int(low) <= number <= int(high or low) for low, high in ranges)


def parse_hostapd(data: bytes, path: str) -> HostapdConfig:
    """Read a file however it was saved. As in hostapd, the last of a repeated key counts."""
    name = printable(path)
    values = {}
    misspelling = _foreign_encoding(data)
    for line_number, line in enumerate(decode_text(data, name).split("\n"), 1):
        written_key, separator, written_value = line.partition("=")
        key = written_key.strip().lower()
        if not separator or key not in _KEYS:
            continue
        value = _value(key, written_value)
        values[key] = value
        if not misspelling and not _is_as_hostapd_wants(key, value, line):
            misspelling = f"line {line_number} must read exactly {key}={printable(value[:40])}"
    return HostapdConfig(name, values, misspelling)


def _value(key: str, written: str) -> str:
    text = written.partition("#")[0].strip().strip(_QUOTES).strip()
    if key == "ht_capab":
        return "".join(re.findall(r"\[HT40[+-]\]", text.upper()))
    if key in _LIST_KEYS:
        return re.split(r"[^\d\s,-]", text)[0].strip()
    word = _WORD.match(text)
    value = word[0] if word else ""
    if key == "country_code":
        return value.upper()
    return value if key == "interface" else value.lower()


def _foreign_encoding(data: bytes) -> str:
    if b"\0" in data:
        return "it is saved as UTF-16 or UTF-32"
    if data.startswith(codecs.BOM_UTF8):
        return "it begins with a byte-order mark"
    if re.search(rb"^[^#\n]*\r", data, re.MULTILINE):
        return "its lines end in a carriage return"
    return ""


def _is_as_hostapd_wants(key: str, value: str, line: str) -> bool:
    """hostapd trims nothing, though it stops reading a number or a country where that ends."""
    if not line.startswith(f"{key}="):
        return False
    written = line.removeprefix(f"{key}=")
    if key in _NUMBER_KEYS:
        return written.lower().lstrip().startswith(value)
    if key == "country_code":
        return written.startswith(value)
    return written == value or key not in _WORD_KEYS
