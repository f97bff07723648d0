"""Numbers in APA style. Every printed number passes through here."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import product
from math import floor, inf, isfinite, log10

from ..stats.criterion import Criterion
from ..stats.intervals import Estimate

MINUS = "−"
UNDEFINED = "—"
NO_BREAK = "\u00a0"

Format = Callable[[float], str]
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_WORDS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def number(value: float, decimals: int = 2) -> str:
    """Fixed decimals, thousands separators, a true minus sign and no negative zero."""
    if not isfinite(value):
        return UNDEFINED
    return f"{value:z,.{decimals}f}".replace("-", MINUS)


def spelled(count: int) -> str:
    """A count in a sentence: a word below 10, and numerals from there on."""
    return _WORDS[count] if 0 <= count < len(_WORDS) else number(count, 0)


def coefficient(value: float, decimals: int = 2) -> str:
    """A number that cannot exceed 1: no leading zero, and never rounded to a perfect 1."""
    if abs(value) < 1 and abs(round(value, decimals)) == 1:
        nines = "." + "9" * decimals
        return f">{NO_BREAK}{nines}" if value > 0 else f"<{NO_BREAK}{MINUS}{nines}"
    text = number(value, decimals)
    return text.replace("0.", ".", 1) if abs(value) < 1 else text


def exact(value: float) -> str:
    """A setting between 0 and 1, such as a threshold, with all its digits."""
    return coefficient(value, next((d for d in range(2, 7) if round(value, d) == value), 6))


def as_given(value: float) -> str:
    """A setting with the digits that its author wrote."""
    return f"{value:z,.12g}".replace("-", MINUS)


@dataclass(frozen=True)
class _Against:
    cuts: tuple[float, ...]
    limit_cuts: tuple[float, ...]

    def __call__(self, value: float) -> str:
        return coefficient(value, self.decimals(value))

    def decimals(self, value: float, *limits: float) -> int:
        sides = [*product([value], self.cuts), *product(limits, self.limit_cuts)]
        return next((d for d in range(2, 7) if all((round(v, d) >= c) == (v >= c) for v, c in sides)), 6)


def against(*cuts: float) -> Format:
    """Like `coefficient`, with more decimals where rounding would move a value across a threshold."""
    return _Against(cuts, cuts)


def judged(criterion: Criterion, *limit_cuts: float) -> Format:
    """Against the threshold. A limit gets further decimals only where it is itself judged."""
    threshold = (criterion.threshold,)
    return _Against(threshold, limit_cuts + threshold * criterion.lower_limit)


def alike(estimate: Estimate, style: Format) -> Format:
    """The style in which an estimate and both its limits have the same decimals."""
    if not isinstance(style, _Against):
        return style
    return partial(coefficient, decimals=style.decimals(estimate.value, estimate.lower, estimate.upper))


def in_units(typical: float) -> Format:
    """The format for values of this size: two decimals, none from 100 on, or enough for two digits.

    Scores in volts or cubic millimeters get powers of ten.
    """
    magnitude = floor(log10(abs(typical))) if isfinite(typical) and typical else 0
    if -4 <= magnitude <= 6:
        decimals = 0 if magnitude >= 2 else max(2, 1 - magnitude)
        return lambda value: number(value, decimals)
    return _in_powers


def _in_powers(value: float) -> str:
    if not (value and isfinite(value)):
        return number(value, 0)
    digits, exponent = f"{value:.2e}".split("e")
    return f"{number(float(digits))}{NO_BREAK}{times_ten_to(int(exponent))}"


def times_ten_to(power: int) -> str:
    return f"×{NO_BREAK}10{str(power).translate(_RAISED)}"


def percent(share: float, decimals: int = 0) -> str:
    """A share as a percentage, never rounded to none or all."""
    if not isfinite(share):
        return UNDEFINED
    step = 10.0**-decimals
    if 0 < share < 1 and round(100 * share, decimals) in (0, 100):
        sign, bound = ("<", step) if share < 0.5 else (">", 100 - step)
        return f"{sign}{NO_BREAK}{number(bound, decimals)}%"
    return f"{number(100 * share, decimals)}%"


def p_value(p: float) -> str:
    return f"<{NO_BREAK}.001" if p < 0.001 else coefficient(p, 3)


def equals(formatted: str) -> str:
    """What follows a symbol in a sentence: `= .42`, or `< .001` as it is."""
    return formatted if formatted[0] in "<>" else f"={NO_BREAK}{formatted}"


def interval(estimate: Estimate, style: Format = coefficient) -> str:
    """[.75, .94]. How far a coefficient's lower limit lies below −1 tells a reader nothing."""
    if not estimate.has_interval:
        return UNDEFINED
    unbounded = isinstance(style, _Against) and estimate.lower < -1 <= estimate.value
    style = alike(estimate, style)
    lower = f"<{NO_BREAK}{MINUS}1" if unbounded else style(estimate.lower)
    return f"[{lower},{NO_BREAK}{style(estimate.upper)}]"


def with_limits(estimate: Estimate, style: Format = coefficient) -> str:
    """.87 [.75, .94], or the value alone where there is no interval."""
    value = alike(estimate, style)(estimate.value)
    return f"{value}{NO_BREAK}{interval(estimate, style)}" if estimate.has_interval else value


def lowest_printed(estimates: Iterable[Estimate | None]) -> float:
    """The lowest value or limit, by which a note knows whether it has negative numbers to explain."""
    defined = (each for each in estimates if each and each.defined)
    return min(
        (min(each.value, each.lower) if each.has_interval else each.value for each in defined), default=inf
    )
