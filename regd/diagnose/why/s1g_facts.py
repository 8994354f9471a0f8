"""S1G, where the answer depends on the kernel's release as well as on the rules."""

from collections.abc import Iterator

from regd.diagnose.evidence.radio_view import RadioView
from regd.diagnose.why.facts import Case, Fact, Layer
from regd.rules import s1g
from regd.rules.channels import predict, rules_for
from regd.rules.spectrum import Band, ChannelId, standard_channels
from regd.rules.usage import BlockReason, Usage

_OLDER = "Linux 6.12 and older"
_ONE_WIDTH = "each S1G channel has one width"
_BONDED = "all S1G channels are 1 MHz wide, and wider ones are bonded from them"


def model_text(view: RadioView) -> str:
    """Which of the kernel's two ways with S1G a table follows."""
    model = _BONDED if view.usage.bonds_s1g else _ONE_WIDTH
    if view.radio:
        return f"On this kernel, {model}."
    kernels = "kernels newer than Linux 6.12" if view.usage.bonds_s1g else _OLDER
    return f"This prediction is for {kernels}, where {model}."


def primary_and_width(
    usage: Usage, channel_id: ChannelId, width_mhz: int | None
) -> tuple[ChannelId, int]:
    """What to judge. Where S1G is bonded, an even number names a bonded channel by its centre."""
    chandef = s1g.chandef_centered_on(channel_id.freq_khz)
    if not (chandef and usage.bonds_s1g) or usage.channel(channel_id.freq_khz):
        return channel_id, width_mhz or usage.narrowest_mhz(channel_id)
    width_mhz = width_mhz or chandef.width_mhz
    members = [ChannelId(Band.S1G, freq_khz) for freq_khz in s1g.subchannels_khz(chandef)]
    usable = (member for member in members if usage.as_client(member, width_mhz).allowed)
    return next(usable, members[0]), width_mhz


def model_facts(view: RadioView, channel_id: ChannelId, width_mhz: int | None) -> Iterator[Fact]:
    if channel_id.band is not Band.S1G or not view.usage.has_band(Band.S1G):
        return
    message = model_text(view)
    if not view.usage.bonds_s1g:
        verb = "allow" if _newer_kernels_allow(view, channel_id, width_mhz) else "do not allow"
        message += (
            f" Newer kernels bond 1 MHz channels instead, and the rules then {verb} this one."
        )
    yield Fact(Layer.STANDARD, message)


def blame_older_kernel(case: Case) -> Fact | None:
    """What the rules allow, and a kernel with one width for each channel does not."""
    view, domain = case.view, case.view.governing
    if case.primary.band is not Band.S1G or view.usage.bonds_s1g:
        return None
    is_too_wide = case.block_reason is BlockReason.TOO_WIDE
    if is_too_wide and _newer_kernels_allow(view, case.primary, case.width_mhz):
        return Fact(
            Layer.STANDARD,
            f"On {_OLDER}, {case.channels} has one width: "
            f"{view.usage.narrowest_mhz(case.primary)} MHz.",
            "Use that width, or a channel number that has the width you want.",
        )
    rules = rules_for(domain, case.primary.freq_khz)
    if case.block_reason is not BlockReason.DISABLED or not rules or not case.imposed_by(domain):
        return None
    remedy = "Use another channel."
    if _newer_kernels_allow(view, case.primary, None):
        remedy = "Use another channel, or a kernel that bonds 1 MHz channels, such as Linux 7.3."
    return Fact(
        Layer.DATABASE,
        f"The rule {rules[0].range_text} of {domain.alpha2} contains {case.channels}, but {_OLDER} "
        "disable an S1G channel that does not line up with the start of its rule.",
        remedy,
    )


def _newer_kernels_allow(view: RadioView, channel_id: ChannelId, width_mhz: int | None) -> bool:
    domain = view.governing
    narrow = {each for each in standard_channels(Band.S1G) if each.number % 2}
    if not s1g.chandef_centered_on(channel_id.freq_khz):
        narrow.add(ChannelId(Band.S1G, channel_id.freq_khz))
    usage = Usage(s1g.as_bonded(domain, predict(domain, narrow)), domain.dfs_region)
    return usage.as_client(*primary_and_width(usage, channel_id, width_mhz)).allowed
