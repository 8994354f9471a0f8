"""Small databases built from the format's description, with no help from regd."""

import struct

from support.vendor_keys import openssl

NO_OFDM, NO_OUTDOOR, DFS, NO_IR, AUTO_BW = 1, 2, 4, 8, 16  # as regulatory.db numbers them

# start, end and bandwidth in kHz, then EIRP in mBm
BAND_2GHZ = (2_402_000, 2_472_000, 40_000, 1700)
TOO_WIDE = (5_725_000, 5_850_000, 160_000, 2000)


def v20(countries, dfs_regions=None):
    """`countries` maps each code to its rules. A rule may end in the file's flag bits."""
    table, body = b"", b""
    start = 8 + 4 * (len(countries) + 1)
    for code, rules in countries.items():
        pointers = []
        for start_khz, end_khz, bandwidth_khz, eirp_mbm, *flags in rules:
            pointers.append((start + len(body)) // 4)
            body += struct.pack(
                ">BBHIII", 16, sum(flags), eirp_mbm, start_khz, end_khz, bandwidth_khz
            )
        region = (dfs_regions or {}).get(code, 0)
        table += struct.pack(">2sH", code.encode(), (start + len(body)) // 4)
        body += struct.pack(f">BBBx{len(rules)}H", 3, len(rules), region, *pointers)
        body += bytes(-len(body) % 4)
    return b"RGDB" + struct.pack(">I", 20) + table + bytes(4) + body


def v19(countries, signature_bytes=256):
    """The part of a regulatory.bin that gets signed."""
    table, body = b"", b""
    for code, rules in countries.items():
        pointers = []
        for start_khz, end_khz, bandwidth_khz, eirp_mbm in rules:
            at = 20 + len(body)
            body += struct.pack(
                ">8I", start_khz, end_khz, bandwidth_khz, 0, eirp_mbm, at, at + 12, 0
            )
            pointers.append(at + 20)
        table += struct.pack(">2sxBI", code.encode(), 0, 20 + len(body))
        body += struct.pack(f">{len(rules) + 1}I", len(rules), *pointers)
    header = struct.pack(">4s4I", b"RGDB", 19, 20 + len(body), len(countries), signature_bytes)
    return header + body + table


def pkcs7(data, identity, *options):
    """A detached signature; pass "-noattr" for one without signed attributes."""
    key, certificate = identity
    content = key.with_name("content")
    content.write_bytes(data)
    signer = ("-signer", certificate, "-inkey", key, "-in", content)
    return openssl("cms", "-sign", "-binary", "-outform", "DER", *signer, *options).stdout


def signed_v19(countries, identity):
    key, _ = identity
    content = key.with_name("content")
    content.write_bytes(v19(countries))
    return content.read_bytes() + openssl("dgst", "-sha1", "-sign", key, content).stdout


def flip_bit(data, index):
    return data[:index] + bytes([data[index] ^ 1]) + data[index + 1 :]
