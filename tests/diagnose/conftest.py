"""Fixtures for the tests of doctor."""

import pytest

from support.images import Image


@pytest.fixture
def image(tmp_path, debian_regdb, regd):
    return Image(tmp_path / "image", debian_regdb, regd)
