"""The short notice formulas. The constants are the consultation's, and the forms are assumed."""

from semsettle.engine.expressions import Step, cases, let, otherwise, total, when
from semsettle.engine.formulas import X, Xs, formula


@formula("The fall from the standing availability")
def reduction(*, standing: X, declared: X) -> Step:
    return let("reduction", standing - declared, "MW")


@formula("Other System Charges consultation 2011/12, table 2.4, with `snd.taper` = `power`")
def power_weight(*, t: X, minimum: X, medium: X, zero: X, power: X) -> Step:
    return _weight(t, minimum, medium, zero, power, tapering_from=t)


@formula("The same, with `snd.taper` = `linear`")
def linear_weight(*, t: X, minimum: X, medium: X, zero: X, power: X) -> Step:
    return _weight(t, minimum, medium, zero, power, tapering_from=medium)


def _weight(t: X, minimum: X, medium: X, zero: X, power: X, *, tapering_from: X) -> Step:
    """The share of the rate that a reduction bears, with `t` minutes' notice, which is under `zero`."""
    return let(
        "W",
        cases(
            when(t < minimum, 1),
            when(t < medium, (t / minimum) ** power),
            otherwise((tapering_from / minimum) ** power * (1 - (t - medium) / (zero - medium))),
        ),
    )


@formula("The reductions that are charged in one line")
def gathered(*, reduction: Xs) -> Step:
    return let("gathered", total(reduction), "MW")


@formula("Other System Charges consultation 2011/12, table 2.5")
def short_notice_charge(*, reduction: Xs, W: Xs, rate: X) -> Step:
    return let("SND", -rate * total(mw * weight for mw, weight in zip(reduction, W, strict=True)), "EUR")
