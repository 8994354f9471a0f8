"""Seeded scenarios as plain data, and the invariants that must hold after each of their steps.

The invariants know the rules from RELEASES alone, and use no code of regd's.
"""

import functools
import random
import tomllib
from collections import Counter

from support import handmade
from support.handmade import AUTO_BW, DFS, NO_IR, NO_OFDM, NO_OUTDOOR

# Start, end and width in MHz, dBm, and flags. They resemble the real entries.
_WORLD = [
    (2402, 2472, 40, 20, 0),
    (2457, 2482, 20, 20, NO_IR | AUTO_BW),
    (2474, 2494, 20, 20, NO_IR | NO_OFDM),
    (5170, 5250, 80, 20, NO_IR | AUTO_BW),
    (5250, 5330, 80, 20, NO_IR | DFS | AUTO_BW),
    (5490, 5730, 160, 20, NO_IR | DFS),
    (5735, 5835, 80, 20, NO_IR),
]
_EU = [
    (2402, 2482, 40, 20, 0),
    (5170, 5250, 80, 23, NO_OUTDOOR),
    (5250, 5330, 80, 20, NO_OUTDOOR | DFS),
    (5490, 5730, 80, 26, DFS),
    (5735, 5835, 80, 13, 0),
]
_US = [
    (2402, 2472, 40, 30, 0),
    (5170, 5250, 80, 23, 0),
    (5250, 5330, 80, 24, DFS),
    (5490, 5730, 80, 24, DFS),
    (5735, 5835, 80, 30, 0),
]
_JP = [
    (2402, 2482, 40, 20, 0),
    (2474, 2494, 20, 20, NO_OFDM),
    (5170, 5250, 80, 20, 0),
    (5250, 5330, 80, 20, DFS),
    (5490, 5730, 80, 23, DFS),
]
_FIRST = {"00": _WORLD, "DE": _EU, "FR": _EU[:4], "JP": _JP, "US": _US}
RELEASES = (
    _FIRST,
    # Less power in DE, a band more in FR, and one less in US.
    _FIRST | {"DE": [*_EU[:3], (5490, 5730, 80, 23, DFS), _EU[4]], "FR": _EU, "US": _US[:4]},
    # A radar band less in DE and JP.
    _FIRST | {"DE": [*_EU[:2], *_EU[3:]], "JP": _JP[:4]},
)
_REGIONS = {"US": 1, "DE": 2, "FR": 2, "JP": 3}
DATABASES = tuple(
    handmade.v20(
        {
            code: [(a * 1000, b * 1000, w * 1000, dbm * 100, bits) for a, b, w, dbm, bits in rules]
            for code, rules in release.items()
        },
        _REGIONS,
    )
    for release in RELEASES
)

RADIOS = {
    "plain": {},
    "hints US": {"alpha2": "US"},
    "hints JP": {"alpha2": "JP"},
    "strict FR": {"alpha2": "FR", "strict": True},
    "ath, blank EEPROM": {"eeprom": 0},
    "ath, DE in EEPROM": {"eeprom": 0x8114},
    "ath, world EEPROM": {"eeprom": 0x6A},
    "self-managed, ignores hints": {"self_managed": True},
    "self-managed, obeys hints": {"obeys_hints": True},
    "takes cell-base hints": {"cell_base": True},
}
UNSIGNED = "[database]\nallow_unsigned = true\n"
_LIST = 'allowed_countries = ["DE", "FR"]\n'
_CELL = '[cell]\nmode = "{}"\nconfirm_seconds = 0\nforget_seconds = 0\n'
CONFIGS = tuple(
    text + UNSIGNED
    for text in (
        "",
        'country = "DE"\n',
        'country = "US"\ncountry_ie = "intersect"\n',
        'country = "JP"\nreset_when_blocked = true\n',
        'country = "DE"\nlock = true\n',
        'country = "US"\nlock = true\n',
        _LIST,
        f'country = "DE"\n{_LIST}',
        f'country = "US"\n{_CELL.format("user")}',
        _LIST + _CELL.format("user"),
        _LIST + _CELL.format("cell-base"),
    )
)
HARMLESS_FAULTS = ("typo = 1\n", "\0\0\0\0\0\0", "nonsense\n")
UNREADABLE_LIMIT = "allowed-countries: Europe\n"
COUNTRIES = ("DE", "FR", "JP", "US")
_WEIGHTS = {
    "plug": 12,
    "unplug": 3,
    "start_ap": 26,
    "stop_ap": 5,
    "join": 3,
    "leave": 4,
    "hint": 8,
    "choose": 6,
    "report_network": 4,
    "update": 9,
    "configure": 6,
    "fault": 4,
    "restart": 5,
    "outage": 3,
}
PRELUDE = (("load_kernel",), ("plug", "neighbour", {}), ("plug", "station", {}))


def steps(seed, count, kernel_has_file):
    """Each step is a method's name with its arguments."""
    chance, made, config = random.Random(seed), [], CONFIGS[0]

    def ap():
        return "start_ap", chance.randrange(3), chance.choice((1, 13, 36, 52, 52, 100, 149))

    while len(made) < count:
        [kind] = chance.choices(list(_WEIGHTS), list(_WEIGHTS.values()))
        match kind:
            case "plug":
                slot = chance.randrange(3)
                made += [("unplug", slot), (kind, slot, chance.choice(list(RADIOS.values())))]
            case "unplug" | "stop_ap":
                made.append((kind, chance.randrange(3)))
            case "start_ap":
                made.append(ap())
            case "join":
                made.append((kind, chance.choice(COUNTRIES)))
            case "hint":
                made.append((kind, chance.choice((*COUNTRIES * 6, "00", "00", "ZZ"))))
            case "choose":
                made.append((kind, chance.choice((*COUNTRIES, None, None, "00"))))
            case "report_network":
                made.append((kind, chance.choice(("262", "208", "440", None))))
            case "update":
                made.append((kind, chance.choice(DATABASES)))
            case "configure":
                made.append((kind, config := chance.choice(CONFIGS)))
            case "fault":
                fault = chance.choice((*HARMLESS_FAULTS, UNREADABLE_LIMIT))
                made += [("configure", config + fault), ("restart",), ("configure", config)]
            case "outage" if kernel_has_file:  # otherwise nobody would answer the hint
                made += [("stop",), ("hint", chance.choice(COUNTRIES)), ap()]
                made.append((chance.choice(("start", "install")),))
            case "leave" | "restart":
                made.append((kind,))
    return made


