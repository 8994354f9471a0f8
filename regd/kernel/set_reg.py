"""SET_REG: the answer to the kernel's request, for the daemon and the udev helper alike.

Answers are encoded ahead of time, and with the standard library, since importing pyroute2 would
use up most of the helper's time on a slow board.
"""

from regd.kernel.narrowing import WireRule, encode_answer, narrowed
from regd.kernel.netlink import GenericSocket, KernelError, pack_attribute
from regd.kernel.uapi import (
    NL80211_ATTR_REG_ALPHA2,
    NL80211_ATTR_REG_RULES,
    NL80211_CMD_SET_REG,
    NLA_F_NESTED,
)

TYPE_CHECKING = False  # importing typing, or the rules, is too slow for the helper
if TYPE_CHECKING:
    from regd.rules.domain import Domain, Rule

REGDOM_PARAMETER = "/sys/module/cfg80211/parameters/ieee80211_regdom"


# By country: every attribute of the message but the country itself.
Answers = dict[str, bytes]
# The countries that may be answered whole, or None for all; and those that cap any other.
Limit = tuple[frozenset[str] | None, tuple[str, ...]]
NO_LIMIT: Limit = None, ()

# The only way to turn a request down. The kernel rejects it, and restores its state.
NO_RULES = pack_attribute(NL80211_ATTR_REG_RULES | NLA_F_NESTED, b"")


def encode_domain(domain: "Domain") -> bytes:
    return encode_answer(domain.dfs_region, list(map(_wire_rule, domain.rules)))


def _wire_rule(rule: "Rule") -> WireRule:
    return (
        rule.flags,
        rule.start_khz,
        rule.end_khz,
        rule.max_bandwidth_khz,
        rule.max_antenna_gain_mbi,
        rule.max_eirp_mbm,
        rule.cac_ms,
    )


def regdom_parameter() -> str | None:
    """cfg80211's ieee80211_regdom, as the kernel reads it, if it names a country."""
    try:
        with open(REGDOM_PARAMETER, "rb") as file:
            code = file.read(2)
    except OSError:
        return None
    return code.decode().upper() if len(code) == 2 and code.isalpha() else None


def choose_answer(answers: Answers, country: str, limit: Limit = NO_LIMIT) -> bytes | None:
    """The rules to send for a country, if any.

    The kernel asks for ieee80211_regdom again after each timeout, for ever, and no other hint gets
    its turn. So if the database lacks that code, it gets the world's rules. A forbidden country is
    cut down and not refused, since a timeout would cost the user's country or a driver's limits.
    """
    if country not in answers:
        return answers.get("00") if country == regdom_parameter() else None
    permitted, ceilings = limit
    answer: bytes | None = answers[country]
    for ceiling in ceilings if permitted is not None and country not in permitted else ():
        answer = answer and narrowed(answer, answers.get(ceiling, answers["00"]))
    return answer or answers["00"]


def send_answer(socket: GenericSocket, country: str, answer: bytes) -> int:
    """Send SET_REG, and return the errno; 0 if the kernel took it."""
    try:
        socket.request(
            NL80211_CMD_SET_REG,
            pack_attribute(NL80211_ATTR_REG_ALPHA2, country.encode("latin-1") + b"\0") + answer,
        )
    except KernelError as error:
        return error.code
    return 0
