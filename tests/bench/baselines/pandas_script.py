"""The same job in pandas, vectorised, and so in floating point. Usage: FOLDER."""

import sys

import numpy as np
import pandas as pd


def table(name):
    return pd.read_csv(f"{sys.argv[1]}/{name}.csv")


market = table("prices").merge(table("frequency"))
market["date"] = pd.to_datetime(market.start).dt.tz_convert("Europe/Dublin").dt.strftime("%Y-%m-%d")
offers = table("offers").rename(columns={"price": "dop"})
since = np.sort(offers["from"].unique())
market["from"] = since[np.searchsorted(since, market.date, side="right") - 1]
units = table("units").merge(table("loss-factors")[["unit", "loss_factor"]])
offers["step"] = offers.groupby(["unit", "from"]).cumcount()
steps = offers.pivot(index=["unit", "from"], columns="step", values=["up_to_mw", "dop"])

lines = table("meter-reads").merge(table("dispatch-quantities"))
lines = lines.merge(market.merge(table("exchange-rates"))).merge(units)
curves = steps.reindex(pd.MultiIndex.from_frame(lines[["unit", "from"]]))
megawatts, prices = lines.dispatch_mwh * 2, curves["dop"].ffill(axis=1).to_numpy()
below = (curves["up_to_mw"].to_numpy() < megawatts.to_numpy()[:, None]).sum(axis=1)
dop, smp = prices[np.arange(len(lines)), below.clip(max=prices.shape[1] - 1)], lines.price

quantity = (lines.metered_mwh - lines.dispatch_mwh) * lines.loss_factor
response = ((quantity > 0) == (lines.hz <= 50)) * (50 - lines.hz).abs() * lines.capacity_mw / 2
band = (np.maximum(megawatts.abs() * 0.01, 1) + response) * lines.loss_factor / 2
inside = quantity.clip(-band, band)
over = inside * dop + (quantity - inside) * (dop - 0.2 * abs(dop))
dearer = np.maximum(dop + 0.2 * abs(dop), smp + 0.2 * smp.abs())
under = inside * np.maximum(smp, dop) + (quantity - inside) * dearer
amount = over.where(quantity > 0, under) * lines.eur_gbp.where(lines.jurisdiction == "NI", 1)

lines = lines.assign(charge="UNIMP", quantity=quantity.round(3), amount=amount.round(2))
lines = lines[["unit", "charge", "start", "quantity", "amount"]].sort_values(["unit", "start"])
sys.stdout.write(lines.to_csv(index=False))
