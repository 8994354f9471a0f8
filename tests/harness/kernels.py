"""Debian's kernels, unpacked, each with a disk that holds its modules."""

import shutil
import tempfile
from pathlib import Path

from harness.cache import cached, tool
from harness.debian import Archive

META_PACKAGES = {"6.1": "linux-image-amd64", "6.12": "linux-image-6.12-amd64"}
KERNELS = tuple(META_PACKAGES)

# These come with all that they depend on. With no other drivers, udev has little to do at boot.
BOOT_MODULES = "virtio_pci virtio_blk virtio_console virtio_rng crc32c_generic ext4"
OTHER_MODULES = """
    mac80211_hwsim ath autofs4 loop overlay dummy veth tun
    ccm gcm cmac ctr ghash_generic sha512_generic drbg jitterentropy_rng seqiv
"""


def kernel(series):
    """The folder with vmlinuz, modules.img, initramfs/, and the release and package version."""
    recipe = (META_PACKAGES[series], BOOT_MODULES, OTHER_MODULES)
    return cached(f"kernel-{series}", recipe, lambda folder: _build(series, folder))


def _build(series, folder):
    archive = Archive()
    [package] = archive.dependencies(META_PACKAGES[series], f"linux-image-{series}.")
    release = package.removeprefix("linux-image-")
    with tempfile.TemporaryDirectory(dir=folder) as name:
        work = Path(name)
        (folder / "release").write_text(release)
        (folder / "version").write_text(archive.unpack(package, work))
        shutil.copy(work / f"boot/vmlinuz-{release}", folder / "vmlinuz")
        if not (work / "lib").exists():
            (work / "lib").symlink_to("usr/lib")
        _keep_wanted_modules(work, release)
        tool("mkfs.ext4", "-q", "-O", "^has_journal", "-d", work / "lib/modules",
             folder / "modules.img", "64M")  # fmt: skip

        (folder / "initramfs/modules").mkdir(parents=True)
        for order, module in enumerate(_module_files(work, release, BOOT_MODULES)):
            shutil.copy(module, folder / f"initramfs/modules/{order:02}-{module.name}")
        archive.unpack("busybox-static", work / "lib")
        shutil.copy(work / "lib/bin/busybox", folder / "initramfs/busybox")


def _module_files(root, release, names):
    """The files of these modules and their dependencies, in loading order."""
    plan = tool("modprobe", "-C", "/dev/null", "-d", root, "-S", release, "--show-depends",
                "-a", *names.split())  # fmt: skip
    steps = [line.split() for line in plan.splitlines()]
    return list(dict.fromkeys(Path(step[1]) for step in steps if step[0] == "insmod"))


def _keep_wanted_modules(root, release):
    tool("depmod", "-b", root, release)
    wanted = _module_files(root, release, f"{BOOT_MODULES} {OTHER_MODULES}")
    for module in list((root / "lib/modules").rglob("*.ko*")):
        if module not in wanted:
            module.unlink()
        elif module.suffix == ".xz":
            # Under emulation, unpacking would slow down every modprobe.
            tool("xz", "-d", module)
    tool("depmod", "-b", root, release)
