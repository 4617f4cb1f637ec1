"""Figures and times as people in Ireland read them."""

import re
from datetime import date, datetime
from decimal import Decimal

from markupsafe import Markup, escape

from semsettle.market.periods import IRELAND, Instant, Span, instant_of, utc_text

SYMBOLS = {"EUR": "€", "GBP": "£"}
_DECIMAL = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_UTC_TIME = re.compile(r"(?:199|20[0-9])[0-9]-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}Z")
_FLAG = re.compile(r"--(by|account|unit|charge|from|to)\b")
_CODE = re.compile("`([^`]+)`")
_TERMS = {"mwh": "MWh", "eur": "€", "chp": "CHP"}


def figure(number: str | int | Decimal | None) -> str:
    """With its thousands marked and a true minus. Text that is no number is left as it is."""
    text = "" if number is None else f"{number:f}" if isinstance(number, Decimal) else str(number)
    return f"{Decimal(text):,f}".replace("-", "−") if _DECIMAL.fullmatch(text) else text


def money(amount: str, currency: str) -> str:
    shown = figure(amount)
    size = shown.removeprefix("−")
    return shown and shown.removesuffix(size) + SYMBOLS.get(currency, "") + size


def megawatts(power: Decimal | None) -> str:
    return "" if power is None else f"{power:z.1f}"


def instant(when: Instant | str) -> Instant:
    return instant_of(datetime.fromisoformat(when)) if isinstance(when, str) else when


def clock(when: Instant | str) -> str:
    """Irish time. In the hour that is repeated when the clocks go back, IST is first and GMT second."""
    local = datetime.fromtimestamp(instant(when), IRELAND)
    repeated = local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset()
    zone = (" GMT" if local.fold else " IST") if repeated else ""
    return f"{local:%H:%M:%S}".removesuffix(":00") + zone


def day(when: date | str) -> str:
    when = date.fromisoformat(when) if isinstance(when, str) else when
    return f"{when.day} {when:%b %Y}"


def days(span: Span) -> str:
    return day(span.first) if span.first == span.last else f"{day(span.first)} to {day(span.last)}"


def moment(when: Instant | str) -> Markup:
    at = instant(when)
    words = f"{day(datetime.fromtimestamp(at, IRELAND).date())}, {clock(at)}"
    return Markup('<time datetime="{0}" title="{0}">{1}</time>').format(utc_text(at), words)


def when(text: str) -> str:
    """A day or an instant. Any other text is left as it is."""
    try:
        return moment(text) if _UTC_TIME.fullmatch(text) else day(text)
    except ValueError:
        return text


def in_irish_time(text: str) -> Markup:
    """The workings and causes give their times in UTC."""

    def local(found: re.Match[str]) -> str:
        try:
            return moment(found[0])
        except ValueError:
            return found[0]

    return Markup(_UTC_TIME.sub(local, escape(text)))


def heading(name: str) -> str:
    return sentence(
        " ".join(_TERMS.get(word, word) for word in name.replace("ex_ante", "ex-ante").split("_"))
    )


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def with_code(text: str) -> Markup:
    return Markup(_CODE.sub(r"<code>\1</code>", str(escape(text))))


def without_flags(hint: str) -> str:
    """A hint is worded for the command line, whose flags are choices here."""
    return _FLAG.sub(r"\1", hint.replace("give --", "choose --").replace("--flip-signs", "reversed signs"))


FILTERS = (
    *(figure, money, instant, clock, day, days, moment, when, in_irish_time),
    *(heading, sentence, with_code, without_flags),
)
