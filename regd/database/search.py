"""Finding and reading the database, its signature and the trusted keys.

The udev helper imports this on its fast path: no parsing here, and no heavy imports.
"""

import os

from regd.errors import DatabaseError
from regd.files import LIVE, FileError, Root
from regd.text import printable

CRDA_DIRECTORIES = ("/usr/local/lib/crda", "/usr/lib/crda", "/lib/crda")
BUILTIN_KEY_DIRECTORY = os.path.join(os.path.dirname(__file__), "certs")
NIXOS_SYSTEM = "/nix/var/nix/profiles/system"
MOST_DATABASE_BYTES = 1024 * 1024
MOST_KEY_BYTES = 64 * 1024  # also for a signature
MOST_KEY_FILES = 256

# The kernel tries every directory with one ending before it tries the next ending.
ENDINGS = ("", ".zst", ".xz")
_CUSTOM_FIRMWARE_PATH = "/sys/module/firmware_class/parameters/path"

KeyFile = tuple[str, bytes]  # path and content


class DatabaseFiles:
    """A database and its signature, read once, so that what is verified is what is used."""

    __slots__ = ("data", "path", "signature", "signature_path")

    def __init__(
        self, path: str, data: bytes, signature_path: str, signature: bytes | None
    ) -> None:
        self.path = path
        self.data = data
        self.signature_path = signature_path
        self.signature = signature

    def as_tuple(self) -> tuple[str, bytes, str, bytes | None]:
        return self.path, self.data, self.signature_path, self.signature


def firmware_directories(root: Root = LIVE) -> list[str]:
    """Where the kernel looks for firmware, in its order."""
    if root.is_live:
        releases = [os.uname().release]
        custom = os.fsdecode(root.read(_CUSTOM_FIRMWARE_PATH, 4096) or b"").strip()
    else:
        releases = [os.path.basename(path) for path in root.list_directory("/lib/modules")]
        # NixOS makes this the custom path when it boots.
        custom = f"{NIXOS_SYSTEM}/firmware" if root.exists(f"{NIXOS_SYSTEM}/firmware") else ""
    directories = [custom] if custom else []
    for base in ("/lib/firmware/updates", "/lib/firmware"):
        directories += [*(f"{base}/{release}" for release in releases), base]
    return directories


def is_firmware(path: str, root: Root = LIVE) -> bool:
    """Whether the kernel could load the database at `path` by itself."""
    return path in _firmware_candidates("regulatory.db", root)


def database_candidates(path: str = "", root: Root = LIVE) -> list[str]:
    """Where the database may be, best first. A `path` replaces the search."""
    if path:
        return [path]
    names = ("regulatory.db", "regulatory.bin")
    in_crda = [f"{directory}/{name}" for directory in CRDA_DIRECTORIES for name in names]
    return _firmware_candidates("regulatory.db", root) + in_crda


def signature_candidates(database_path: str, searched: bool, root: Root = LIVE) -> list[str]:
    """Where the signature may be. The kernel searches for it apart from the database."""
    if searched and is_firmware(database_path, root):
        return _firmware_candidates("regulatory.db.p7s", root)
    plain = database_path.removesuffix(".zst").removesuffix(".xz")
    # Debian names its pairs regulatory.db-debian and regulatory.db.p7s-debian.
    stem, separator, flavour = plain.rpartition(".db-")
    debian_style = [f"{stem}.db.p7s-{flavour}"] if separator and "/" not in flavour else []
    return [f"{plain}.p7s{ending}" for ending in ENDINGS] + debian_style


def find_database(path: str = "", root: Root = LIVE) -> DatabaseFiles:
    """Read the database at `path`, or the first that the search finds. A bad one is not skipped."""
    try:
        found = _read_first(database_candidates(path, root), MOST_DATABASE_BYTES, root)
        if found is None:
            raise _missing(path)
        candidates = signature_candidates(found[0], not path, root)
        signature = _read_first(candidates, MOST_KEY_BYTES, root)
    except FileError as error:
        raise DatabaseError(error.message, error.remedy, DatabaseError.UNREADABLE) from None
    return DatabaseFiles(*found, *(signature or (signature_candidates(found[0], False)[0], None)))


def read_key_files(directories: tuple[str, ...], builtin: bool, root: Root = LIVE) -> list[KeyFile]:
    """Every file that may hold a trusted key. One that cannot be read comes back empty."""
    places = [(LIVE, BUILTIN_KEY_DIRECTORY)] if builtin else []
    places += [(root, directory) for directory in directories]
    key_files = []
    for tree, directory in places:
        for path in tree.list_directory(directory)[:MOST_KEY_FILES]:
            try:
                key_files.append((path, tree.read(path, MOST_KEY_BYTES) or b""))
            except FileError:
                key_files.append((path, b""))
    return key_files


def _firmware_candidates(name: str, root: Root) -> list[str]:
    directories = firmware_directories(root)
    return [f"{directory}/{name}{ending}" for ending in ENDINGS for directory in directories]


def _read_first(paths: list[str], limit_bytes: int, root: Root) -> tuple[str, bytes] | None:
    for path in paths:
        data = root.read(path, limit_bytes)
        if data is None:
            continue
        if path.endswith((".xz", ".zst")):
            from regd.database.compression import decompress

            data = decompress(data, printable(path), limit_bytes)
        return path, data
    return None


def _missing(path: str) -> DatabaseError:
    if path:
        return DatabaseError(
            f"there is no database at {printable(path)}", "Check the path.", DatabaseError.MISSING
        )
    return DatabaseError(
        "there is no regulatory.db in /lib/firmware, and no database in /usr/lib/crda",
        "Install wireless-regdb (in Yocto, wireless-regdb-static).",
        DatabaseError.MISSING,
    )
