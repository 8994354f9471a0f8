"""What each side of an intersection took away from the others."""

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
    sides = list({domain.alpha2: domain for domain in domains}.values())
    if len(sides) < 2:
        return {}
    took = {}
    for side in sides:
        others = _intersect_all([other for other in sides if other is not side])
        losses = (_losses(side, others, bands) for bands in (COMMON_BANDS, BANDS))
        took[side.alpha2] = next(filter(None, losses), "nothing")
    return took


def _intersect_all(domains: Sequence[Domain]) -> Domain:
    shared = domains[0]
    for domain in domains[1:]:
        shared = intersect(domain, shared) or _NOTHING_SHARED
    return shared


def _losses(side: Domain, others: Domain, bands: Sequence[Band]) -> str:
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
        "hosting on": lambda old, new: new.no_ir and not old.no_ir,
        "use without a radar check on": lambda old, new: new.radar and not old.radar,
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
    return "; ".join(phrases)
