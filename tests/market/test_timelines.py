from semsettle.market.timelines import Timeline, stretches

LETTERS = Timeline([(20, "b"), (10, "x"), (10, "a"), (30, "c")])


def test_a_value_stands_from_its_own_instant_until_the_next():
    assert [LETTERS.at(time) for time in (9, 10, 19, 20, 99)] == [None, "a", "a", "b", "c"]


def test_a_range_sees_the_value_before_it_and_not_the_one_at_its_end():
    assert LETTERS.during(15, 30) == ["a", "b"]
    assert LETTERS.during(0, 10) == []


def test_stretches_are_cut_wherever_any_timeline_changes():
    assert list(stretches(10, 30, LETTERS, Timeline([(24, 1)]))) == [(10, 10), (20, 4), (24, 6)]
