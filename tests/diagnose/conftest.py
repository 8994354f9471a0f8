"""Fixtures for the tests of doctor."""

import pytest

from support.images import Image


class ImageWithAnyCountry(Image):
    def doctor(self, *words):
        return [each for each in super().doctor(*words) if each["id"] != "country-unset"]


@pytest.fixture
def image(tmp_path, debian_regdb, regd):
    """For tests of other troubles, which should not have to name a country first."""
    return ImageWithAnyCountry(tmp_path / "image", debian_regdb, regd)


@pytest.fixture
def whole_image(tmp_path, debian_regdb, regd):
    """Its `doctor` leaves no finding out."""
    return Image(tmp_path / "image", debian_regdb, regd)
