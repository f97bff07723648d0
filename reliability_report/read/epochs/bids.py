"""The final epochs of a BIDS data set, chosen by the entities in the files' names."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError, available
from ..doubts import Doubt
from ..labels import natural_key, reporting_order
from .formats.load import READERS, extension, read_recording

Entities = dict[str, str]
Files = dict[Path, Entities]

NONE = "none"
"""How the study file asks for files that lack an entity."""
ROLES = {"person": "sub", "occasion": "ses", "site": "site", "group": "group"}
"""The entities that are part of the design. The last two are not in BIDS, but labs add them."""
STAGE = ("proc", "desc", "suffix")
_SYNONYMS = {
    "subject": "sub",
    "person": "sub",
    "session": "ses",
    "occasion": "ses",
    "acquisition": "acq",
    "processing": "proc",
    "description": "desc",
    "reconstruction": "rec",
    "derivative": "pipeline",
    "derivatives": "pipeline",
}
_NO_RECORDINGS = ("sourcedata", "code", "stimuli")
_NO_PERSONS = ("average", "emptyroom")
_NO_EEG = re.compile("ica|proj|cov|fwd|inv|trans|src|bem|eve|annot|tfr|fiducials|meg")
_EARLY_TO_LATE = (
    "raw|orig(inal)?|unprocessed|unclean(ed)?|preica|",
    "filt(er(ed)?)?|resampled|sss|regress|icafit",
    "epoch(s|ed)?|segmented",
    "(post)?ica|ssp",
    "(filtered|pre)?processed|preproc",
    "clean(ed)?|(auto)?reject(ed)?",
    "final",
)
_CLEAN = _EARLY_TO_LATE.index("clean(ed)?|(auto)?reject(ed)?")


@dataclass(frozen=True)
class BidsChoice:
    """The files to read, and what else the folder held."""

    files: Files
    stages: Sequence[str] = ()
    """Those of the chosen task, from early to late."""
    lacking: Sequence[str] = ()
    """The recordings that exist at another stage only, as `sub-01_ses-2`."""
    doubts: Sequence[Doubt] = ()
    """The choices that the study left open. The likeliest answer was taken for each."""

    def shared(self, key: str) -> str:
        """The value of an entity, if all chosen files have the same."""
        values = _values(self.files, key)
        return values[0] if len(values) == 1 else ""

    @property
    def stage(self) -> str:
        return stage_name(next(iter(self.files.values())))


def eeg_files(folder: Path) -> list[Path]:
    """Every file below the folder whose extension is that of an EEG format."""
    found: list[Path] = []
    seen: set[str] = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:  # a link that leads back up
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if name[0] != "." and name not in _NO_RECORDINGS)
        found += (Path(parent, name) for name in names if name[0] != "." and extension(name))
    return sorted(found, key=lambda path: natural_key(path.as_posix()))


def entities(name: str) -> Entities:
    """The `key-value` parts of a file's name. What follows the last of them is its `suffix`."""
    stem = name[: len(name) - len(extension(name))]
    if extension(name).startswith(".fif"):  # MNE's own endings, with the number of a split file's part
        stem = re.sub(r"[-_](epo|ave|raw|eeg|ica)(-\d+)?$", r"_\1", stem)
    parts = re.split(r"(?:^|_)([a-z]+)-(?=[^\W_])", stem)
    found = dict(zip(parts[1::2], parts[2::2], strict=True))
    if found:
        found[parts[-2]], _, found["suffix"] = parts[-1].partition("_")
    return found


def data_set(folder: Path) -> Path:
    """The folder of the raw data, if this one holds its derivatives."""
    whole = Path(os.path.abspath(folder))  # noqa: PTH100, since a link keeps its own place
    steps = next((n for n, each in enumerate((whole, whole.parent), 1) if each.name == "derivatives"), 0)
    return whole.parents[steps - 1] if steps else folder


def participants_table(folder: Path) -> Path | None:
    """That of the raw data comes first, since a pipeline's own often lists the IDs alone."""
    tables = (each / "participants.tsv" for each in (data_set(folder), folder))
    return next((table for table in tables if table.is_file()), None)


