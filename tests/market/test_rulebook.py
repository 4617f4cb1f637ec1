from datetime import date
from decimal import Decimal

import pytest

from semsettle.market.errors import InputError
from semsettle.market.rulebook import Parameter, built_in

DOG = Parameter("imbalance.dog")
REGIME = Parameter("imbalance.regime")


def entry(name="imbalance.dog", start="2012-01-01", value="0.1", more=""):
    return f"[[{name}]]\nfrom = {start}\nvalue = {value}\n{more}\n"


def overlaid(text):
    return built_in().overlaid(text, "mine.toml")


@pytest.mark.parametrize(
    ("day", "regime"),
    [
        ("2011-05-18", "part_a_original"),
        ("2011-05-19", "part_a"),
        ("2018-09-30", "part_a"),
        ("2018-10-01", "part_b"),
    ],
)
def test_an_entry_is_in_force_from_its_own_day(day, regime):
    assert built_in().on(date.fromisoformat(day))[REGIME] == regime


def test_every_built_in_entry_has_a_basis_and_a_citation_of_its_own():
    for dated in built_in().entries.values():
        for one in dated:
            assert one.basis in ("paper", "observed", "assumed")
            assert one.citation and not one.citation.endswith(".toml"), one.parameter


def test_an_overlay_replaces_every_entry_from_its_earliest_day():
    rulebook = overlaid(entry("imbalance.regime", "2011-01-01", '"part_a"'))
    regimes = [rulebook.on(date(year, 6, 1))[REGIME] for year in (2010, 2011, 2020)]
    assert regimes == ["part_a_original", "part_a", "part_a"]
    assert built_in().on(date(2020, 6, 1))[REGIME] == "part_b"


def test_an_overlays_entries_may_come_in_any_order_and_are_exact():
    rulebook = overlaid(entry(start="2013-01-01", value="0.3") + entry(value="0.1"))
    values = [rulebook.on(date(year, 1, 1))[DOG] for year in (2011, 2012, 2013)]
    assert values == [Decimal("0.2"), Decimal("0.1"), Decimal("0.3")]


def test_an_overlays_entry_is_assumed_and_cites_its_file_unless_it_says_otherwise():
    plain, cited = (
        overlaid(entry(more=more)).on(date(2012, 1, 1)).entry(DOG)
        for more in ("", 'basis = "paper"\ncitation = "A decision"')
    )
    assert (plain.basis, plain.citation) == ("assumed", "mine.toml")
    assert (cited.basis, cited.citation) == ("paper", "A decision")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (entry("imbalance.dogs"), "no such parameter; did you mean imbalance.dog?"),
        ("[imbalance.dogs]", "no such parameter"),
        ("[imbalance.dog]\nfrom = 2012-01-01", "write each entry as [[imbalance.dog]]"),
        ("[imbalance.dog]\nfrom = 2012-01-01\nvalue = 0.1", "write each entry as [[imbalance.dog]]"),
        ("imbalance.dog = 0.1", "write each entry as [[imbalance.dog]]"),
        ("[[imbalance.dog]]\nfrom = 2012-01-01", "must be a number"),
        (entry(start='"2012-01-01"'), "a date without quotes"),
        (entry(start="2012-01-01T00:00:00"), "a date without quotes"),
        (entry(value='"0.1"'), "must be a number"),
        (entry(value="true"), "must be a number"),
        (entry(value="20"), "at most 1"),
        (entry(value="-0.1"), "at least 0"),
        (entry(value="nan"), "not plausible"),
        (entry("imbalance.nominal_hz", value="0"), "above 0"),
        (entry("imbalance.regime", value='"part_c"'), "one of part_a_original, part_a, part_b"),
        (entry(more="to = 2013-01-01"), "unknown key `to`; an entry has from, until, value"),
        (entry(more="until = 2011-12-31"), "`until`, 2011-12-31, is before `from`, 2012-01-01"),
        (entry(more='until = "2013-01-01"'), "`until` must be a date without quotes"),
        (entry(more='basis = "hearsay"'), "`basis` is paper, observed or assumed"),
        (entry() + entry(), "the same `from`"),
        ("[[imbalance.dog", "not valid TOML"),
        ("format = 3", "needs a later semsettle"),
    ],
)
def test_a_wrong_overlay_is_refused_with_its_file_and_cause(text, cause):
    with pytest.raises(InputError) as refusal:
        overlaid(text)
    assert str(refusal.value).startswith("mine.toml: ")
    assert cause in str(refusal.value)


def test_every_wrong_parameter_is_reported_at_once():
    with pytest.raises(InputError) as refusal:
        overlaid(entry(value="2") + entry("imbalance.pug", value="3"))
    assert [fault.cause.partition(":")[0] for fault in refusal.value.faults] == [DOG.name, "imbalance.pug"]


def test_a_rulebook_written_as_toml_reads_back_the_same():
    awkward = entry(value="1e-7", more=r'citation = "A \"note\" \\ on €\n\u007f"')
    rulebook = overlaid(awkward + entry("imbalance.regime", "2011-01-01", '"part_a"'))
    assert built_in().overlaid(rulebook.as_toml(), "kept").entries == rulebook.entries
