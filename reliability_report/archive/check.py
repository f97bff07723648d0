"""What `verify` has to say."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

MOST_LISTED = 20


@dataclass(frozen=True)
class Check:
    text: str
    mismatches: Sequence[str] | None = None
    """Empty when all agreed, and None for a remark."""
    corrected: Sequence[str] = ()
    in_full: bool = False
    """Whether every line is listed, however many there are."""
    misread: bool = False
    """Whether the archive's release misread the input."""
    checked: str = ""
    unchecked: str = ""
    """These two go into the last line."""

    @property
    def status(self) -> str:
        if self.mismatches is None:
            return "changed" if self.corrected else "note"
        return "MISMATCH" if self.mismatches else "ok"

    def lines(self) -> Iterator[str]:
        yield f"{self.status:9}{self.text}"
        listed = self.mismatches or self.corrected
        shown = listed if self.in_full else listed[:MOST_LISTED]
        yield from (f"{'':11}{line}" for line in shown)
        if more := len(listed) - len(shown):
            yield f"{'':11}and {more:,} more"


def conclusion(findings: Sequence[Check]) -> str:
    """The verdict, with what it does and does not cover."""
    checked = dict.fromkeys(each.checked for each in findings if each.checked)
    unchecked = [*dict.fromkeys(each.unchecked for each in findings if each.unchecked), "notes and guides"]
    if any(each.mismatches for each in findings):
        verdict = "Verification failed."
    elif any("estimates" in each for each in checked) and not any(each.misread for each in findings):
        verdict = "Verification passed."
    else:
        verdict = "The archive is intact, but this release does not confirm its estimates."
    return f"{verdict} Checked: {'; '.join(checked)}. Not checked: {'; '.join(unchecked)}."