def index(folder: Path) -> Files:
    """The EEG files that belong to a subject. Their pipeline, folder and extension count as entities."""
    files = {}
    own = Path(os.path.abspath(folder)).relative_to(os.path.abspath(data_set(folder)))  # noqa: PTH100
    for path in eeg_files(folder):
        folders = list((own / path.parent.relative_to(folder)).parts)
        found = {"pipeline": ""}
        if "derivatives" in folders:
            folders = folders[folders.index("derivatives") + 1 :]
            is_named = folders and not folders[0].startswith("sub-")
            found["pipeline"] = folders.pop(0) if is_named else "derivatives"
        levels = [name for name in folders if name.startswith(("sub-", "ses-"))]
        found |= {name[:3]: name[4:] for name in levels}
        found |= entities(path.name) or {"suffix": path.name[: -len(extension(path.name))]}
        found["folder"] = "/".join(name for name in folders if name not in levels)
        found["extension"] = extension(path.name).removeprefix(".")
        is_other = found["extension"].startswith("fif") and _NO_EEG.fullmatch(
            re.split("[-_]", found["suffix"])[-1]
        )
        if "sub" in found and found["sub"] not in _NO_PERSONS and not is_other and found["suffix"] != "ieeg":
            files[path] = found
    return files


def choose(files: Files, wanted: Mapping[str, Sequence[str]]) -> BidsChoice:
    """One task's epochs, from one pipeline and at its final stage, among the files that the study wants."""
    doubts: list[Doubt] = []

    def ask(files: Files, key: str, problem: str, likeliest: str | None = None) -> Files:
        values = _values(files, key)
        if len(values) < 2:
            return files
        if likeliest is None:
            likeliest = max(values, key=lambda value: len(_recordings(_having(files, key, value))))
        choices, answer = [value or NONE for value in values], likeliest or NONE
        message = f"{problem}: {', '.join(choices)}. Choose one, as in `bids: {{{key}: {answer}}}`."
        doubts.append(Doubt(message, f"bids.{key}", choices, {"bids": {key: answer}}))
        return _having(files, key, likeliest)

    every = files = _wanted(files, wanted)
    files = _best(files, _rank_by_name)
    files = ask(files, "task", "The folder holds several tasks, which are never pooled")
    task = _values(files, "task")[0]
    files = ask(_with_epochs(files), "pipeline", "The folder holds the output of several pipelines")
    ranks = {stage_name(each): _stage_rank(each) for each in files.values()}
    if (final := _final(ranks)) is not None:
        files = {path: each for path, each in files.items() if stage_name(each) == final}
    for key in STAGE:
        latest = max(files.values(), key=lambda each: (_stage_rank(each) or 0, len(each.get(key, ""))))
        problem = "The files' names do not tell which of these stages is the final one"
        files = ask(files, key, problem, latest.get(key, ""))
    files = _one_format(files)
    for key in dict.fromkeys(key for each in files.values() for key in each):
        if key not in ("run", "split") and _varies_within_recordings(files, key):
            files = ask(files, key, f"One recording has several files that differ in their {key}")

    lacking = _recordings(_having(every, "task", task)) - _recordings(files)
    stages = sorted(ranks, key=lambda name: ranks[name] or 0)
    return BidsChoice(files, stages, reporting_order(lacking), doubts)


def varying(files: Files) -> dict[str, dict[str, int]]:
    """The entities in which the files differ, besides the subject, with the number of files of each value."""
    keys = dict.fromkeys(key for found in files.values() for key in found if key != "sub")
    return {
        key: {value or NONE: len(_having(files, key, value)) for value in values}
        for key in keys
        if len(values := _values(files, key)) > 1
    }


def stage_name(found: Entities) -> str:
    """As it stands in the file's name: `proc-clean_epo`."""
    parts = (found[key] if key == "suffix" else f"{key}-{found[key]}" for key in STAGE if found.get(key))
    return "_".join(parts)


def _wanted(files: Files, wanted: Mapping[str, Sequence[str]]) -> Files:
    every = files
    for name, values in wanted.items():
        key = _SYNONYMS.get(name.casefold(), name.casefold())
        if not any(levels := _values(every, key)) and list(values) != [NONE]:
            keys = dict.fromkeys(key for each in every.values() for key in each if each[key])
            raise InputError(f"`bids` names '{name}', which no file's name has. {available(name, keys)}")
        chosen = {level for value in values for level in _meant(value, key, levels)}
        if not (files := {path: each for path, each in files.items() if each.get(key, "") in chosen}):
            raise InputError(f"No file is left after `bids.{name}`. Check the entries of `bids` together.")
    return files


