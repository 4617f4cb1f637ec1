"""Today's energy charges worked out a second time: naively, in fractions, with none of our own code.

It takes the records of `todays_market`. C is availability under every setpoint but curtailment.
"""

from datetime import timedelta
from fractions import Fraction
from itertools import combinations, pairwise
from math import floor

FAR = Fraction(10**9)
SETPOINTS = {"LOCL": "LCLO", "CURL": "CRLO", "WIND": None}


def expected_lines(market, offer_terms="absolute"):
    """By unit, charge and start: the quantity, the amount and the status, or only `pending`."""
    found = {}
    for name, unit in market.units.items():
        for start in market.starts:
            for charge, *line in Period(market, unit, start).lines(offer_terms):
                if printed := _printed(market, unit, start, *line):
                    found[name, charge, start] = printed
    return found


def _printed(market, unit, start, quantity, euro=None, estimated=False):
    if quantity is None:
        return "pending"
    if not _rounded(quantity, 3) and not _rounded(euro or 0, 2):
        return None
    if euro is not None and unit["register"][0][3] == "NI":
        day = market.day + timedelta(start >= market.starts.stop - 3600)
        euro, estimated = (
            euro * market.rates.get(day, market.rates[market.day]),
            estimated or day not in market.rates,
        )
    return (
        _rounded(quantity, 3),
        None if euro is None else _rounded(euro, 2),
        "estimated" if estimated else "ok",
    )


def _rounded(number, places):
    return Fraction(floor(abs(number) * 10**places + Fraction(1, 2)) * (1 if number > 0 else -1), 10**places)


def _latest(rows, time, at=0):
    return max((row for row in rows if row[at] <= time), key=lambda row: row[at], default=None)


def _spread(size, rooms, order):
    shares, size = [0] * len(rooms), max(size, 0)
    for band in order:
        shares[band] = min(size, rooms[band])
        size -= shares[band]
    return shares


def _profile(unit):
    """Each instruction as its time, its code, the level then, its target and the MW a second."""
    *_, up, down = unit["register"][0]
    legs = []
    for _, effective, code, mw in sorted(unit["instructions"]):
        time, target = effective - effective % 60, mw if code == "MWOF" else 0
        level = _on_leg(legs[-1], time) if legs else target
        rate = None if code in ("TRIP", "FAIL") else up if target > level else down
        legs.append((time, code, level if rate else target, target, rate / 60 if rate else 1))
    return list({leg[0]: leg for leg in legs}.values())


def _on_leg(leg, time):
    since, _, level, target, rate = leg
    return (
        min(level + rate * (time - since), target)
        if target > level
        else max(level - rate * (time - since), target)
    )


