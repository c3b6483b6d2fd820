"""A reward that is earned very far up costs no more than one that is earned near by."""

import math

import pytest

import mamverify as mv


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize("far", [10**6, 10**15, 10**40])
def test_a_reward_far_above_the_cut_is_bounded_and_not_summed(far, digits):
    servers = mv.LevelDependentQBD(down=lambda n: n, local=lambda n: -3 - n, up=3)
    p = mv.stationary(servers, digits)
    value = p.expect(lambda n, *_: 1 if n == 0 or n > far else 0)
    assert float(value) == pytest.approx(math.exp(-3), rel=1e-10, abs=0)
    assert p.certified
