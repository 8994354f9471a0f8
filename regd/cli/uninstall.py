"""`regd uninstall`: remove the installed files. Edited files and the stored country stay."""

import argparse
import grp
import os
import shutil

from regd.cli.install import (
    add_place_arguments,
    chosen_root,
    has_systemd,
    reload_system,
    report_kept,
    run_tool,
)
from regd.crda import CACHE_PATH
from regd.errors import RegdError
from regd.installer import UNITS, Installation
from regd.system.paths import ADMIN_GROUP, RUNTIME_DIRECTORY


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_place_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    root = chosen_root(arguments)
    installation = Installation(root, arguments.prefix)
    if not installation.is_laid():
        raise RegdError(
            f"`regd install` has installed nothing under {arguments.prefix}",
            "If regd came as a package, remove that.",
        )
    if root.is_live and has_systemd():
        run_tool("systemctl", "disable", "--now", "--no-reload", *UNITS)
    report_kept(installation.remove())
    if root.is_live:
        for directory in (RUNTIME_DIRECTORY, os.path.dirname(CACHE_PATH)):
            shutil.rmtree(directory, ignore_errors=True)
        _remove_accounts()
        reload_system()
    print("Uninstalled.")
    return 0


def _remove_accounts() -> None:
    run_tool("userdel", "regd")
    try:
        members = grp.getgrnam(ADMIN_GROUP).gr_mem
    except KeyError:
        return
    if members:
        print(f"Kept the group {ADMIN_GROUP}, which has members.")
    else:
        run_tool("groupdel", ADMIN_GROUP)
