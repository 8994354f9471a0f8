"""Writing domains as db.txt that reads back to the same rules."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

from regd.database.text_model import KHZ_IN_MHZ, MBM_IN_DBM, WMM_LABELS, Number, WrittenRule
from regd.rules.domain import AccessLimits, DfsRegion, Domain, Rule, Wmm, flag_names
from regd.text import printable

# The limits of EN 301 893, the only WMM block in wireless-regdb.
_ETSI_WMM = tuple(
    AccessLimits(*limits)
    for limits in (
        *((3, 7, 2, 2), (7, 15, 2, 4), (15, 1023, 3, 6), (15, 1023, 7, 6)),
        *((3, 7, 1, 2), (7, 15, 1, 4), (15, 63, 3, 6), (15, 1023, 7, 6)),
    )
)


def format_domains(domains: Sequence[Domain]) -> str:
    """wireless-regdb's own dialect, wherever that can say what the domains do."""
    wmm_names = name_wmm_blocks(rule for domain in domains for rule in domain.rules)
    blocks = [format_wmm(wmm, name) for wmm, name in wmm_names.items()]
    blocks += [_format_domain(domain, wmm_names) for domain in domains]
    return "\n".join(blocks)


def name_wmm_blocks(rules: Iterable[Rule]) -> dict[Wmm, str]:
    used = dict.fromkeys(rule.wmm for rule in rules if rule.wmm)
    numbers = itertools.count(1)
    return {wmm: "ETSI" if wmm == _ETSI_WMM else f"WMM{next(numbers)}" for wmm in used}


def format_wmm(wmm: Wmm, name: str) -> str:
    return f"wmmrule {name}:\n" + "".join(
        f"\t{label}: cw_min={limits.cw_min}, cw_max={limits.cw_max}, "
        f"aifsn={limits.aifsn}, cot={limits.cot_ms}\n"
        for label, limits in zip(WMM_LABELS, wmm, strict=True)
    )


def format_rule(rule: Rule, wmm_names: Mapping[Wmm, str], as_dump: bool = False) -> str:
    """One rule. A dump has the CAC group, which makes its numbers and its order literal."""
    as_dump = as_dump or rule.cac_ms != 0
    start, end, bandwidth = (
        _format_number(khz, KHZ_IN_MHZ, as_dump)
        for khz in (rule.start_khz, rule.end_khz, rule.max_bandwidth_khz)
    )
    power = _format_number(rule.max_eirp_mbm, MBM_IN_DBM, as_dump)
    if rule.max_antenna_gain_mbi:
        power = f"{_format_number(rule.max_antenna_gain_mbi, MBM_IN_DBM, as_dump)}, {power}"
    items = [f"({start} - {end} @ {bandwidth})", f"({power})"]
    if as_dump:
        items.append(f"({rule.cac_ms} ms)" if rule.cac_ms else "(N/A)")
    items += flag_names(rule.flags)
    if rule.wmm:
        items.append(f"wmmrule={wmm_names[rule.wmm]}")
    return ", ".join(items)


def _format_domain(domain: Domain, wmm_names: Mapping[Wmm, str]) -> str:
    # The kernel takes the first rule that fits, so the compiler's sorting must not move any.
    keys = map(WrittenRule.from_rule, domain.rules)
    is_sorted = all(earlier < later for earlier, later in itertools.pairwise(keys))
    as_dump = not is_sorted or any(rule.cac_ms for rule in domain.rules)
    region = "" if domain.dfs_region is DfsRegion.UNSET else f" DFS-{domain.dfs_region.name}"
    return f"country {printable(domain.alpha2)}:{region}\n" + "".join(
        f"\t{format_rule(rule, wmm_names, as_dump)}\n" for rule in domain.rules
    )


def _format_number(stored: int, scale: int, is_literal: bool) -> str:
    value = Decimal(stored) / scale
    if not is_literal and Number.truncated(float(value), scale).stored != stored:
        value += Decimal("0.1") / scale  # 16.4 would read back as 1639; 16.401 does not
    return f"{value:f}"
