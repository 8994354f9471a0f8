"""What each side of an intersection removed from the others."""

from collections.abc import Callable, Sequence

from regd.rules.channels import Channel, predict
from regd.rules.domain import INTERSECTED, DfsRegion, Domain
from regd.rules.intersection import intersect
from regd.rules.spectrum import BANDS, COMMON_BANDS, Band, numbers_text, standard_channels
from regd.rules.usage import Usage

_NOTHING_SHARED = Domain(INTERSECTED, ())


def what_each_side_removed(domains: Sequence[Domain]) -> dict[str, str]:
    """For each domain, a phrase such as "channels 12-13; power on 36-48", or "nothing".

    To keep it short, 60 GHz and S1G are named only when the other bands lost nothing.
    """
    return {
        side.alpha2: "; ".join(_summary(side, others)) or "nothing"
        for side, others in _each_against_the_rest(domains)
    }


def main_losses(domains: Sequence[Domain]) -> list[str]:
    """For each domain that removes anything, a sentence with the loss that matters most."""
    found = ((side, _summary(side, others)) for side, others in _each_against_the_rest(domains))
    return [f"{side.alpha2} removes {losses[0]}." for side, losses in found if losses]


def losses_by_band(domains: Sequence[Domain]) -> list[tuple[str, str, str]]:
    """Rows of a country, a band, and what that country removes there."""
    return [
        (side.alpha2, band.label, "; ".join(losses).replace(f"{band.label} ", ""))
        for side, others in _each_against_the_rest(domains)
        for band in BANDS
        if (losses := _losses(side, others, [band]))
    ]


def _each_against_the_rest(domains: Sequence[Domain]) -> list[tuple[Domain, Domain]]:
    sides = list({domain.alpha2: domain for domain in domains}.values())
    if len(sides) < 2:
        return []
    return [(side, _intersect_all([each for each in sides if each is not side])) for side in sides]


def _summary(side: Domain, others: Domain) -> list[str]:
    return _losses(side, others, COMMON_BANDS) or _losses(side, others, BANDS)


def _intersect_all(domains: Sequence[Domain]) -> Domain:
    shared = domains[0]
    for domain in domains[1:]:
        shared = intersect(domain, shared) or _NOTHING_SHARED
    return shared


def _losses(side: Domain, others: Domain, bands: Sequence[Band]) -> list[str]:
    """The gravest first."""
    shared, channel_ids = _intersect_all([others, side]), standard_channels(*bands)
    before = Usage(predict(others, channel_ids), others.dfs_region)
    after = Usage(predict(shared, channel_ids), shared.dfs_region)
    pairs = [
        pair for pair in zip(before.channels, after.channels, strict=True) if not pair[0].disabled
    ]
    kept = [(old, new) for old, new in pairs if not new.disabled]

    def narrowed(old: Channel, new: Channel) -> bool:
        return max(after.widths_mhz(new), default=0) < max(before.widths_mhz(old), default=0)

    kinds: dict[str, Callable[[Channel, Channel], bool]] = {
        "AP use on": lambda old, new: new.no_ir and not old.no_ir,
        "use without DFS on": lambda old, new: new.radar and not old.radar,
        "outdoor use on": lambda old, new: new.indoor_only and not old.indoor_only,
        "power on": lambda old, new: new.max_power_dbm < old.max_power_dbm,
        "width on": narrowed,
    }
    phrases = []
    if lost := [old for old, new in pairs if new.disabled]:
        phrases.append(f"{'channels' if lost[1:] else 'channel'} {numbers_text(lost)}")
    for label, is_lost in kinds.items():
        if changed := [old for old, new in kept if is_lost(old, new)]:
            phrases.append(f"{label} {numbers_text(changed)}")
    region_lost = others.dfs_region is not DfsRegion.UNSET and shared.dfs_region is DfsRegion.UNSET
    if region_lost and any(new.radar for _, new in kept):
        phrases.append("the DFS region")
    return phrases
