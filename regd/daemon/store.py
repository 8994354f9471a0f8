"""The stored state: small JSON files, versioned, replaced atomically, set aside if damaged."""

import contextlib
import itertools
import json
import os
from collections.abc import Callable

from regd.errors import RegdError
from regd.files import LIVE, FileError, remove_if_present, write_atomically
from regd.policy.country_sources import CountrySources, StoredState
from regd.policy.settings import Config
from regd.sources.config import valid_config_state
from regd.system.paths import VALID_CONFIG, runtime_path, state_path

FORMAT_VERSION = 1

_MOST_STATE_BYTES = 64 * 1024


class StateStore:
    """The files in /var hold what must outlast a reboot.

    Those in /run hold everything, so a restart loses nothing even when /var cannot be written.
    """

    def __init__(self) -> None:
        self._lasting = StateFile(state_path("state.json"))
        self._this_boot = StateFile(runtime_path("state.json"))
        self._valid_configs = [StateFile(path(VALID_CONFIG)) for path in (state_path, runtime_path)]

    @property
    def problems(self) -> list[str]:
        problems = [self._lasting.load_problem, self._this_boot.load_problem]
        if cause := self._lasting.save_problem:
            problems.append(f"{cause}; the chosen country holds until the next reboot only")
        if cause := self._this_boot.save_problem:
            problems.append(f"{cause}; a restart of regd would forget the current hints")
        return [problem for problem in problems if problem]

    def load(self, sources: CountrySources, now_s: float) -> None:
        self._lasting.assume(sources.lasting_state())
        self._lasting.load(lambda state: sources.restore_lasting(state, now_s))
        self._this_boot.load(lambda state: sources.restore_this_boot(state, now_s))
        for file in self._valid_configs:
            file.load(lambda _: None)  # only to know what needs no writing

    def save(self, lasting: StoredState, this_boot: StoredState, retry: bool = False) -> None:
        self._lasting.save(lasting, retry)
        unsaved = {"user_country": lasting["user_country"]} if self._lasting.save_problem else None
        self._this_boot.save({"unsaved": unsaved} | this_boot, retry)

    def keep_if_valid(self, config: Config, path: str) -> None:
        """Store the settings that bound a later start with a faulty configuration."""
        if config.problems:
            return
        state = json.loads(json.dumps(valid_config_state(config, path)))  # as it is read back
        for file in self._valid_configs:
            file.save(state, retry=True)
            if file.save_problem:
                remove_if_present(file.path)  # older settings may allow more than these


class StateFile:
    def __init__(self, path: str) -> None:
        self.path = path
        self.load_problem: str | None = None
        self.save_problem: str | None = None
        self._last_tried: StoredState | None = None

    def load(self, take: Callable[[StoredState], None]) -> bool:
        """Give the state to `take`, which raises ValueError if it is wrong. False: no state."""
        self._remove_leftovers()
        try:
            text = LIVE.read_text(self.path, _MOST_STATE_BYTES)
            if text is None:
                return False
            state = _parse(text)
            take(state)
        except (RegdError, ValueError, RecursionError) as error:
            cause = error.message if isinstance(error, RegdError) else str(error)
            self.load_problem = f"{self.path} cannot be used ({cause}); {self._set_aside()}"
            return False
        self.assume(state)
        return True

    def assume(self, state: StoredState) -> None:
        """Take it that the disk says this already, which saves a needless write to flash."""
        self._last_tried = state

    def save(self, state: StoredState, retry: bool = False) -> None:
        """Write the state if it is new; with `retry`, also if the last write of it failed."""
        if state == self._last_tried and not (retry and self.save_problem):
            return
        self._last_tried = state
        content = json.dumps({"version": FORMAT_VERSION} | state, indent=2) + "\n"
        try:
            write_atomically(self.path, content.encode())
        except FileError as error:
            self.save_problem = error.message
        else:
            self.save_problem = None

    def _set_aside(self) -> str:
        names = (f"{self.path}.damaged-{number}" for number in itertools.count(1))
        aside = next(name for name in names if not os.path.lexists(name))
        try:
            os.rename(self.path, aside)
        except OSError as error:
            return f"it cannot be set aside: {error.strerror}"
        return f"it is set aside as {aside}"

    def _remove_leftovers(self) -> None:
        """A kill in the middle of a write leaves the temporary file."""
        directory, name = os.path.split(self.path)
        with contextlib.suppress(OSError):
            for other in os.listdir(directory):
                if other.startswith(f".{name}.") and other.endswith(".tmp"):
                    remove_if_present(os.path.join(directory, other))


def _parse(text: str) -> StoredState:
    state = json.loads(text)
    if not isinstance(state, dict) or type(state.get("version")) is not int:
        raise ValueError("it has no format version")
    if (version := state.pop("version")) != FORMAT_VERSION:
        raise ValueError(f"its format version is {version}, and this regd knows {FORMAT_VERSION}")
    return state
