"""Programs that only some tests get, since their udev rules and services would disturb the rest."""

from harness.cache import cached, tool
from harness.debian import Archive

# With the libraries that the image lacks. No maintainer script runs, so nothing is enabled.
PACKAGES = """
    network-manager libnm0 libndp0 libjansson4 connman python3-yaml libyaml-0-2
"""
LEFT_OUT = ("doc", "locale", "man", "nmtui", "*-bluetooth.so", "*-team.so", "*wwan.so")


def archive():
    return cached("extras", (PACKAGES, LEFT_OUT), _build) / "extras.tar"


def unpack(guest):
    """Give the guest NetworkManager, ConnMan and PyYAML."""
    guest.run("tar -xC/ --keep-directory-symlink", input=archive().read_bytes(), timeout=120)
    guest.run("systemctl daemon-reload && systemctl reload dbus", timeout=90)


def _build(folder):
    tree, debian = folder / "tree", Archive()
    tree.mkdir()
    for package in PACKAGES.split():
        debian.unpack(package, tree)
    excluded = (f"--exclude={pattern}" for pattern in LEFT_OUT)
    tops = sorted(path.name for path in tree.iterdir())
    tool("tar", "-cf", folder / "extras.tar", "--owner=0", "--group=0", *excluded, *tops, cwd=tree)
    tool("rm", "-r", tree)
