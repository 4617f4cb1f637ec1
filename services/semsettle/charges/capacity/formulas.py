"""The capacity payment, and the suppliers' two capacity charges."""

from semsettle.engine.expressions import Step, let, total
from semsettle.engine.formulas import X, Xs, formula


@formula("Trading and Settlement Code F.17, recalled. A price is per MW and year, in the unit's own currency")
def capacity_payment(*, MW: Xs, price: Xs, hours: X, year_hours: X) -> tuple[Step, Step]:
    yearly = let("yearly", total(size * paid for size, paid in zip(MW, price, strict=True)))
    return let("awarded", total(MW) * hours, "MWh"), let("CCP", yearly * hours / year_hours)


@formula("Trading and Settlement Code F.19, recalled")
def capacity_charge(*, Q: X, PCCSUP: X) -> Step:
    return let("CCC", Q * PCCSUP, "EUR")


@formula("Trading and Settlement Code F.19, recalled. CCC is not rounded first")
def socialisation_charge(*, CCC: X, FSOCDIFFP: X) -> Step:
    return let("CSOCDIFFP", CCC * FSOCDIFFP, "EUR")
