"""Debian packages, from the archives that the host uses, without installing them on it."""

import re
import shutil

from harness.cache import BuildError, cache_dir, cached, locked, tool

SUITE = "bookworm"
KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"


def source_lines():
    """The host's Debian sources, in sources.list form."""
    query = ["apt-get", "indextargets", "--format", "$(REPO_URI) $(RELEASE)", "Component: main"]
    # Only downloaded lists say who publishes them; a fresh system has none.
    found = tool(*query, "Origin: Debian") or tool(*query, "--no-release-info")
    suite = re.compile(rf"({SUITE}|(old)*stable)(-updates|-security)?")
    sources = [line for line in found.splitlines() if suite.fullmatch(line.split()[-1])]
    if not sources:
        raise BuildError(f"apt has no Debian {SUITE} source; the guest is built on Debian 12")
    return [f"deb [signed-by={KEYRING}] {source} main" for source in dict.fromkeys(sources)]


def network_settings():
    """The part of the host's apt configuration that it takes to reach the archives."""
    wanted = re.compile(r"Acquire::(Check-|Retries|Force|https?::)", re.IGNORECASE)
    lines = [line for line in tool("apt-config", "dump").splitlines() if wanted.match(line)]
    lines.append('Dir::Etc::netrc "/etc/apt/auth.conf";')
    lines.append('Dir::Etc::netrcparts "/etc/apt/auth.conf.d";')
    return "\n".join(lines) + "\n"


class Archive:
    """Fresh package lists of our own: the host's may be stale, and only root can renew them."""

    def __init__(self):
        state = cache_dir() / "apt"
        self._options = [
            f"-oDir::Etc::SourceList={state}/sources.list",
            "-oDir::Etc::SourceParts=/dev/null",
            f"-oDir::State::Lists={state}/lists",
            f"-oDir::Cache={state}",
            f"-oDir::Cache::pkgcache={state}/pkgcache.bin",
            "-oAcquire::Retries=3",
            "-oAcquire::Languages=none",
        ]
        with locked("apt"):
            (state / "lists/partial").mkdir(parents=True, exist_ok=True)
            (state / "sources.list").write_text("\n".join(source_lines()) + "\n")
            tool("apt-get", *self._options, "update")

    def dependencies(self, package, prefix):
        listing = tool("apt-cache", *self._options, "depends", package)
        return re.findall(rf"Depends: ({re.escape(prefix)}\S*)", listing)

    def download(self, package, folder):
        """Fetch `name` or `name=version` and return the file."""
        tool("apt-get", *self._options, "download", package, cwd=folder)
        return next(folder.glob(f"{package.partition('=')[0]}_*.deb"))

    def unpack(self, package, folder):
        """Unpack a package into a folder and return its version."""
        deb = self.download(package, folder)
        tool("dpkg-deb", "-x", deb, folder)
        version = tool("dpkg-deb", "-f", deb, "Version").strip()
        deb.unlink()
        return version


def current_regdb():
    def build(folder):
        Archive().unpack("wireless-regdb", folder)
        for name in ("regulatory.db", "regulatory.db.p7s"):
            shutil.copy(next(folder.rglob(f"{name}-upstream")), folder / name)

    return cached("wireless-regdb", "upstream's pair", build)
