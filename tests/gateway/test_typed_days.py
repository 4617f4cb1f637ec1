from datetime import date

import pytest

from semsettle.gateway.typed_days import typed_day


@pytest.mark.parametrize(
    "text", ["2012-01-08", "08/01/2012", "8/1/12", " 8-Jan-12", "8 January 2012", "20120108"]
)
def test_a_day_is_typed_as_a_file_writes_it(text):
    assert typed_day(text) == date(2012, 1, 8)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01/13/2012", "puts the month first"),
        ("30/02/2012", "is not a day"),
        ("2012-01-08 12:00", "is not a day"),
        ("", "is not a day"),
        ("1889-01-08", "must lie between"),
    ],
)
def test_what_is_no_day_is_refused_with_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        typed_day(text)
