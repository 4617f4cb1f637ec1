"""The charge of the short notice family, and its rate."""

from decimal import Decimal

from semsettle.charges.system_charges.levy import system_charge
from semsettle.market.rulebook import Parameter

SND = system_charge("SND", "Short notice declaration", "MW", "tables 2.4 and 2.5; the formula is assumed")
RATE = Parameter[Decimal]("snd.rate")
