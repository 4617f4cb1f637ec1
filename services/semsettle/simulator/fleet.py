"""The invented units, and what is registered and offered for each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from random import Random
from typing import NamedTuple

from semsettle.simulator import forms
from semsettle.simulator.folder import Files


class Role(NamedTuple):
    """`hours` is when the unit runs by the Irish clock, and `cost` its lowest offer in euro per MWh."""

    prefix: str
    title: str
    kind: str
    smallest_mw: int
    largest_mw: int
    cost: int = 0
    hours: tuple[float, float] = (0, 24)


BASELOAD = Role("GU", "Power Station", "thermal", 340, 460, cost=36)
TWO_SHIFT = Role("GU", "Gas Turbine", "thermal", 180, 280, cost=58, hours=(6.5, 22))
HYDRO = Role("HY", "Hydro", "hydro", 20, 45, cost=45, hours=(8, 21))
STORAGE = Role("PS", "Pumped Storage", "storage", 60, 80, cost=50)
WIND = Role("WF", "Wind Farm", "wind", 30, 110)
SOLAR = Role("PV", "Solar Farm", "solar", 10, 40)
CHP_SUPPLIER = Role("CS", "CHP Supply", "chp_supplier", 20, 50)
CHP_GENERATOR = Role("CG", "Creamery CHP", "chp_generator", 4, 12)
SUPPLIER = Role("SU", "Energy Supply", "supplier", 380, 560)
ASSETLESS = Role("AU", "Trading", "assetless", 20, 60)


class Place(NamedTuple):
    role: Role
    jurisdiction: str = "ROI"
    firm_share: float = 1


ROTA = (
    *(Place(BASELOAD), Place(WIND), Place(TWO_SHIFT, firm_share=0.5), Place(BASELOAD, "NI")),
    *(Place(CHP_SUPPLIER), Place(HYDRO), Place(WIND, "NI"), Place(STORAGE), Place(TWO_SHIFT, "NI")),
    *(Place(SOLAR), Place(CHP_GENERATOR), Place(BASELOAD, firm_share=0)),
)
ROTA_WITHOUT_CHP = [place for place in ROTA if place.role not in (CHP_SUPPLIER, CHP_GENERATOR)]

_TOWNLANDS = [
    head + tail
    for tail in ("fenna", "vorrel", "tressan", "quillan", "hennet", "mardle")
    for head in ("Bally", "Knock", "Glen", "Drum", "Carrig", "Rath", "Lis")
]
"""Invented, so that no unit has a real station's name."""


@dataclass(frozen=True)
class Plant:
    """A `showcase` unit is the first in its role. It has each of its rare events within its first week."""

    unit: str
    name: str
    participant: str
    role: Role
    jurisdiction: str
    capacity: int
    firm: int
    showcase: bool
    random: Random

    @property
    def min_gen(self) -> int:
        return round(self.capacity * 0.38)

    @property
    def ramp(self) -> int:
        """MW a minute: up and down, loading and de-loading."""
        return max(round(self.capacity / 50), 5) if self.role.kind == "thermal" else 15

    @property
    def reserve(self) -> int:
        return round(self.capacity * 0.05)

    def due(self, day_number: int, showcase_day: int, chance: float) -> bool:
        return self.random.random() < chance or (self.showcase and day_number == showcase_day)


def fleet(units: int, seed: int, rota: Sequence[Place]) -> Iterator[Plant]:
    participants = max(min(units, 4), units // 8)
    seen: set[Role] = set()
    for number in range(units):
        role, jurisdiction, firm_share = rota[number % len(rota)]
        random = Random(f"{seed} unit {number}")
        capacity = random.randint(role.smallest_mw, role.largest_mw)
        yield Plant(
            unit=f"{role.prefix}_{number + 1:03}",
            name=_name(number, role),
            participant=f"PT_{number % participants + 1}",
            role=role,
            jurisdiction=jurisdiction,
            capacity=capacity,
            firm=round(capacity * firm_share),
            showcase=role not in seen,
            random=random,
        )
        seen.add(role)


def register_plainly(files: Files, plant: Plant, since: date) -> None:
    files.add(forms.PLAIN_REGISTER, *_identity(plant, since))


def register(files: Files, plant: Plant, since: date) -> None:
    files.add(forms.REGISTER, *register_row(plant, since))


def register_row(plant: Plant, since: date) -> Sequence[object]:
    thermal = plant.role.kind == "thermal"
    moves = thermal or plant.role in (HYDRO, STORAGE)
    return (
        *_identity(plant, since),
        *_only_if(thermal, plant.capacity, plant.firm),
        *_only_if(moves, plant.ramp, plant.ramp, plant.min_gen),
        *_only_if(thermal, *[plant.reserve] * 4, plant.ramp, plant.ramp),
        # A CHP line falls on the first day of its trading year, which should be among the days written.
        *_only_if(plant.role in (CHP_SUPPLIER, CHP_GENERATOR), since),
        plant.name,
    )


def state_losses(files: Files, plant: Plant, since: date) -> float:
    factor = f"{plant.random.uniform(0.95, 1.02):.3f}"
    files.add(forms.LOSS_FACTORS, plant.unit, since, factor)
    return float(factor)


def offer(files: Files, plant: Plant, since: date, dearness: float = 1) -> None:
    if not plant.role.cost:
        files.add(forms.OFFERS, plant.unit, since, plant.capacity, "0.00", "")
        return
    cost = dearness * plant.role.cost * plant.random.uniform(0.9, 1.1)
    for share, markup in ((0.4, 1), (0.75, 1.15), (1, 1.4)):
        prices = (f"{cost * markup:.2f}", f"{cost * markup * 0.9:.2f}")
        files.add(forms.OFFERS, plant.unit, since, round(plant.capacity * share), *prices)


def _name(number: int, role: Role) -> str:
    times_used, townland = divmod(number, len(_TOWNLANDS))
    return f"{_TOWNLANDS[townland]} {role.title}" + (f" {times_used + 1}" if times_used else "")


def _identity(plant: Plant, since: date) -> Sequence[object]:
    return plant.unit, plant.participant, plant.role.kind, since, plant.jurisdiction, plant.capacity


def _only_if(applies: bool, *cells: object) -> Sequence[object]:
    return cells if applies else [""] * len(cells)
