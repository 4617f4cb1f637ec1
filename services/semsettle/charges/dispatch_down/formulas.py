"""What each setpoint takes off (EirGrid's note on SEM-11-105, Appendix 2)."""

from semsettle.engine.expressions import Step, larger, let, smaller
from semsettle.engine.formulas import TPD, X, formula


@formula("SEM-11-105 note, Appendix 2. `level` is availability, under the setpoints that count before this")
def taken_off(*, level: X, setpoint: X) -> Step:
    return let("lost", level - smaller(level, setpoint), "MW", "From the setpoints")


@formula("SEM-11-105 note, Appendix 2. With one kind of setpoint alone, it takes all that was not delivered")
def metered_volume(*, AA: X, QM: X) -> Step:
    label = "One kind of setpoint was open for the whole period, so the meter decides"
    return let("lost", larger(AA * TPD - QM, 0), "MWh", label)
