"""The sentences that say who set the country. The journal, the bus and the CLI share them."""

from regd.hints.kernel_state import Belief, Claim
from regd.hints.transitions import Initiator, Last
from regd.rules.domain import INTERSECTED, WORLD

_RESET = "`regd set --force` or reset_when_blocked = true drops"


def country_name(country: str | None) -> str:
    if country == WORLD:
        return "the world domain"
    return country or "a country that the kernel did not name"


def describe_claim(claim: Claim) -> str:
    country = country_name(claim.country)
    match claim.initiator:
        case Initiator.CORE:
            return "the kernel uses the world domain, as nobody has set a country"
        case Initiator.USER:
            return f"a user hint asked for {country}"
        case Initiator.DRIVER:
            return f"{claim.radio}'s driver asked for {country}"
        case Initiator.COUNTRY_IE:
            return f"the access point that {claim.radio} joined announced {country}"
        case Initiator.CELL_BASE:
            return f"a cell-base hint asked for {country}"
        case Initiator.UNKNOWN:
            return f"{country} was set while regd was not listening"


def explain(belief: Belief) -> str:
    """Who set the country in force."""
    if belief.country is None:
        return "cfg80211 is not loaded" if belief.kernel is None else "cfg80211 is starting"
    if belief.country != INTERSECTED:
        if belief.claims:
            return describe_claim(belief.claims[-1])
        if belief.country == WORLD:
            return "the world domain is in force"
        return describe_claim(Claim(Initiator.UNKNOWN, belief.country))
    if belief.initiator is Initiator.UNKNOWN:
        return _explain_unseen_intersection(belief)
    *earlier, latest = belief.claims
    others = " and ".join(map(_other_side, earlier)) or "what was in force"
    return (
        f"{describe_claim(latest)}; the kernel intersected it with {others} "
        "and ignores user hints now"
    )


def _other_side(claim: Claim) -> str:
    if claim.initiator is Initiator.DRIVER:
        return f"{country_name(claim.country)} (from {claim.radio}'s driver)"
    if claim.initiator is Initiator.COUNTRY_IE:
        return f"{country_name(claim.country)} (from the access point that {claim.radio} joined)"
    return country_name(claim.country)


def _explain_unseen_intersection(belief: Belief) -> str:
    text = "the kernel intersected two or more countries, and ignores user hints now"
    suspects = [f"{claim.country} on {claim.radio}" for claim in belief.claims if claim.radio]
    return f"{text}; drivers have asked for {', '.join(suspects)}" if suspects else text


def explain_deafness(belief: Belief) -> tuple[str, str]:
    """Why the kernel does not take a user hint, and what would help."""
    initiators = {claim.initiator for claim in belief.claims}
    if belief.cell_base:
        return (
            f"{explain(belief)}, and the kernel lets no user hint displace that",
            f"Stop the program that sends cell-base hints; then {_RESET} it.",
        )
    if Initiator.COUNTRY_IE in initiators and belief.initiator is not Initiator.DRIVER:
        deaf = "" if belief.country == INTERSECTED else ", and the kernel ignores user hints now"
        return (
            explain(belief) + deaf,
            "This lasts until every station has disconnected and every local AP has stopped.",
        )
    if belief.country == INTERSECTED:
        return (
            explain(belief),
            f"Each such radio follows its driver's country alone. {_RESET} those countries; "
            "use that only if the radios are certified for the chosen one.",
        )
    if belief.states <= {Last.USER_INTERSECTING, Last.DRIVER_INTERSECTING}:
        return (
            "an earlier hint left the kernel ignoring user hints",
            f"Disconnect every station; or {_RESET} that state.",
        )
    if belief.kernel and not belief.kernel.asks_userspace:
        return (
            "the kernel dropped the hint: its own regulatory.db is missing or lacks the country, "
            "and without CONFIG_CFG80211_CRDA_SUPPORT it cannot ask regd",
            "Put a current regulatory.db and its signature in /lib/firmware.",
        )
    return "the kernel has not acted on the hint", "See `regd history` and `regd doctor`."
