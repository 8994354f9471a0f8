"""What was released keeps working. tests/guest has the part that needs a running service."""

from support.interface import assert_only_additions, offline_interface


def test_the_interface_has_only_gained(tmp_path, debian_regdb):
    assert_only_additions("offline", offline_interface(tmp_path, debian_regdb))
