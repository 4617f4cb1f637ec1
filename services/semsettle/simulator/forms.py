"""The files that the simulator can write, each in one of the product's own CSV forms."""

from typing import NamedTuple


class Form(NamedTuple):
    file: str
    header: str = ""

    @property
    def columns(self) -> list[str]:
        return self.header.split(",")


_PLAIN_REGISTER = "unit,participant,kind,valid_from,jurisdiction,capacity_mw"

PLAIN_REGISTER = Form("units.csv", _PLAIN_REGISTER)
REGISTER = Form(
    "units.csv",
    f"{_PLAIN_REGISTER},mec_mw,firm_mw,ramp_up_mw_min,ramp_down_mw_min,min_gen_mw,"
    "por_mw,sor_mw,tor1_mw,tor2_mw,loading_mw_min,deloading_mw_min,trading_since,name",
)
TODAYS_REGISTER = Form(
    "units.csv", REGISTER.header.replace("trading_since,name", "name,non_interval_share,contract_price")
)
LOSS_FACTORS = Form("loss-factors.csv", "unit,from,loss_factor")
OFFERS = Form("offers.csv", "unit,from,up_to_mw,price,dec_price")
PRICES = Form("prices.csv", "start,price")
FREQUENCY = Form("frequency.csv", "start,hz")
DEMAND = Form("demand.csv", "start,demand_mw")
EXCHANGE_RATES = Form("exchange-rates.csv", "date,eur_gbp")
DISPATCH_QUANTITIES = Form("dispatch-quantities.csv", "unit,start,dispatch_mwh")
METER_READS = Form("meter-reads.csv", "unit,start,metered_mwh")
INSTRUCTIONS = Form("instructions.csv", "unit,issued,effective,code,mw")
DECLARATIONS = Form("declarations.csv", "unit,issued,effective,parameter,value,reason")
OUTPUT_SAMPLES = Form("output-samples.csv", "unit,time,output_mw")
AVERAGE_AVAILABILITY = Form("average-availability.csv", "unit,start,availability_mw")
TRADES = Form("trades.csv", "unit,start,traded_mwh")
AUCTION_TRADES = Form("trades.csv", "unit,start,auction,trade_mwh,trade_price")
NOTIFICATIONS = Form("notifications.csv", "unit,start,end,start_mw,end_mw")
AWARDS = Form("capacity-awards.csv", "unit,award,first_day,last_day,award_mw,award_price")
NOMINATIONS = Form("nominations.csv", "unit,start,nominated_mw")
EX_POST_SCHEDULE = Form("ex-post-schedule.csv", "unit,start,xnom_mw")
CHP_SUPPLY = Form(
    "chp-supply.csv", "unit,start,purchases_mwh,imports_mwh,top_up_mwh,demand_mwh,sales_mwh,exports_mwh"
)
CHP_RECONCILIATIONS = Form("chp-reconciliations.csv", "unit,start,settled,reconciled_mwh")
CHP_GENERATION = Form("chp-generation.csv", "unit,start,tradable_mwh,sales_mwh,top_up_mwh,spill_mwh")
RULES = Form("rules.toml")


def invented_rate(name: str, year: int, value: float) -> str:
    """An entry of `RULES`."""
    return (
        f"# The tariff year from October {year}\n[[{name}]]\nfrom = {year}-10-01\nvalue = {value}\n"
        'basis = "assumed"\ncitation = "Invented for a simulated market"\n'
    )
