"""Reading the configuration files, unparsed: the udev helper's fast path only compares them."""

import os

from regd.files import LIVE, FileError, Root
from regd.system.paths import VALID_CONFIG, runtime_path, state_path
from regd.text import printable

DEFAULT_CONFIG_PATH = "/etc/regd/regd.toml"
MOST_CONFIG_BYTES = 64 * 1024

# These were meant as drop-ins. Any other ending, such as .bak or .dpkg-old, means "do not read".
_MISTAKEN_ENDINGS = (".conf", ".cfg", ".ini", ".tml", ".toml.txt")

ConfigFile = tuple[str, bytes | str]  # the path, and the content or why it cannot be read


def drop_in_directory(path: str) -> str:
    """/etc/regd/regd.conf.d for /etc/regd/regd.toml."""
    return os.path.splitext(path)[0] + ".conf.d"


def is_misnamed(drop_in: str) -> bool:
    return drop_in.lower().endswith(_MISTAKEN_ENDINGS)


def read_config_files(path: str = DEFAULT_CONFIG_PATH, root: Root = LIVE) -> list[ConfigFile]:
    """The main file, then its drop-ins in order of name."""
    files = _read(path, root, is_required=path != DEFAULT_CONFIG_PATH)
    directory = drop_in_directory(path)
    try:
        os.listdir(root.locate(directory))
    except OSError as error:
        if root.has_entry(directory):
            files.append((directory, f"cannot read {printable(directory)}: {error.strerror}"))
    for drop_in in root.list_directory(directory):
        if drop_in.lower().endswith(".toml") or is_misnamed(drop_in):
            files += _read(drop_in, root, is_required=False)
    return files


def read_last_valid(root: Root = LIVE) -> bytes | None:
    """The daemon's copy of the last valid settings. The one in /run is never the older."""
    for path in (runtime_path(VALID_CONFIG), state_path(VALID_CONFIG)):
        try:
            if content := root.read(path, 4 * MOST_CONFIG_BYTES):
                return content
        except FileError:
            continue
    return None


def _read(path: str, root: Root, is_required: bool) -> list[ConfigFile]:
    try:
        content = root.read(path, MOST_CONFIG_BYTES)
    except FileError as error:
        return [(path, error.message)]
    if content is not None:
        return [(path, content)]
    if root.has_entry(path):
        return [(path, f"cannot read {printable(path)}: it is a link to a file that is missing")]
    if is_required:
        return [(path, f"cannot read {printable(path)}: No such file or directory")]
    return []
