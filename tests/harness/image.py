"""Builds all parts of the guest image, side by side: `python -m harness.image`."""

import sys
from concurrent.futures import ThreadPoolExecutor

from harness import booted, extras, kernels, rebuilt_modules, rootfs
from harness.cache import BuildError


def build_all():
    # A step that needs another one waits at its lock.
    with ThreadPoolExecutor(max_workers=8) as pool:
        steps = [pool.submit(rootfs.root), pool.submit(rebuilt_modules.modules)]
        steps.append(pool.submit(extras.archive))
        for series in kernels.KERNELS:
            steps += [pool.submit(kernels.kernel, series), pool.submit(booted.booted, series)]
    for step in steps:
        step.result()


if __name__ == "__main__":
    try:
        build_all()
    except BuildError as error:
        sys.exit(f"guest image: {error}")
