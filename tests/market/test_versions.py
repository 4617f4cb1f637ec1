from datetime import date
from itertools import permutations

import pytest

from semsettle.market import kinds
from semsettle.market.index import MemoryIndex
from semsettle.market.unit_facts import UnitFacts
from tests.support.facts import settlement, sources

DAY = date(2012, 1, 10)


def reads(*rows):
    return "unit,start,metered_mwh,recorded,withdrawn\n" + "\n".join(
        f"GU_1,2012-01-10T12:00Z,{row}" for row in rows
    )


def offers(*rows):
    return "unit,from,up_to_mw,price,recorded,withdrawn\n" + "\n".join(
        f"GU_1,2012-01-10,{row}" for row in rows
    )


def counting(series, *files):
    """What counts, once it is seen to be the same in every order of arrival and after a redelivery."""
    batches = [batch for source in sources(*files) for batch in source.batches]
    answers = {
        tuple(UnitFacts(MemoryIndex(order), "GU_1").on(series, DAY))
        for order in (*permutations(batches), batches * 2)
    }
    assert len(answers) == 1
    return answers.pop()


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        pytest.param([reads("1,2012-01-12,", "2,2012-01-11,")], [1], id="latest recorded"),
        pytest.param([reads("1,2012-01-12,"), reads("2,2012-01-11,")], [1], id="latest recorded, first file"),
        pytest.param([reads("2,2012-01-11,", "1,2012-01-11,")], [1], id="tie: later row"),
        pytest.param([reads("3,,", "2,,"), reads("1,,")], [1], id="tie: later file"),
        pytest.param([reads("1,,"), reads("2,2012-01-11,")], [1], id="unrecorded means now"),
        pytest.param([reads("1,,"), reads(",,yes")], [], id="withdrawn"),
        pytest.param([reads("1,2012-01-12,"), reads(",2012-01-11,yes")], [1], id="withdrawn too early"),
        pytest.param([reads("1,,"), reads("1,,yes"), reads("2,,")], [2], id="stated again"),
    ],
)
def test_the_latest_version_of_a_fact_counts(files, expected):
    assert [read.metered_mwh for read in counting(kinds.METER_READ, *files)] == expected


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        pytest.param([offers("400,80,,", "200,45,,")], [(200, 45), (400, 80)], id="steps rise"),
        pytest.param([offers("200,45,,", "400,80,,"), offers("300,50,,")], [(300, 50)], id="later file"),
        pytest.param(
            [offers("100,1,2012-01-12,", "200,45,2012-01-11,", "300,2,2012-01-12,")],
            [(100, 1), (300, 2)],
            id="later recorded",
        ),
        pytest.param([offers("200,45,,", "200,46,,")], [(200, 46)], id="a step given twice"),
        pytest.param([offers("200,45,,", "400,80,,"), offers(",,,yes")], [], id="withdrawn"),
    ],
)
def test_an_offer_curve_is_revised_and_withdrawn_whole(files, expected):
    assert [(step.up_to_mw, step.price) for step in counting(kinds.OFFER, *files)] == expected


def test_an_instruction_is_identified_by_all_but_its_megawatts():
    instructions = """
        unit,issued,effective,code,mw
        GU_1,2012-01-10T11:00Z,2012-01-10T12:00Z,MWOF,100
        GU_1,2012-01-10T11:00Z,2012-01-10T12:00Z,MWOF,110
        GU_1,2012-01-10T11:00Z,2012-01-10T12:00Z,SYNC,
        GU_1,2012-01-10T11:30Z,2012-01-10T12:00Z,MWOF,120
    """
    found = [(it.code, it.mw) for it in counting(kinds.PROFILE_INSTRUCTION, instructions)]
    assert found == [("MWOF", 110), ("SYNC", None), ("MWOF", 120)]


def test_a_fact_knows_its_file_row_and_version():
    facts = settlement(reads("1,,"), reads("2,,", "3,,")).processor.facts("GU_1")
    origin, version = facts.provenance(kinds.METER_READ, *facts.on(kinds.METER_READ, DAY))
    assert (origin.source, origin.row, version) == ("file2.csv", 3, 3)


def test_a_file_given_again_does_not_undo_its_revision():
    facts = settlement(reads("1,,"), reads("2,,"), reads("1,,")).processor.facts("GU_1")
    assert [read.metered_mwh for read in facts.on(kinds.METER_READ, DAY)] == [2]


def test_a_standing_fact_gives_way_to_the_one_before_when_it_is_withdrawn():
    losses = """
        unit,from,loss_factor,withdrawn
        GU_1,2010-01-01,0.5,
        GU_1,2011-01-01,2,
        GU_1,2011-01-01,2,yes
    """
    standing = settlement(losses).processor.facts("GU_1").standing(kinds.LOSS_FACTOR, DAY)
    assert [fact.loss_factor for fact in standing.values] == [0.5]
