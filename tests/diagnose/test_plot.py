"""`regd db plot`, read back from the SVG as a person would read the picture."""

import itertools
from xml.etree import ElementTree

import pytest

from regd.diagnose.plot import plot
from regd.rules.domain import Domain

SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture
def draw(regd, debian_regdb, tmp_path):
    def draw(*words, output="plot.svg"):
        path = debian_regdb / "regulatory.db"
        return regd("db", "plot", *words, "--db", path, "-o", tmp_path / output)

    return draw


class Picture:
    def __init__(self, path):
        self.root = ElementTree.parse(path).getroot()
        self.texts = [text.text for text in self.root.iter(f"{SVG}text")]

    def place(self, content):
        found = next(text for text in self.root.iter(f"{SVG}text") if text.text == content)
        return float(found.get("x")), float(found.get("y")) - 4

    def fills(self, x, y):
        """What is painted at a point, the topmost last."""
        names = ("x", "y", "width", "height")
        boxes = (
            (r, *(float(r.get(name, 0)) for name in names)) for r in self.root.findall(f"{SVG}rect")
        )
        return [
            rect.get("fill")
            for rect, left, top, width, height in boxes
            if left <= x <= left + width and top <= y <= top + height
        ]

    def meanings(self, channel, lane):
        """The legend's words for what is shown in a channel's column and a lane."""
        shown = self.fills(self.place(str(channel))[0], self.place(lane)[1])[2:]
        legend = {
            self.fills(self.place(text)[0] - 15, self.place(text)[1])[-1]: text
            for text in self.texts[1:6]
        }
        return [legend[fill].split(" (")[0] for fill in shown]


@pytest.mark.parametrize(
    ("country", "channel", "lane", "meanings"),
    [
        ("US", 36, "80 MHz", ["an AP can start"]),
        ("US", 36, "160 MHz", ["radar detection"]),
        ("US", 173, "20 MHz", ["client only", "indoors only"]),
        ("US", 132, "160 MHz", []),
        ("DE", 52, "20 MHz", ["radar detection", "indoors only"]),
        ("IN", 52, "20 MHz", ["client only"]),
        ("JP", 149, "20 MHz", []),
    ],
)
def test_what_the_picture_says(draw, tmp_path, country, channel, lane, meanings):
    assert draw(country, "--band", "5")[0] == 0
    assert Picture(tmp_path / "plot.svg").meanings(channel, lane) == meanings


def test_countries_side_by_side_in_the_bands_that_they_use(draw, tmp_path):
    draw("de", "JP,DE")
    texts = Picture(tmp_path / "plot.svg").texts
    assert [text for text in texts if text in ("DE", "JP")] == ["DE", "JP"] * 4
    assert [text for text in texts if text.endswith(("GHz", "S1G"))] == [
        "2.4 GHz",
        "5 GHz",
        "6 GHz",
        "60 GHz",
    ]
    assert "26" in texts  # DE's 500 mW


def test_a_hostile_code_stays_text():
    root = ElementTree.fromstring(plot([Domain("<\x00", ())]))
    assert root.find(f"{SVG}title").text == "Wi-Fi channels in <\\x00"


def test_bad_input_writes_nothing(draw, tmp_path):
    assert draw("DE", output="plot.png")[0] == 2
    assert "Did you mean GB?" in draw("DE", "UK")[2]
    assert "cannot write" in draw("DE", output="absent/plot.svg")[2]
    assert not list(tmp_path.iterdir())


def test_no_two_channel_numbers_run_into_each_other(draw, tmp_path):
    draw("US", "--band", "6", "--band", "s1g", "--band", "5")
    texts = Picture(tmp_path / "plot.svg").root.iter(f"{SVG}text")
    numbers = [text for text in texts if text.get("text-anchor") == "middle"]
    assert len(numbers) > 80
    for left, right in itertools.combinations(numbers, 2):
        # A digit of Helvetica is 0.556 em wide. Half a digit must stay free.
        reach = sum(len(each.text) * 0.278 * int(each.get("font-size")) for each in (left, right))
        apart = abs(float(left.get("x")) - float(right.get("x")))
        assert left.get("y") != right.get("y") or apart >= reach + 2.8, (left.text, right.text)
