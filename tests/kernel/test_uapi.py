"""The constants, against the kernel's own headers."""

import subprocess
from pathlib import Path

from regd.kernel import uapi

HEADERS = ("sys/socket.h", "linux/rtnetlink.h", "linux/genetlink.h", "linux/nl80211.h")


def test_each_constant_has_the_kernels_value():
    constants = {name: value for name, value in vars(uapi).items() if name.isupper()}
    header = Path("/usr/include/linux/nl80211.h").read_text()
    newer = {name for name in constants if name.startswith("NL80211_") and name not in header}
    assert all("_RRF_" in name or name.endswith("_PSD") for name in newer)  # from after Linux 6.1
    source = "".join(f"#include <{name}>\n" for name in HEADERS) + "".join(
        f'_Static_assert({name} == {value}, "{name}");\n'
        for name, value in constants.items()
        if name not in newer
    )
    command = ["gcc", "-fsyntax-only", "-xc", "-"]
    done = subprocess.run(command, input=source, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
