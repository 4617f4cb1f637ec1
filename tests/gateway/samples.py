"""A small clean file of every form. The days are in winter, so Irish time is UTC."""

_A, _B = "2024-01-15T09:00:00", "2024-01-15T09:30:00"


def _periods(header: str, *values: str) -> str:
    unit = "GU_Éire," if header.startswith(("unit", "ResourceName")) else ""
    return f"{header}\n{unit}{_A},{values[0]}\n{unit}{_B},{values[1]}\n"


SAMPLES = {
    "register": "unit,participant,kind,valid_from,capacity_mw,secondary_fuel\n"
    'GU_1,"Bord Gáis, Ltd",thermal,2024-01-15,400.5,yes\nGU_2,PT_2,wind,2024-01-16,,\n',
    "instruction": _periods("unit,effective,issued,code,mw", f"{_A},MWOF,120.5", "2024-01-15T09:07:31,DESY,"),
    "meter_read": _periods(
        "unit,start,metered_mwh,minutes,recorded,withdrawn", "1.234,15,,", f"-0.5,,{_B},no"
    ),
    "declaration": _periods(
        "unit,effective,issued,parameter,value,reason", f"{_A},por,9.5,", f"{_A},sor,0,x"
    ),
    "output_sample": _periods("unit,time,output_mw", "310.25", "0"),
    "dispatch_quantity": _periods("unit,start,dispatch_mwh", "60.125", "-0.5"),
    "average_availability": _periods("unit,start,availability_mw", "400.5", "0"),
    "traded_quantity": _periods("unit,start,traded_mwh", "55.5", "-5"),
    "trade": _periods("unit,start,auction,trade_mwh,trade_price", "DA,55.5,101.25", "IDA1,-5,-3.5"),
    "notification": _periods("unit,start,end,start_mw,end_mw", f"{_B},0,12.5", "2024-01-15T09:47:00,12.5,-3"),
    "nomination": _periods("unit,start,nominated_mw", "55.5", "1200"),
    "ex_post_schedule": _periods("unit,start,xnom_mw", "55.5", "0"),
    "offer": _periods("unit,from,up_to_mw,price,dec_price", "100,45.5,40", "200,-3.25,"),
    "loss_factor": _periods("unit,from,loss_factor", "0.985", "1.012"),
    "capacity_award": "unit,award,first_day,last_day,award_mw,award_price\n"
    "GU_1,T-4,2024-01-15,2024-09-30,300.5,46150.25\nGU_1,sold,2024-01-16,2024-01-20,-20,50000\n",
    "chp_supply": _periods(
        "unit,start,purchases_mwh,imports_mwh,top_up_mwh,demand_mwh,sales_mwh,exports_mwh",
        "1.5,2,3,4,5,6",
        "0,0,0,0,0,0",
    ),
    "chp_reconciliation": _periods("unit,start,settled,reconciled_mwh", "2024-03-20,1.5", "2024-03-20,-2"),
    "chp_generation": _periods(
        "unit,start,tradable_mwh,sales_mwh,top_up_mwh,spill_mwh", "1.5,2,3,4", "0,0,0,0"
    ),
    "price": _periods("start,price", "134.52", "-22.6"),
    "five_minute_price": _periods("start,imbalance_price,backup_price", "101.25,90.5", ",-3.5"),
    "frequency": _periods("start,hz", "49.995", "50.026"),
    "demand": _periods("start,demand_mw", "4200.5", "4300"),
    "exchange_rate": "date,eur_gbp,forward_month\n2024-01-15,0.8755,\n2024-01-15,0.88,2024-03-01\n",
    "BM-037": _periods(
        "ResourceName,EffTime,InstrIssueTime,InstructionCode,DispatchInstructionMW,InstructionCombinationCode",
        f"{_A},WIND,11.4,LOCL",
        f"{_A},MWOF,0,",
    ),
    "BM-160": _periods(
        "ResourceName,InstructionTimeStamp,InstructionIssueTime,InstructionCode,DispatchInstruction",
        f"{_A},MWOF,11.4",
        f"{_A},DESY,",
    ),
    "BM-086": _periods(
        "ResourceName,StartTime,MeteredMW,ParticipantName,Jurisdiction", "4.614,P,NI", "0.5,P,NI"
    ),
    "BM-096": _periods("ResourceName,StartTime,DispatchQuantity", "4.5", "0"),
    "BM-101": _periods("ResourceName,StartTime,AvgOutturnAvail", "4.5", "0"),
    "BM-107": _periods(
        "ResourceName,EffectiveTime,IssueTime,OutturnAvailability,OutturnMinimumStableGen",
        f"{_A},2.116,0.5",
        f"{_A},0,0",
    ),
    "BM-023": _periods(
        "ResourceName,StartTime,StartMW,EndTime,EndMW", f"0,{_B},12.5", "12.5,2024-01-15T09:47:00,-3"
    ),
    "BM-026": _periods("StartTime,ImbalanceSettlementPrice", "134.52", "0"),
    "BM-025": _periods("StartTime,ImbalancePrice,MarketBackupPrice", "101.25,90.5", ",-3.5"),
    "BM-089": _periods("StartTime,AverageFrequency", "49.995", "50"),
    "BM-084": "TradeDate,FromCurrency,ToCurrency,ExchangeRate\n2024-01-15,P,E,1.1422\n"
    "2024-01-15,E,P,0.8755\n",
    "BM-091": "TradeDate,ResourceName,ParticipantName,Jurisdiction,FuelType\n"
    "2024-01-15,GU_1,PT_1,ROI,WIND\n2024-01-15,GU_2,PT_1,NI,\n",
    "ESB Networks meter download": "MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time\n"
    f"10001,7,0.25,Active Import Interval (kW),{_B}\n10001,7,1.086,Active Export Interval (kWh),{_A}\n",
}
