"""Numbers as people write them, to plain decimal text. What could mean two numbers is refused."""

import re
from collections.abc import Set
from decimal import Decimal

from semsettle.market.columns import Domain

PLAIN_OR_BLANK = r"^(?:-?[0-9]+(?:\.[0-9]+)?)?$"

_EITHER = re.compile(r"-?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_MARKED = {
    mark: re.compile(
        rf"-?(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{grouping} '][0-9]{{3}})+)"
        rf"(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]{{1,2}})?"
    )
    for mark, grouping in (".,", ",.")
}
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_EURO_SIGN = re.compile(r"^([-(]?) ?(?:€|EUR) *| *(?:€|EUR)$")
_OTHER_CURRENCY = re.compile(r"[£$]|GBP|STG|USD|\dp$")
_LONGEST = 60
_MOST_PLACES = 24


class Numerals:
    """One file's way with numbers. Whether `1,234` is near one or a thousand depends on the others."""

    def __init__(self, marks: Set[str], delimiter: str, stated: str = "") -> None:
        """`marks` are the decimal marks that the file's numbers prove. A mapping may have `stated` one."""
        self._stated = stated
        self._marks = marks
        self._delimiter = delimiter
        self.point_is_decimal = stated == "." if stated else delimiter != ";" and "," not in marks

    def plain(self, text: str, *, euros: bool = False) -> str:
        """Raises ValueError with the cause. Only a column of `euros` may show their sign."""
        tidy = _tidy(text)
        marks = [mark for mark in _possible_marks(tidy) if self._stated in ("", mark)]
        if euros and not marks and _OTHER_CURRENCY.search(text):
            raise ValueError(
                f"{text[:40]!r} is not a number of euro: convert it, unless it is a Northern unit's "
                "`award_price` or `contract_price`, which is pounds without the sign"
            )
        if not marks or (not euros and ("€" in text or "EUR" in text)):
            raise ValueError(f"{text[:40]!r} is not a number")
        if not self._stated and (either := _EITHER.fullmatch(tidy)):
            return _with_mark(tidy, self._settled(tidy, either[1]))
        return _with_mark(tidy, marks[0])

    def _settled(self, text: str, mark: str) -> str:
        if self._marks == {mark}:
            return mark
        # Semicolons suggest decimal commas, and a workbook's own numbers say nothing about its text.
        grouped = self._marks == {"."} and self._delimiter == ","
        if grouped or (mark == "." and self.point_is_decimal):
            return "."
        whole, decimal = text.replace(mark, ""), text.replace(",", ".")
        raise ValueError(
            f"{text!r} could be {decimal} or {whole}, and the file's other numbers do not settle it: "
            f"write {text}0 or {whole}"
        )


def proved_mark(text: str, domain: Domain) -> str:
    """The decimal mark that a number can only have, if there is one."""
    tidy = _tidy(text.strip().removesuffix("%"))
    if either := _EITHER.fullmatch(tidy):
        return "" if domain.lowest <= int(tidy.replace(either[1], "")) <= domain.highest else either[1]
    marks = _possible_marks(tidy)
    return marks[0] if len(marks) == 1 else ""


def decimal_text(number: Decimal) -> str:
    """Without an exponent. A spreadsheet's residue, such as 1.1102230246251565e-16, is cut to fit."""
    whole, point, places = f"{number:f}".partition(".")
    return whole + point + places[:_MOST_PLACES]


def _tidy(text: str) -> str:
    text = text.translate(_LOOKALIKES).strip().removeprefix("'")
    text = _EURO_SIGN.sub(r"\1", text, count=1)
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1].strip()
    return text[1:] if text.startswith("+") and text[1:2] != "-" else text


def _possible_marks(text: str) -> list[str]:
    if len(text) > _LONGEST or not re.match("-?[.,]?[0-9]", text):
        return []
    return [mark for mark, form in _MARKED.items() if form.fullmatch(text)]


def _with_mark(text: str, mark: str) -> str:
    bare = re.sub("[, ']" if mark == "." else "[. ']", "", text).replace(",", ".")
    return decimal_text(Decimal(bare)) if "e" in bare.lower() else f"{Decimal(bare):f}"
