"""`regd why`: whether a client and an AP can use a channel, and what decides that."""

import argparse

from regd.cli.output import paint, print_json, print_wrapped
from regd.cli.radio_options import (
    BAND_HELP,
    add_view_options,
    band_option,
    is_prediction,
    open_views,
    with_background,
)
from regd.diagnose.why.channel_lookup import find_channel
from regd.diagnose.why.explanation import Explanation, RoleVerdict, explain
from regd.diagnose.why.facts import Fact
from regd.rules.domain import mhz_text
from regd.rules.spectrum import BANDS, ChannelId

_WIDTHS_MHZ = sorted({width for band in BANDS for width in band.widths_mhz})
_LABEL_COLUMNS = 14


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("channel", metavar="CHANNEL", help="a number, or a frequency in MHz")
    parser.add_argument("--width", type=_width_option, metavar="MHZ", help="default: the narrowest")
    parser.add_argument("--band", type=band_option, help=BAND_HELP)
    add_view_options(parser)


def _width_option(text: str) -> int:
    widths_mhz = {str(width_mhz): width_mhz for width_mhz in _WIDTHS_MHZ}
    number = text.lower().strip().removesuffix("mhz").strip()
    if number not in widths_mhz:
        raise argparse.ArgumentTypeError(f"invalid choice; use {'/'.join(widths_mhz)}")
    return widths_mhz[number]


def run(arguments: argparse.Namespace) -> int:
    if is_prediction(arguments) and arguments.phy is None:
        channel_id = find_channel(arguments.channel, arguments.band)
        views = open_views(arguments, [channel_id])
    else:
        views = open_views(arguments)
        present = (channel for view in views for channel in view.usage.channels)
        channel_id = find_channel(arguments.channel, arguments.band, present)
    views = with_background(views, arguments)
    explanations = [explain(view, channel_id, arguments.width) for view in views]
    if arguments.json:
        print_json([explanation.to_json() for explanation in explanations])
    else:
        for position, explanation in enumerate(explanations):
            print(end="\n" if position else "")
            _print(explanation)
    return 0 if any(found.client.allowed and found.ap.allowed for found in explanations) else 1


def _print(explanation: Explanation) -> None:
    _print_heading(explanation)
    _print_answer("Client", explanation.client)
    _print_answer("AP", explanation.ap)
    causes = list(dict.fromkeys(explanation.client.causes + explanation.ap.causes))
    for cause, following in zip(causes, [*causes[1:], None], strict=False):
        _print_finding("Cause", cause, f"[{cause.layer}] ")
        if following is None or following.remedy != cause.remedy:
            _print_line("Remedy", cause.remedy)
    for position, alternative in enumerate(explanation.alternatives):
        _print_line("" if position else "AP instead", alternative.text)
    print()
    for link in explanation.chain:
        _print_finding(link.layer.replace("-", " ").capitalize(), link)


def _print_heading(explanation: Explanation) -> None:
    channel_id, chandef = explanation.channel_id, explanation.chandef
    width = f"{explanation.width_mhz} MHz wide"
    if chandef and chandef.subchannels_khz[1:]:
        numbers = [
            ChannelId(channel_id.band, freq_khz).number for freq_khz in chandef.subchannels_khz
        ]
        width += f" ({numbers[0]}-{numbers[-1]})"
    where = f"on {explanation.phy}" if explanation.phy else f"predicted for {explanation.country}"
    channel = (
        f"{channel_id.band.label} channel {channel_id.number} ({mhz_text(channel_id.freq_khz)} MHz)"
    )
    print_wrapped(f"{channel}, {width}, {where}")


def _print_answer(question: str, answer: RoleVerdict) -> None:
    label = question.ljust(_LABEL_COLUMNS)
    if answer.allowed:
        print_wrapped(f"yes, {'; '.join(answer.conditions)}", label, "green")
    else:
        print(paint(label, "red") + "no")


def _print_finding(label: str, finding: Fact, prefix: str = "") -> None:
    _print_line(label, prefix + finding.message + (" (Inferred.)" if finding.inferred else ""))


def _print_line(label: str, text: str) -> None:
    print_wrapped(text, label.ljust(_LABEL_COLUMNS), "bold")
