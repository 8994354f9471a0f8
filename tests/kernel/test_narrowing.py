"""A narrowed answer gives no channel more than either side does."""

import itertools
import random

from regd.database.binary import parse_binary
from regd.kernel import narrowing
from regd.kernel.set_reg import encode_domain
from regd.rules.channels import predict
from regd.rules.excess import ChannelTable
from regd.rules.spectrum import COMMON_BANDS, standard_channels
from regd.rules.strict_intersection import PERMISSIVE_FLAGS
from simulation.device import decoded


def test_the_permissive_bits_are_the_same_as_elsewhere():
    assert int(PERMISSIVE_FLAGS) == narrowing.PERMISSIVE_BITS


def test_pairs_of_real_countries(debian_regdb):
    data = (debian_regdb / "regulatory.db").read_bytes()
    distinct = {domain.rules: domain for domain in parse_binary(data, "").domains.values()}
    pairs = random.Random(1).sample(list(itertools.permutations(distinct.values(), 2)), 300)
    for sides in pairs:
        both = decoded("XX", narrowing.narrowed(*map(encode_domain, sides)))
        table = ChannelTable(predict(both, standard_channels(*COMMON_BANDS)))
        assert both.fault is None
        assert not table.channels[2_412_000].disabled
        assert [table.compare(side).excess for side in sides] == ["", ""], sides
