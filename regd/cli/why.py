"""`regd why`: whether one can join and host on a channel, and what decides that."""

import argparse
from dataclasses import replace

from regd.cli.databases import open_database
from regd.cli.output import paint, print_json, print_wrapped, warn
from regd.cli.radio_options import BAND_HELP, add_scene_options, band_option, open_scenes
from regd.diagnose.evidence.radio_view import Scene
from regd.diagnose.why.causes import Finding
from regd.diagnose.why.channel_lookup import find_channel
from regd.diagnose.why.explanation import Answer, Explanation, explain
from regd.errors import DatabaseError
from regd.rules.domain import mhz_text
from regd.rules.spectrum import BANDS, Slot

_WIDTHS_MHZ = sorted({width for band in BANDS for width in band.widths_mhz})
_LABEL_COLUMNS = 14


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("channel", metavar="CHANNEL", help="a number, or a frequency in MHz")
    parser.add_argument("--width", type=_width_option, metavar="MHZ", help="default: the narrowest")
    parser.add_argument("--band", type=band_option, help=BAND_HELP)
    add_scene_options(parser)


def _width_option(text: str) -> int:
    widths_mhz = {str(width_mhz): width_mhz for width_mhz in _WIDTHS_MHZ}
    number = text.lower().strip().removesuffix("mhz").strip()
    if number not in widths_mhz:
        raise argparse.ArgumentTypeError(f"invalid choice; use {'/'.join(widths_mhz)}")
    return widths_mhz[number]


def run(arguments: argparse.Namespace) -> int:
    if arguments.country is not None and arguments.phy is None:
        slot = find_channel(arguments.channel, arguments.band)
        scenes = open_scenes(arguments, [slot])
    else:
        scenes = open_scenes(arguments)
        present = (channel for scene in scenes for channel in scene.usage.channels)
        slot = find_channel(arguments.channel, arguments.band, present)
    if arguments.country is None:
        scenes = _with_background(scenes, arguments.db)
    explanations = [explain(scene, slot, arguments.width) for scene in scenes]
    if arguments.json:
        print_json([explanation.to_json() for explanation in explanations])
    else:
        for position, explanation in enumerate(explanations):
            print(end="\n" if position else "")
            _print(explanation)
    return 0 if any(found.join.allowed and found.host.allowed for found in explanations) else 1


def _with_background(scenes: list[Scene], database_path: str | None) -> list[Scene]:
    """Add who set the country, and the database. The kernel's rules suffice without one."""
    from regd.bus.client import current_status

    try:
        database = open_database(database_path)
    except DatabaseError as error:
        if database_path is not None:
            raise
        warn(error.message)
        database = None
    status = current_status()
    return [replace(scene, database=database, status=status) for scene in scenes]


def _print(explanation: Explanation) -> None:
    _print_heading(explanation)
    _print_answer("Join", explanation.join)
    _print_answer("Host", explanation.host)
    causes = list(dict.fromkeys(explanation.join.causes + explanation.host.causes))
    for cause, following in zip(causes, [*causes[1:], None], strict=False):
        _print_finding("Cause", cause, f"[{cause.layer}] ")
        if following is None or following.remedy != cause.remedy:
            _print_line("Remedy", cause.remedy)
    for position, alternative in enumerate(explanation.alternatives):
        _print_line("" if position else "Host instead", alternative.text)
    print()
    for link in explanation.chain:
        _print_finding(link.layer.replace("-", " ").capitalize(), link)


def _print_heading(explanation: Explanation) -> None:
    slot, block = explanation.slot, explanation.block
    width = f"{explanation.width_mhz} MHz wide"
    if block and block.subchannels_khz[1:]:
        numbers = [Slot(slot.band, freq_khz).number for freq_khz in block.subchannels_khz]
        width += f" ({numbers[0]}-{numbers[-1]})"
    where = f"on {explanation.phy}" if explanation.phy else f"predicted for {explanation.country}"
    channel = f"{slot.band.label} channel {slot.number} ({mhz_text(slot.freq_khz)} MHz)"
    print_wrapped(f"{channel}, {width}, {where}")


def _print_answer(question: str, answer: Answer) -> None:
    label = question.ljust(_LABEL_COLUMNS)
    if answer.allowed:
        print_wrapped(f"yes, {'; '.join(answer.conditions)}", label, "green")
    else:
        print(paint(label, "red") + "no")


def _print_finding(label: str, finding: Finding, prefix: str = "") -> None:
    _print_line(label, prefix + finding.message + (" (An inference.)" if finding.inferred else ""))


def _print_line(label: str, text: str) -> None:
    print_wrapped(text, label.ljust(_LABEL_COLUMNS), "bold")
