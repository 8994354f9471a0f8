"""What single drivers do differently, by their names in sysfs."""

_STOPS_LEARNING = "no longer learns its country from access points, until its driver is reloaded"

# What a user hint for 00 does, where that is not what it says.
WORLD_HINT_EFFECTS: dict[str | None, str] = {
    "brcmfmac": "ignores 00, and keeps its last country until its driver is reloaded",
    **dict.fromkeys(("mt7921e", "mt7921s", "mt7921u", "mt7925e", "mt7925u"), _STOPS_LEARNING),
}

# These report a setting, not the power in use. From this value up, it means "no limit is set".
UNSET_POWER_DBM: dict[str | None, int] = {"brcmfmac": 31}
