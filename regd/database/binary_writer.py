"""Laying out regulatory.db and regulatory.bin, in wireless-regdb's order to the byte."""

import struct
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from regd.database.binary import V19_HEADER, V20_FLAGS, split_v19
from regd.database.model import MAGIC
from regd.database.text_model import FrequencyRange, Power, WrittenRule
from regd.errors import RegdError
from regd.rules.domain import DfsRegion, Wmm

_V20_MOST_OFFSET = 0xFFFF * 4

_Item = TypeVar("_Item", bound=Hashable)


class CountryEntry(NamedTuple):
    code: str
    rules: tuple[WrittenRule, ...]
    region: DfsRegion


def write_v20(entries: Sequence[CountryEntry]) -> bytes:
    """Every value must fit its field. What has no field is passed over."""
    entries = sorted(entries)
    rules = sorted({rule for entry in entries for rule in entry.rules})
    image = bytearray(8 + 4 * len(entries) + 4)

    def pack_rule(rule: WrittenRule) -> bytes:
        bits = sum(1 << bit for bit, flag in enumerate(V20_FLAGS) if flag in rule.flags)
        body = struct.pack(">BHIII", bits, rule.power.eirp.stored, *(n.stored for n in rule.band))
        if rule.cac_ms or rule.wmm:
            body += struct.pack(">H", -(-rule.cac_ms // 1000))
        if rule.wmm:
            body += _v20_pointer(wmm_at[rule.wmm])
        return bytes([len(body) + 1]) + body

    def pack_collection(collection: tuple[tuple[WrittenRule, ...], DfsRegion]) -> bytes:
        members, region = collection
        pointers = b"".join(_v20_pointer(rule_at[rule]) for rule in members)
        return struct.pack(">BBBx", 3, len(members), region) + pointers

    wmm_at = _append(image, sorted({rule.wmm for rule in rules if rule.wmm}), _pack_wmm)
    rule_at = _append(image, rules, pack_rule)
    collections = sorted({(entry.rules, entry.region) for entry in entries})
    collection_at = _append(image, collections, pack_collection)
    head = struct.pack(">4sI", MAGIC, 20) + b"".join(
        code.encode("latin-1") + _v20_pointer(collection_at[members, region])
        for code, members, region in entries
    )
    return head + image[len(head) :]


def write_v19(entries: Sequence[CountryEntry]) -> bytes:
    """An unsigned regulatory.bin."""
    entries = sorted(entries)
    used = [rule for entry in entries for rule in entry.rules]
    image = bytearray(V19_HEADER.size)

    def pack_rule(rule: WrittenRule) -> bytes:
        return _words(band_at[rule.band], power_at[rule.power], rule.flags)

    def pack_list(members: tuple[WrittenRule, ...]) -> bytes:
        return _words(len(members), *(rule_at[rule] for rule in members))

    power_at = _append(image, dict.fromkeys(rule.power for rule in used), _pack_numbers)
    band_at = _append(image, dict.fromkeys(rule.band for rule in used), _pack_numbers)
    rule_at = _append(image, sorted(set(used)), pack_rule)
    list_at = _append(image, sorted({entry.rules for entry in entries}), pack_list)
    V19_HEADER.pack_into(image, 0, MAGIC, 19, len(image), len(entries), 0)
    return bytes(image) + b"".join(
        struct.pack(">2sxBI", code.encode("latin-1"), region, list_at[members])
        for code, members, region in entries
    )


def v19_part_to_sign(data: bytes, signature_bytes: int) -> bytes:
    """A regulatory.bin without its signature, and with the new one's length in its header."""
    body, _ = split_v19(data)
    *leading, _ = V19_HEADER.unpack_from(body)
    return V19_HEADER.pack(*leading, signature_bytes) + body[V19_HEADER.size :]


def _append(
    image: bytearray, items: Iterable[_Item], pack: Callable[[_Item], bytes]
) -> dict[_Item, int]:
    """Add each item at a multiple of four bytes, and tell where."""
    offsets = {}
    for item in items:
        offsets[item] = len(image)
        image += pack(item)
        image += bytes(-len(image) % 4)
    return offsets


def _v20_pointer(offset: int) -> bytes:
    if offset > _V20_MOST_OFFSET:
        raise RegdError(
            "the rules do not fit in the 256 KiB that regulatory.db can address",
            "Remove the countries that the product is not sold in.",
        )
    return struct.pack(">H", offset // 4)


def _pack_wmm(wmm: Wmm) -> bytes:
    return b"".join(
        struct.pack(
            ">BBH", ac.cw_min.bit_length() << 4 | ac.cw_max.bit_length(), ac.aifsn, ac.cot_ms
        )
        for ac in wmm
    )


def _pack_numbers(numbers: FrequencyRange | Power) -> bytes:
    return _words(*(number.stored for number in numbers))


def _words(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)
