import re

import pytest

from semsettle.charges.catalogue import CHARGES


@pytest.mark.parametrize("charge", CHARGES.values(), ids=CHARGES)
def test_a_charge_says_in_one_sentence_who_pays_and_what_its_quantity_is(charge):
    assert re.fullmatch(r"[A-Z][^.]{40,140}\.", charge.meaning)
    if charge.route:
        assert re.search(r"\b(pays|is paid)\b.*; the quantity is ", charge.meaning)
    else:
        assert charge.meaning.startswith("Only a quantity: ")


def test_no_two_charges_mean_the_same():
    assert len({charge.meaning for charge in CHARGES.values()}) == len(CHARGES)