def _meant(value: str, key: str, levels: Sequence[str]) -> list[str]:
    """`1` and `run-01` both find the run 01, unless there is a run 1."""
    bare = value.removeprefix(f"{key}-").removeprefix(".")
    spellings: tuple[Callable[[str], str], ...] = (str, lambda text: text.casefold().lstrip("0"))
    for spelling in spellings:
        if found := [level for level in levels if spelling(level or NONE) == spelling(bare)]:
            return found
    choices = available(bare, [level or NONE for level in levels])
    raise InputError(f"No file has the {key} '{bare}', which `bids.{key}` asks for. {choices}")


def _rank_by_name(found: Entities) -> tuple[bool, bool, bool]:
    """Epochs come before averages, and both before continuous EEG and raw data."""
    is_average = found["suffix"] == "ave" or found["extension"] == "erp"
    is_continuous = found["suffix"] == "raw" or found["extension"] in ("edf", "bdf")
    is_derived = bool(found["pipeline"]) or found["suffix"] != "eeg" or stage_name(found) != "eeg"
    return not is_continuous, is_derived, not is_average


def _with_epochs(files: Files) -> Files:
    """Where the names leave it open, one file of each variety is read to see whether it holds epochs."""

    def variety(found: Entities) -> tuple[str, ...]:
        return found["pipeline"], stage_name(found), found["extension"]

    samples = {variety(found): path for path, found in files.items()}
    if len(samples) < 2:
        return files
    ranks = {key: _rank_by_content(path, files[path]) for key, path in samples.items()}
    return _best(files, lambda found: (ranks[variety(found)],))


def _rank_by_content(path: Path, found: Entities) -> int:
    try:
        kind: str = "trials" if found["suffix"] == "epo" else read_recording(path).kind
    except InputError:  # A damaged file is reported when its turn comes, but .mat files can hold anything.
        kind = "" if found["extension"] == "mat" else "trials"
    return ("", "continuous", "averages", "trials").index(kind)


def _stage_rank(found: Entities) -> int | None:
    """How late in a pipeline the name places the file. None if one of its words is unknown."""
    suffix = [word for word in found["suffix"].split("_") if word not in ("eeg", "epo", "ave")]
    ranks = []
    for word in (found.get("proc", ""), found.get("desc", ""), *suffix):
        fitting = [n for n, words in enumerate(_EARLY_TO_LATE) if re.fullmatch(words, word.casefold())]
        if not fitting:
            return None
        ranks += fitting
    return max(ranks)


def _final(ranks: Mapping[str, int | None]) -> str | None:
    """The latest stage, unless another ties with it or has a name that might be a later one's."""
    top = max(rank or 0 for rank in ranks.values())
    latest = [name for name, rank in ranks.items() if rank == top]
    unknown = (name for name, rank in ranks.items() if rank is None)
    may_be_later = any(top < _CLEAN or re.search("(?i)clean|final|reject|interp", name) for name in unknown)
    return latest[0] if len(latest) == 1 and not may_be_later else None


def _one_format(files: Files) -> Files:
    """Of a file that was saved in several formats, the first that is read."""
    formats: dict[Path, list[Path]] = {}
    for path in sorted(files, key=lambda path: list(READERS).index(extension(path.name))):
        formats.setdefault(path.parent / path.name[: -len(extension(path.name))], []).append(path)
    first = {paths[0] for paths in formats.values()}
    return {path: found for path, found in files.items() if path in first}


def _varies_within_recordings(files: Files, key: str) -> bool:
    return len({(_recording(each), each.get(key, "")) for each in files.values()}) > len(_recordings(files))


def _best(files: Files, rank: Callable[[Entities], tuple[int, ...]]) -> Files:
    top = max(map(rank, files.values()))
    return {path: found for path, found in files.items() if rank(found) == top}


def _having(files: Files, key: str, value: str) -> Files:
    return {path: found for path, found in files.items() if found.get(key, "") == value}


def _values(files: Files, key: str) -> list[str]:
    return reporting_order({found.get(key, "") for found in files.values()})


def _recording(found: Entities) -> str:
    return "_".join(f"{key}-{found[key]}" for key in ROLES.values() if key in found)


def _recordings(files: Files) -> set[str]:
    return set(map(_recording, files.values()))
