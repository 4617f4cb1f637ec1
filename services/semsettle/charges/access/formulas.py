"""The access formulas, in MW (CER/01/111).

ANOME is the nomination, AA the Actual Availability, IQ the instructed level and XNOM the ex-post schedule.
MEC is the Maximum Export Capacity, and SCC the Shallow Connection Capacity, up to which access is firm.
"""

from semsettle.engine.expressions import Step, cases, larger, let, otherwise, smaller, total, when
from semsettle.engine.formulas import TPD, X, Xs, formula
from semsettle.quantities.offers import moved_on_each_step


@formula("The dispatch quantity as a level")
def instructed_level(*, DQ: X) -> Step:
    return let("IQ", DQ / TPD, "MW")


@formula("A nomination is first capped at the MEC (assumed)")
def capped_nomination(*, nominated: X, MEC: X) -> Step:
    return let("ANOME", smaller(nominated, MEC), "MW")


@formula("CER/01/111: access above the SCC is not firm")
def non_firm_capacity(*, MEC: X, SCC: X) -> Step:
    return let(
        "non_firm",
        cases(
            when(SCC >= MEC, 0, "Firm access"),
            when(SCC > 0, MEC - SCC, "Partly firm access"),
            otherwise(MEC, "Non-firm access"),
        ),
        "MW",
    )


@formula("CER/01/111, non-firm access, rule 3")
def schedule_nomination(*, ANOME: X, IQ: X, SCC: X) -> Step:
    return let("ANOMN", smaller(ANOME, larger(IQ, SCC)), "MW")


@formula("CER/01/111, non-firm access, rule 4")
def schedule_availability(*, AA: X, IQ: X, SCC: X) -> Step:
    return let("EAV", smaller(AA, larger(IQ, SCC)), "MW")


@formula("Where the ex-post schedule starts, which stands in for an unpublished one (assumed)")
def starting_point(*, ANOMN: X, EAV: X) -> Step:
    return let("XNOM", smaller(ANOMN, EAV), "MW")


@formula("CER/01/111 names it and gives no formula (assumed)")
def instructed_energy(*, IQ: X, XNOM: X) -> Step:
    return let("instructed", (IQ - XNOM) * TPD, "MWh")


@formula("The area under the offer curve from XNOM to IQ (assumed)")
def instructed_payment(*, IQ: X, XNOM: X, up_to: Xs, price: Xs, price_down: Xs) -> Step:
    moved = moved_on_each_step(XNOM, IQ, up_to)
    paid = total(mw * own for mw, own in zip(moved, price, strict=True)) * TPD
    repaid = total(mw * own for mw, own in zip(moved, price_down, strict=True)) * TPD
    return let(
        "INSTRUCTED_IMBALANCE",
        cases(
            when(IQ > XNOM, paid, "Instructed above XNOM: paid along the offer curve"),
            otherwise(repaid, "Instructed to XNOM or below it: repaid along the offer curve"),
        ),
        "EUR",
    )