class Period:
    def __init__(self, market, unit, start):
        self.unit, self.start = unit, start
        _, self.kind, _, _, self.capacity, self.firm, *_ = unit["register"][0]
        self.variable = self.kind in ("wind", "solar")
        self.legs = [] if self.variable else _profile(unit)
        self.price, self.hz = market.prices.get(start), market.hz.get(start)
        self.read, self.published, self.average, traded = (
            dict(unit[form]).get(start) for form in ("reads", "published", "averages", "traded")
        )
        loss = _latest(unit["losses"], start)
        self.LF, self.LF_guessed = (loss[1], False) if loss else (1, True)
        self.trades = [row[2:] for row in unit["trades"] if row[0] == start]
        self.QEX, self.QEX_guessed = traded, traded is None and not self.trades
        last_hour = market.starts.stop - 3600
        if traded is None and any((row[0] >= last_hour) == (start >= last_hour) for row in unit["trades"]):
            self.QEX = sum(mwh for mwh, _ in self.trades)
        times = {row[1] - row[1] % 60 for row in unit["instructions"]} | {
            row[1] for row in unit["declarations"]
        }
        times |= {time for row in unit["notifications"] for time in row[:2]}
        times |= {since + abs(target - level) / rate for since, _, level, target, rate in self.legs}
        self.stretches = list(
            pairwise(sorted({start, start + 1800, *(t for t in times if 0 < t - start < 1800)}))
        )
        (self._wind if self.variable else self._other)()

    def _integral(self, function, levels):
        """In MWh, by trapezia between all crossings. `levels` has N, D, A and C at each stretch's ends."""
        total = 0
        for (begin, end), (first, last) in zip(self.stretches, levels, strict=True):
            lines = {*zip(first, last, strict=True), *((mark, mark) for mark in self.marks)}
            shares = {0, 1}
            for (a0, a1), (b0, b1) in combinations(lines, 2):
                if (a0 - b0) * (a1 - b1) < 0:
                    shares.add(Fraction(a0 - b0) / (a0 - b0 - a1 + b1))
            points = [
                (s, function(*(a + (b - a) * s for a, b in zip(first, last, strict=True))))
                for s in sorted(shares)
            ]
            total += sum((s1 - s0) * (v0 + v1) for (s0, v0), (s1, v1) in pairwise(points)) * (end - begin)
        return Fraction(total) / 7200

    def _declared(self, time):
        row = _latest(self.unit["declarations"], time, 1)
        return row and row[3]

    def _setpoint(self, code, time):
        rows = [row for row in self.unit["instructions"] if row[2] in (code, SETPOINTS[code])]
        row = _latest([row for row in rows if row[1] - row[1] % 60 <= time], time + 60, 1)
        return row[3] if row and row[2] == code and (row[3] or code != "WIND") else FAR

    def _wind(self):
        self.bands, self.marks, self.levels, self.QD = [(-FAR, FAR, 0, 0)], [], [], self.published
        setpoints = [[self._setpoint(code, time) for code in SETPOINTS] for time, _ in self.stretches]
        constrained, curtailed, self.guessed = (min(each) < FAR for each in zip(*setpoints, strict=True))
        self.QD_guessed, held = (
            self.guessed and self.published is None,
            constrained or curtailed or self.guessed,
        )
        self.pending = ["QAB", "CDISCOUNT", *["CCURL"] * curtailed] if held else []
        for (time, _), (LOCL, CURL, WIND) in zip(self.stretches, setpoints, strict=True):
            if (A := self._declared(time) if self.average is None else self.average) is None:
                self.levels = None if held else [[(0, 0, 0, 0)] * 2] * len(self.stretches)
                return
            self.levels.append([(A, min(A, LOCL, CURL, WIND), A, min(A, LOCL, WIND))] * 2)
        if self.QD is None:
            self.QD = self._integral(lambda N, D, A, C: D, self.levels)

    def _other(self):
        self.marks, self.levels, self.QD, self.QD_guessed = [], None, self.published, False
        legs = [_latest(self.legs, time) for time, _ in self.stretches]
        profile = None
        if all(legs):
            D = [
                [_on_leg(leg, time) for time in ends] for leg, ends in zip(legs, self.stretches, strict=True)
            ]
            profile = self._integral(lambda D: D, [[(level,) for level in ends] for ends in D])
            self.QD = profile if self.QD is None else self.QD
        plan = [_latest(self.unit["notifications"], time) for time, _ in self.stretches]
        plan = [
            row if row and time < row[1] else None
            for row, (time, _) in zip(plan, self.stretches, strict=True)
        ]
        self.pending = ["QAO", "QAB", "CPREMIUM", "CDISCOUNT"] if self.QD or any(plan) else []
        offer = _latest(self.unit["offers"], self.start)
        if not (all(plan) and offer and self.QD is not None):
            return
        steps = sorted(row[1:] for row in self.unit["offers"] if row[0] == offer[0])
        edges = pairwise([-FAR, *(step[0] for step in steps[:-1]), FAR])
        self.bands = [
            (*own, up, up if down is None else down) for own, (_, up, down) in zip(edges, steps, strict=True)
        ]
        N = [
            [first + (last - first) * (time - begin) / (end - begin) for time in ends]
            for (begin, end, first, last), ends in zip(plan, self.stretches, strict=True)
        ]
        tripped = [leg and leg[1] in ("TRIP", "FAIL") for leg in legs]
        A = [
            0 if out else self._declared(time) or self.average
            for out, (time, _) in zip(tripped, self.stretches, strict=True)
        ]
        self.guessed = None in A
        if self.guessed:
            A = [0 if out else FAR for out in tripped]
        if profile is None or abs(self.QD - profile) > Fraction(1, 10):
            mean_N = 2 * self._integral(lambda N: N, [[(level,) for level in ends] for ends in N])
            mean_A = 2 * self._integral(lambda A: A, [[(level,)] * 2 for level in A])
            N, D, A = [[mean_N] * 2] * len(A), [[2 * self.QD] * 2] * len(A), [mean_A] * len(A)
            self.guessed = True
        self.marks = [step[0] for step in steps] + [self.firm or 0]
        self.levels = [[(n[i], d[i], a, -FAR) for i in (0, 1)] for n, d, a in zip(N, D, A, strict=True)]

    def _per_band(self, ends):
        def between(lower, upper, low, high):
            return max(min(high, upper) - max(low, lower), 0)

        return [
            self.LF
            * self._integral(lambda *levels, band=band: between(*band[:2], *ends(*levels)), self.levels)
            for band in self.bands
        ]

    def lines(self, offer_terms):
        self.QM, self.QM_guessed = self.read, False
        if self.kind == "demand" and self.read is None:
            self.QM, self.QM_guessed = self.QD, True
        self.doubt = self.LF_guessed or (self.kind == "storage" and (self.read or 0) < 0)
        if self.levels is None:
            yield from ((charge, None) for charge in self.pending)
        else:
            self.offers = self._per_band(lambda N, D, A, C: (N, D))
            self.bids = self._per_band(lambda N, D, A, C: (D, min(N, A)))
            self.cheap_offers, self.cheap_bids = (
                sorted(range(len(self.bands)), key=lambda band, side=side: self.bands[band][side])
                for side in (2, 3)
            )
            yield from self._balancing()
        if self.read is not None or self.QD:
            yield (
                ("CUNIMB", None)
                if None in (self.QM, self.QD, self.price)
                else self._uninstructed(offer_terms)
            )
        if self.read is not None or self.QEX or (self.QD and (self.QEX is not None or self.QM_guessed)):
            if None in (self.QM, self.QEX, self.price):
                yield "CIMB", None
            else:
                quantity = self.QM * self.LF - self.QEX
                yield (
                    "CIMB",
                    quantity,
                    quantity * self.price,
                    self.doubt or self.QEX_guessed or self.QM_guessed,
                )

    def _undelivered(self, size):
        return _spread(-size, self.offers, self.cheap_offers[::-1]), _spread(size, self.bids, self.cheap_bids)

    def _balancing(self):
        offers, bids, PIMB, doubt = self.offers, self.bids, self.price, self.doubt or self.guessed
        firm = FAR if self.firm is None else self.firm
        non_firm = self._per_band(lambda N, D, A, C: (max(D, firm), min(N, A)))
        curtailed = self._per_band(lambda N, D, A, C: (D, C))
        yield from (("QAO", sum(offers), None, doubt), ("QAB", -sum(bids), None, doubt))
        possible = [
            name
            for name, own in (("CPREMIUM", offers), ("CDISCOUNT", bids), ("CCURL", curtailed))
            if any(own)
        ]
        if not possible or None in (self.QM, self.QEX, PIMB):
            yield from ((charge, None) for charge in possible)
            return
        doubt = doubt or self.QEX_guessed or self.QM_guessed
        lost_offers, lost_bids = self._undelivered((self.QM - self.QD) * self.LF)
        bias = self.QEX - self.LF * self._integral(lambda N, D, A, C: N, self.levels)
        biased_offers = _spread(bias, offers, self.cheap_offers)
        biased_bids = _spread(-bias, bids, self.cheap_bids[::-1])
        up, down = [], []
        for n, (_, _, price, dec_price) in enumerate(self.bands):
            if price > PIMB:
                up.append((offers[n] - max(lost_offers[n], biased_offers[n]), price - PIMB))
            if dec_price < PIMB:
                down.append(
                    (bids[n] - max(lost_bids[n], biased_bids[n], non_firm[n], curtailed[n]), PIMB - dec_price)
                )
        yield "CPREMIUM", sum(mwh for mwh, _ in up), sum(mwh * gain for mwh, gain in up), doubt
        yield (
            "CDISCOUNT",
            -sum(mwh for mwh, _ in down),
            sum(mwh * gain for mwh, gain in down),
            doubt or firm == FAR,
        )
        if paid_back := max(curtailed[0] - max(lost_bids[0], biased_bids[0]), 0):
            if weight := sum(abs(mwh) for mwh, _ in self.trades):
                PCURL = sum(abs(mwh) * price for mwh, price in self.trades) / weight
                yield "CCURL", -paid_back, -paid_back * (PCURL - PIMB), doubt
            else:
                yield "CCURL", None

    def _uninstructed(self, offer_terms):
        PIMB, hz = self.price, self.hz or 50
        least, help = max(abs(self.QD) * 2 / 100, 1), abs(50 - hz) * self.capacity / 2
        over, under = (least + help, least) if hz <= 50 else (least, least + help)
        miss = self.QM - self.QD
        quantity = self.LF * (max(miss - Fraction(over) / 2, 0) + min(miss + Fraction(under) / 2, 0))
        cost, doubt = abs(quantity * PIMB), self.doubt or self.hz is None or self.QD_guessed
        if offer_terms != "none":
            doubt = doubt or self.levels is None or self.guessed
            for band, offer, bid in (
                zip(self.bands, *self._undelivered(quantity), strict=True) if self.levels else ()
            ):
                for x, P in ((offer * (band[2] > PIMB), band[2]), (bid * (band[3] < PIMB), band[3])):
                    cost += x * (abs(P) - abs(PIMB) if offer_terms == "absolute" else abs(P - PIMB))
        return "CUNIMB", quantity, -cost / 5, doubt
