"""The same job in Polars, on exact decimals. No product here has more than 18 places. Usage: FOLDER."""

import sys
from decimal import Decimal

import polars as pl
from polars import col

EXACT = pl.Decimal(38, 18)
HALF, SHARE, FACTOR, ONE = (pl.lit(Decimal(text), EXACT) for text in ("0.5", "0.01", "0.2", "1"))


def table(name, *numbers):
    return pl.scan_csv(f"{sys.argv[1]}/{name}.csv", schema_overrides=dict.fromkeys(numbers, EXACT))


def rounded(number, places):
    return number.round(places, mode="half_away_from_zero").cast(pl.Decimal(38, places))


offers = table("offers", "up_to_mw", "price").select("unit", "from", "up_to_mw", dop="price").collect()
curves = (
    offers.with_columns(step=pl.int_range(pl.len()).over("unit", "from"))
    .pivot("step", index=["unit", "from"], values=["up_to_mw", "dop"])
    .lazy()
)
steps = range(offers.group_by("unit", "from").len()["len"].max())

instant = col("start").str.to_datetime("%Y-%m-%dT%H:%M:%SZ", time_zone="UTC")
market = (
    table("prices", "price")
    .join(table("frequency", "hz"), on="start")
    .with_columns(date=instant.dt.convert_time_zone("Europe/Dublin").dt.strftime("%Y-%m-%d"))
    .join(table("exchange-rates", "eur_gbp"), on="date")
    .sort("date")
    .join_asof(curves.select("from").unique().sort("from"), left_on="date", right_on="from")
)
units = table("units", "capacity_mw").join(table("loss-factors", "loss_factor").drop("from"), on="unit")

megawatts, loss, hz, smp = col("dispatch_mwh") * 2, col("loss_factor"), col("hz"), col("price")
first_step_that_reaches = (pl.when(col(f"up_to_mw_{n}") >= megawatts).then(f"dop_{n}") for n in steps)
last_step = (f"dop_{n}" for n in reversed(steps))

quantity, dop, band, inside = col("quantity"), col("dop"), col("band"), col("inside")
response = (
    pl.when((quantity > 0) == (hz <= 50)).then((50 - hz).abs() * col("capacity_mw") * HALF).otherwise(0)
)
over = inside * dop + (quantity - inside) * (dop - FACTOR * dop.abs())
dearer = pl.max_horizontal(dop + FACTOR * dop.abs(), smp + FACTOR * smp.abs())
under = inside * pl.max_horizontal(smp, dop) + (quantity - inside) * dearer
rate = pl.when(col("jurisdiction") == "NI").then("eur_gbp").otherwise(ONE)

(
    table("meter-reads", "metered_mwh")
    .join(table("dispatch-quantities", "dispatch_mwh"), on=["unit", "start"])
    .join(market, on="start")
    .join(units, on="unit")
    .join(curves, on=["unit", "from"])
    .with_columns(
        quantity=(col("metered_mwh") - col("dispatch_mwh")) * loss,
        dop=pl.coalesce(*first_step_that_reaches, *last_step),
    )
    .with_columns(band=(pl.max_horizontal(megawatts.abs() * SHARE, ONE) + response) * loss * HALF)
    .with_columns(inside=quantity.clip(-band, band))
    .select(
        "unit",
        pl.lit("UNIMP").alias("charge"),
        "start",
        quantity=rounded(quantity, 3),
        amount=rounded(pl.when(quantity > 0).then(over).otherwise(under) * rate, 2),
    )
    .sort("unit", "start")
    .sink_csv(sys.stdout.buffer)
)
