"""Output in the layout of iw and rfkill, made up for the tests."""

RULES = {
    "00": ("UNSET", ["(2402 - 2472 @ 40), (6, 20), (N/A)",
                     "(2457 - 2482 @ 20), (6, 20), (N/A), AUTO-BW, PASSIVE-SCAN",
                     "(5170 - 5250 @ 80), (6, 20), (N/A), AUTO-BW, PASSIVE-SCAN"]),
    "DE": ("ETSI", ["(2400 - 2483 @ 40), (N/A, 20), (N/A)",
                    "(5150 - 5250 @ 80), (N/A, 23), (N/A), NO-OUTDOOR, AUTO-BW",
                    "(5250 - 5350 @ 80), (N/A, 20), (0 ms), NO-OUTDOOR, DFS, AUTO-BW",
                    "(5470 - 5725 @ 160), (N/A, 26), (0 ms), DFS",
                    "(5725 - 5875 @ 80), (N/A, 13), (N/A)",
                    "(5945 - 6425 @ 160), (N/A, 23), (N/A), NO-OUTDOOR"]),
    "US": ("FCC", ["(2400 - 2472 @ 40), (N/A, 30), (N/A)",
                   "(5150 - 5250 @ 80), (N/A, 23), (N/A), AUTO-BW",
                   "(5250 - 5350 @ 80), (N/A, 24), (0 ms), DFS, AUTO-BW"]),
    "98": ("UNSET", ["(2400 - 2472 @ 40), (N/A, 20), (N/A)",
                     "(5150 - 5250 @ 100), (N/A, 23), (N/A), NO-OUTDOOR, AUTO-BW"]),
}  # fmt: skip

IW_CHANNELS = """\
$ iw phy phy0 channels
Band 2:
\t* 5180 MHz [36]
\t  Maximum TX power: 20.0 dBm
\t  No IR
\t  Channel widths: 20MHz HT40+
\t* 5260 MHz [52]
\t  Maximum TX power: 20.0 dBm
\t  Radar detection
\t  Channel widths: 20MHz HT40+
\t  DFS state: unavailable (for 600 sec)
\t  DFS CAC time: 60000 ms
\t* 5500 MHz [100] (disabled)
"""
IW_DEV = """\
phy#0
\tInterface wlan0
\t\tifindex 3
\t\twdev 0x1
\t\taddr 02:00:00:00:00:00
\t\tssid country JP: DFS-JP
\t\ttype AP
\t\tchannel 6 (2437 MHz), width: 20 MHz, center1: 2437 MHz
\t\ttxpower 27.00 dBm
"""
RFKILL = """\
0: hci0: Bluetooth
\tSoft blocked: yes
\tHard blocked: no
1: phy0: Wireless LAN
\tSoft blocked: no
\tHard blocked: yes
"""
# As regd wrote it in format 1. It must stay readable.
REPORT = """\
regd report, format 1
regd 0.1.0 on Linux 6.1.0
Environment: any
Chosen country: DE
Initiator: user

global
country DE: DFS-ETSI
  (2400 - 2483.5 @ 40), (N/A, 20), (N/A)

Wiphy phy0
  wiphy index: 0
  Driver: rtw89_8852be
  * 2412 MHz [1] (20.0 dBm) (flags: no_ht40_minus no_ht40_plus no_80mhz no_160mhz)
  * 2472 MHz [13] (disabled)
  Abilities: 2.4=40, radar=0, dfs_offload=0, ap=1

options 8852bu rtw_channel_plan=0x25
Log: rtw89_8852be 0000:01:00.0: failed to hint regulatory:-22
History: 5 s ago: a user hint asked for DE, with iw reg set US

Finding: warning country-conflict: Several places name different countries.
Remedy: Name the country in one place.

"""


def _block(heading, code):
    region, rules = RULES[code]
    return f"{heading}\ncountry {code}: DFS-{region}\n" + "".join(f"\t{r}\n" for r in rules) + "\n"


def reg_get(code, phy=None):
    return _block("global", code) + (_block("phy#0", phy) if phy else "")


def iw_list(off=(), name="phy0"):
    """A radio with 2.4 GHz and channels 36-64, as in DE."""

    def row(number, mhz):
        state = f"({23 if 36 <= number <= 48 else 20}.0 dBm){' (radar detection)' * (number > 48)}"
        return f"\t\t\t* {mhz} MHz [{number}] {'(disabled)' if number in off else state}\n"

    capabilities = "\t\tCapabilities: 0x107e\n\t\t\tHT20/HT40\n"
    return (
        f"Wiphy {name}\n\tSupported interface modes:\n\t\t * managed\n\t\t * AP\n"
        f"\tBand 1:\n{capabilities}\t\tFrequencies:\n"
        + "".join(row(number, 2407 + 5 * number) for number in range(1, 14))
        + f"\tBand 2:\n{capabilities}\t\tVHT Capabilities (0x01800120):\n\t\tFrequencies:\n"
        + "".join(row(number, 5000 + 5 * number) for number in range(36, 65, 4))
        + "\tSupported commands:\n\t\t * new_interface\n"
    )