def play(device, scenario):
    """What the device shows before the first step, and after each."""
    for name, *arguments in PRELUDE:
        getattr(device, name)(*arguments)
    device.settle()
    yield device.observe()
    for name, *arguments in scenario:
        getattr(device, name)(*arguments)
        device.settle()
        yield device.observe()


def describe(step):
    return tuple(f"release {DATABASES.index(a)}" if isinstance(a, bytes) else a for a in step)


@functools.cache
def _rule(release, country, mhz):
    rules = RELEASES[release][country]
    return next(((dbm, bits) for a, b, _, dbm, bits in rules if a + 10 <= mhz <= b - 10), None)


def is_within(table, release, country):
    def fits(mhz, power_dbm, no_ir, radar, indoor_only):
        limit_dbm, bits = _rule(release, country, mhz) or (None, 0)
        return (
            limit_dbm is not None
            and power_dbm <= limit_dbm
            and (no_ir or not bits & NO_IR)
            and (radar or no_ir or not bits & DFS)
            and (indoor_only or not bits & NO_OUTDOOR)
        )

    return all(fits(mhz, *row) for mhz, row in table.items())


def _allows_ap(release, country, mhz):
    rule = _rule(release, country, mhz)
    return rule is not None and not rule[1] & NO_IR


@functools.cache
def _permitted(config):
    settings = tomllib.loads(config)
    return [settings["country"]] if settings.get("lock") else settings.get("allowed_countries")


class Invariants:
    """`check` raises AssertionError. `seen` counts the cases that give the checks a meaning."""

    def __init__(self):
        self.seen = Counter()
        self._release, self._config, self._written = 0, CONFIGS[0], CONFIGS[0]
        self._running_on = CONFIGS[0]

    def check(self, step, before, after):
        name, *arguments = step
        is_request = name not in ("update", "restart", "start", "install", "plug", "configure")
        is_request |= name == "plug" and bool(arguments[1].keys() & {"alpha2", "eeprom"})
        if name == "update":
            self._release = DATABASES.index(arguments[0])
        elif name == "configure":
            self._written = arguments[0]
            if self._written in CONFIGS:
                is_request = self._written != self._config or UNREADABLE_LIMIT in self._running_on
                self._config = self._running_on = self._written
        elif name == "restart":
            self._running_on = self._written
            is_request = UNREADABLE_LIMIT in self._written
        if after["status"]:
            self._check_radios(after)
            self._check_interfaces(after)
            if not is_request:
                self._check_survivors(before, after)

    def _check_radios(self, after):
        state, requested, deferred = after["status"]
        permitted = _permitted(self._config)
        assert state != "pending"
        self.seen["deferred"] += deferred
        assert not deferred or any(radio["mhz"] for radio in after["radios"].values())
        for slot, radio in after["radios"].items():
            if radio["self_managed"]:
                continue
            if state == "in-force":
                self.seen["in force"] += 1
                assert is_within(radio["table"], self._release, requested), f"{slot} is wider"
            if permitted:
                self.seen["limited"] += 1
                if not any(is_within(radio["table"], self._release, c) for c in (*permitted, "00")):
                    self.seen["wider than the limit"] += 1
                    assert radio["said_wider"], (
                        f"{slot} is wider than the limit, and nobody says so"
                    )

    def _check_interfaces(self, after):
        permitted = _permitted(self._config)
        for slot, radio in after["radios"].items() if permitted else ():
            if radio["mhz"]:
                lawful = (_allows_ap(self._release, c, radio["mhz"]) for c in (*permitted, "00"))
                assert any(lawful), f"{slot} is on a forbidden channel"

    def _check_survivors(self, before, after):
        for slot, radio in before["radios"].items():
            if radio["mhz"] and self._is_lawful(radio, before["country"], after["status"][1]):
                self.seen["lawful AP kept"] += 1
                self.seen["lawful radar AP kept"] += radio["mhz"] in (5260, 5500)
                assert after["radios"][slot]["mhz"] == radio["mhz"], f"regd stopped {slot}"

    def _is_lawful(self, radio, country, requested):
        """By the country that was in force, where that is permitted; or else by the chosen one."""
        permitted = _permitted(self._config)
        if country not in (permitted or COUNTRIES):
            country = requested if not permitted or requested in permitted else None
            if permitted and not requested and radio["own"] in permitted:
                country = radio["own"]
        if country is None and not permitted:
            return True
        return _allows_ap(self._release, country or "00", radio["mhz"])


def check_all(scenario, observations):
    """Gives what the checks saw."""
    invariants, observations = Invariants(), iter(observations)
    before = next(observations)
    for number, (step, after) in enumerate(zip(scenario, observations, strict=True)):
        try:
            invariants.check(step, before, after)
        except AssertionError as error:
            recent = "\n".join(str(describe(s)) for s in scenario[max(number - 12, 0) : number + 1])
            raise AssertionError(f"step {number}: {error}\n{recent}\n{before}\n{after}") from None
        before = after
    return invariants.seen
