"""An archive's `results/` against a recomputation."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import pandas as pd

from ..analyses.base import Context
from ..errors import InputError
from ..pipeline import run
from ..pipeline.corrections import Correction
from ..pipeline.manifest import checksums
from ..pipeline.results import write_results
from ..read.dataset import Subset
from .check import Check
from .compare import Agreement, Difference, compare, read_results

RERUNS = (2, 6)
"""With other seeds: a few, and more before a number is called wrong."""
ESTIMATES = "estimates.csv"


@dataclass(frozen=True)
class Recomputation:
    context: Context
    folder: Path
    """Its `results/`."""
    work: Path
    """Where the reruns go."""
    corrections: Sequence[Correction]
    """Those that the archive's code lacked."""
    exact: bool = False
    """Whether all software that makes a number is the archive's."""
    same_code: bool = False
    same_software: bool = False
    _reruns: dict[int, Path] = field(default_factory=dict)

    def findings(self, stored: Path) -> Iterator[Check]:
        ours, theirs = checksums(self.folder), checksums(stored) if stored.is_dir() else {}
        unchecked = []
        for name in sorted({*ours, *theirs}, key=lambda name: (name != ESTIMATES, name)):
            if name not in theirs:
                if self.exact or name == ESTIMATES:
                    yield Check(f"results/{name}", ["it is missing"])
            elif name != ESTIMATES and ours.get(name) == theirs[name]:
                yield Check(f"results/{name} is identical", [], checked="further results")
            elif name in ours and (name == ESTIMATES or (not self.exact and ".csv" in name)):
                yield from self.table(name, stored / name)
            elif self.exact and name not in ours:
                yield Check("Files in results/", [f"{name} is not a result of this study"])
            elif self.exact and (name.endswith((".csv", ".json")) or self.same_software):
                yield Check(f"results/{name}", ["it differs from the recomputed file"])
            else:
                unchecked.append(name)
        if unchecked:
            text = f"Not verified, as they differ and may do so under other software: {', '.join(unchecked)}."
            yield Check(text, unchecked=f"{len(unchecked):,} of the files in results/")

    def table(self, name: str, stored: Path | pd.DataFrame) -> Iterator[Check]:
        try:
            stored = read_results(stored) if isinstance(stored, Path) else stored
            found = self._compared(name, stored, 0)
        except InputError as error:
            yield Check(f"results/{name}", [str(error)])
            return
        correction = self._correction(name)
        corrected: dict[Correction, list[Difference]] = defaultdict(list)
        for difference in found.differences:
            if cause := correction(difference):
                corrected[cause].append(difference)

        def wrong(found: Agreement) -> list[str]:
            # A later release may estimate more than the archive's did.
            absent = [f"{row}: not in the archive" for row in found.absent if self.same_code]
            return _by_row([each for each in found.differences if not correction(each)]) + absent

        for count in () if self.exact else RERUNS:
            found = self._compared(name, stored, count) if wrong(found) else found
        changed = {each.row for listed in (found.differences, *corrected.values()) for each in listed}
        agreed = pd.Series([row for row in found.rows if row not in changed], dtype=object)
        how = "exactly" if self.exact else "within Monte Carlo error"
        text = f"results/{name}: {len(agreed):,} estimates agree {how}"
        if agreed.empty:
            yield from [Check(f"results/{name}", wrong(found))] if wrong(found) else []
        elif name == ESTIMATES:
            counts = agreed.map(lambda row: dict(row)["analysis"]).value_counts(sort=False)
            detail = ", ".join(f"{analysis} {count:,}" for analysis, count in counts.items())
            yield Check(f"{text} ({detail})", wrong(found), checked=f"{len(agreed):,} estimates ({how})")
        else:
            yield Check(text, wrong(found), checked="further results")
        for cause, listed in corrected.items():
            yield Check(
                f"results/{name}: {cause.reason}",
                corrected=_by_row(listed),
                in_full=name == ESTIMATES,
                misread=cause.rows.startswith("*:*"),
                unchecked="the numbers listed as corrected, whose new values should be used",
            )
        if found.absent and not self.same_code:
            yield Check(f"This release gives {len(found.absent):,} further estimates in {name}.")

    def _compared(self, name: str, stored: pd.DataFrame, reruns: int) -> Agreement:
        paths = [self.folder / name, *(self._rerun(number) / name for number in range(1, reruns + 1))]
        return compare(stored, [read_results(path) for path in paths if path.is_file()], exact=self.exact)

    def _rerun(self, number: int) -> Path:
        """The results under another seed, which show what chance alone does to each number."""
        if number not in self._reruns:
            study, jobs = self.context.study, self.context.workers.jobs
            study = study.model_copy(update={"seed": study.seed + number, "jobs": jobs, "plan": None})
            self._reruns[number] = self.work / f"rerun {number}"
            write_results(run.analyze(replace(self.context, study=study, results={})), self._reruns[number])
        return self._reruns[number]

    def _correction(self, name: str) -> Callable[[Difference], Correction | None]:
        context = self.context
        everything = (*context.data.subsets, *(contrast.subset for contrast in context.contrasts))

        @cache
        def covering(row: str, subsets: tuple[Subset, ...], limit: bool) -> Correction | None:
            named = (each for each in self.corrections if each.covers(row, limit=limit))
            return next((each for each in named if any(each.when(context, s) for s in subsets)), None)

        def correction(difference: Difference) -> Correction | None:
            labels = dict(difference.row)
            quantity = labels.get("quantity", "")
            subset = Subset(*(labels.get(part, "") for part in Subset._fields))
            return covering(
                f"{labels.get('analysis', name.split('.')[0])}:{quantity}",
                (subset,) if any(subset) else everything or (subset,),  # A comparison spans several.
                bool({difference.column, quantity} & {"lower", "upper"}),
            )

        return correction


def _by_row(differences: Sequence[Difference]) -> list[str]:
    rows: dict[object, list[Difference]] = defaultdict(list)
    for each in differences:
        rows[each.row].append(each)
    return [f"{cells[0].name}, {'; '.join(each.values for each in cells)}" for cells in rows.values()]
