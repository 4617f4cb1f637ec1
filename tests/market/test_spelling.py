import pytest

from semsettle.market.spelling import did_you_mean

NAMES = ("PT_400021", "PT_400022", "initial", "W2", "w-2")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("pt_400021", "PT_400021"),
        ("PT 400022 ", "PT_400022"),
        ("400021", "PT_400021"),
        ("intial", "initial"),
        ("w2", "W2 or w-2"),
    ],
)
def test_a_near_miss_is_put_right(typed, meant):
    assert did_you_mean(typed, NAMES) == f"; did you mean {meant}?"


@pytest.mark.parametrize("typed", ["final", "", "?", "x" * 300])
def test_nothing_is_suggested_for_what_is_like_no_name(typed):
    assert did_you_mean(typed, NAMES) == ""
