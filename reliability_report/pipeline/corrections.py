"""Every released number that has since been corrected.

A manifest names the corrections that its code had. `verify` lists the numbers that the others cover, with
their old and new values, and fails on any other difference. So an entry is as narrow as its fault, and its
name never changes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatchcase

from ..analyses.base import Context
from ..analyses.gtheory.fitted import FittedModel, FittedResult
from ..read.dataset import Subset

Condition = Callable[[Context, Subset], bool]


@dataclass(frozen=True)
class Correction:
    name: str
    reason: str
    """What was wrong, in a sentence for whoever verifies an old archive."""
    rows: str = ""
    """Patterns `ANALYSIS:QUANTITY`, with spaces between. One that starts with `!` takes rows out again.

    In a further table of `results/`, the file's name without its ending is the analysis. Unless it has a
    column `estimate`, each column is a quantity.
    """
    when: Condition = lambda context, subset: True
    limits_only: bool = False
    """Whether the interval alone has changed."""
    refusal: str = ""
    """Words of the message with which an input is now refused that used to be misread."""

    def covers(self, row: str, *, limit: bool) -> bool:
        matched = [each for each in self.rows.split() if fnmatchcase(row, each.removeprefix("!"))]
        return bool(matched) and not matched[-1].startswith("!") and (limit or not self.limits_only)


def noted(kind: str) -> Condition:
    """The reader left this kind of note on the data."""
    return lambda context, _: any(note.kind == kind for note in context.data.notes)


def is_difference(context: Context, subset: Subset) -> bool:
    return any(contrast.subset == subset for contrast in context.contrasts)


def _fitted(context: Context, subset: Subset) -> list[FittedModel]:
    results = (each for each in context.results.values() if isinstance(each, FittedResult))
    return [each.studies[subset] for each in results if subset in each.studies]


def _has_few_levels(context: Context, subset: Subset, in_primary: bool = False) -> bool:
    return any(
        effect.name in study.fit.few_levels
        for study in _fitted(context, subset)
        for effect in (study.primary.error_effects if in_primary else study.layout.design.effects)
    )


_MODELLED = (
    "gstudy:* dstudy*:* sites:* next_study:* difference:min_* difference:universe_* difference_curves:*"
)
_BY_TRIALS = "dstudy:min_trials dstudy:*retained* difference:min_* retention:retained d*_curves:*"
_BY_PRIMARY = f"{_BY_TRIALS} dstudy:cut_score_* subject_level:dependability"

CORRECTIONS: tuple[Correction, ...] = (
    # How input is read
    Correction(
        "trials-in-blocks",
        "Trials that were numbered within blocks were interleaved; they now go block by block.",
        rows="*:* !icc:*",
        when=noted("blocks"),
    ),
    Correction(
        "trials-that-restart",
        "Trials whose numbers started again were interleaved; they now keep the order of the rows.",
        rows="*:* !icc:*",
        when=noted("restarts"),
    ),
    Correction(
        "rows-of-one-trial",
        "A trial's several rows, such as its electrodes, each counted as a trial although `repeats` was set.",
        rows="*:*",
        when=noted("same_trials"),
    ),
    Correction(
        "copied-eeg-files", "The copy of a file was read as a further run.", "*:*", noted("copied_epochs")
    ),
    Correction(
        "split-fif-files", "The rest of a split FIF file was read twice.", "*:*", noted("split_files")
    ),
    Correction(
        "rejections-in-each-file",
        "Rejections in MNE's log were counted once for each event's file.",
        rows="epochs:*",
        when=noted("shared_log"),
    ),
    Correction(
        "invalid-epochs",
        "Epochs with a boundary or a disabled event were kept, which ERPLAB leaves out.",
        rows="*:*",
        when=noted("invalid_epochs"),
    ),
    Correction(
        "removed-channels",
        "Channels that EEGLAB had removed from every file were listed as bad ones.",
        rows="pointwise*:* scores:* asymmetry*:* waveforms*:*",
        when=noted("removed_channels"),
    ),
    Correction(
        "trialinfo-cells",
        "The conditions in a cell array of FieldTrip's trialinfo were pooled.",
        rows="*:*",
        when=noted("trialinfo_cells"),
    ),
    Correction(
        "erplab-channel-names",
        "In ERPLAB's wide export, a part of a channel's name was read as a part of the event's.",
        rows="*:*",
        when=noted("erplab_channels"),
    ),
    Correction(
        "swallowed-rows",
        "The rows between two stray quotation marks were read as one cell.",
        rows="*:*",
        when=noted("stray_quotes"),
    ),
    Correction(
        "labels-from-r",
        "The value labels and declared missing values of haven's columns were ignored.",
        rows="*:*",
        when=noted("haven"),
    ),
    Correction(
        "pending-projectors",
        "Projectors that were stored with continuous EEG were not applied.",
        "*:*",
        noted("raw_projectors"),
    ),
    Correction(
        "exported-bad-stretches",
        "Stretches that MNE had annotated as bad were analyzed after export to BrainVision or EEGLAB.",
        "*:*",
        noted("exported_bad_spans"),
    ),
    Correction(
        "duplicate-markers",
        "Markers that MNE had merged were counted as removed epochs.",
        "epochs:*",
        noted("duplicate_markers"),
    ),
    Correction(
        "brainvision-segments",
        "BrainVision segments were read as continuous EEG.",
        "*:*",
        noted("brainvision_segments"),
    ),
    Correction(
        "bins-with-one-description",
        "ERPLAB bins with the same description were pooled.",
        "*:*",
        noted("same_description"),
    ),
    Correction(
        "flags-without-marks",
        "Epochs with an artifact flag but no mark for rejection were left out, which ERPLAB averages.",
        "*:*",
        noted("unmarked_flags"),
    ),
    Correction(
        "flags-that-were-reset",
        "Epochs whose artifact flags had been reset in ERPLAB were left out.",
        "*:*",
        noted("reset_flags"),
    ),
    Correction(
        "erplab-csd",
        "ERPLAB's current source densities were taken for voltages.",
        refusal="holds current source densities",
    ),
    Correction("tasks-as-runs", "Several tasks were pooled as runs of one.", refusal="pooled as runs"),
    Correction(
        "group-without-column",
        "`columns.group` had no effect on EEG files, so the groups were pooled.",
        refusal="EEG files have no such column",
    ),
    Correction(
        "repeated-r-columns",
        "Of two R columns with one name, the last was read.",
        refusal="columns are called",
    ),
    Correction(
        "r-times-without-zone",
        "R's times without a zone were labeled in UTC; they are now in local time, as R shows them.",
        "*:*",
        lambda context, _: any(
            note.kind == "local_times" and set(note.names) & set(context.data.columns.labels)
            for note in context.data.notes
        ),
    ),
    Correction("merged-cells-in-ods", "Merged cells were read as empty.", "*:*", noted("merged_ods")),
    Correction("copied-files", "The copy of a file was read as further trials.", "*:*", noted("copied")),
    Correction(
        "copies-by-name", "The copy of a file was read as a further recording.", refusal="the same data as"
    ),
    Correction(
        "pipeline-stages", "A pipeline's stages were read as further trials.", refusal="hold the same"
    ),
    Correction(
        "pasted-rows", "Rows that stood twice were read as further trials.", refusal="the same trial twice"
    ),
    Correction(
        "views-of-a-trial", "A trial's several rows were read as trials.", refusal="to average each trial's"
    ),
    # G-theory
    Correction(
        "few-levels-prior",
        "The prior of an effect with few levels, such as occasion, was too firm when they differed widely.",
        rows="gstudy:*occasion* gstudy:*site* !gstudy:*person* gstudy:share_* sites:*var_occasion "
        "subject_level:var_occasion *:*dependability* !*:*_equivalence",
        when=_has_few_levels,
    ),
    Correction(
        "few-levels-prior-primary",
        "The primary coefficient includes an effect with few levels, whose prior was too firm.",
        rows=_BY_PRIMARY,
        when=lambda context, subset: _has_few_levels(context, subset, in_primary=True),
    ),
    Correction(
        "prior-of-a-difference",
        "Priors on the parts made a difference without true variance look reliable; it now has its own.",
        rows=_MODELLED,
        when=lambda context, subset: context.study.bayesian and is_difference(context, subset),
    ),
    Correction(
        "reml-intervals",
        "REML's percentile intervals were too narrow, above all for scores that are not normal.",
        rows=_MODELLED,
        when=lambda context, _: not context.study.bayesian,
        limits_only=True,
    ),
    Correction(
        "reml-lower-limit",
        "Trials needed were judged by the lower limit of a REML interval that was too narrow.",
        rows=f"{_BY_TRIALS} *:trials_needed_* *:ceiling_*",
        when=lambda context, _: not context.study.bayesian and context.study.criterion.lower_limit,
    ),
    Correction(
        "residualized-slope",
        "A residualized score kept its slope at other trial counts, although error flattens the slope.",
        rows=f"{_BY_TRIALS} next_study:*",
        when=lambda context, subset: any(c.residualized and c.subset == subset for c in context.contrasts),
    ),
    Correction(
        "unshared-items",
        "Relative error lacked the variance of items or raters that persons did not share.",
        rows="*:*generalizability* !pointwise:* next_study:*",
        when=lambda context, subset: any(
            f.shared < 1 for s in _fitted(context, subset) for f in s.layout.design.facets
        ),
    ),
    Correction(
        "unshared-items-primary",
        "The primary coefficient lacked the variance of items or raters that persons did not share.",
        rows=_BY_TRIALS,
        when=lambda context, subset: any(study.primary.unshared for study in _fitted(context, subset)),
    ),
    Correction(
        "primary-with-sites",
        "With trials and sites the primary coefficient was cross-site; as in other designs, it no longer is.",
        rows=f"{_BY_PRIMARY} difference:universe_correlation subject_level:generalizability",
        when=lambda context, subset: any(
            study.primary.scope and "occasion" not in study.layout.random
            for study in _fitted(context, subset)
        ),
    ),
    # The summary
    Correction(
        "observed-occasions",
        "Test-retest and cross-site intervals allowed for other occasions and sites; they are now McGraw "
        "and Wong's, for those that were observed.",
        rows="summary:test_retest summary:cross_site sites:test_retest outliers:test_retest_without "
        "outliers:cross_site_without",
        limits_only=True,
    ),
    Correction(
        "internal-consistency",
        "Internal consistency ignored negative or weak correlations between neighbouring trials and the "
        "lists of a Latin square, and its interval rested on tuned constants.",
        rows="summary:internal_consistency summary:trials_needed sites:internal_consistency "
        "outliers:internal_consistency_without outliers:trials_needed_without comparisons:*",
    ),
    Correction(
        "next-study-by-the-summary",
        "The persons that a future study needs rested on the model's coefficient, which is too high when "
        "noisy persons keep fewer trials.",
        rows="next_study:*",
    ),
    Correction(
        "retention-by-the-summary",
        "Who would be retained followed the model's minimum of trials; it now follows the summary's.",
        rows="retention:retained",
    ),
    Correction(
        "comparisons-without-a-gstudy",
        "Without a G-study, comparisons used coefficients of their own; they now use the summary's.",
        rows="comparisons:*",
        when=lambda context, _: "gstudy" not in context.results,
    ),
    # ICC, SME and split-half
    Correction(
        "jackknife-intervals",
        "Jackknife intervals over persons were too narrow when a few persons held much of the error.",
        rows="split_half:* !split_half:alpha split_half_curves:* sme:*rms* sme:true_sd sme:*reliability "
        "outliers:implied_reliability_without asymmetry:spearman_brown* asymmetry_curves:*",
        limits_only=True,
    ),
    Correction(
        "shared-items",
        "Split halves and the SME's true SD and reliability counted effects of shared items as error.",
        rows="split_half:* !split_half:alpha split_half_curves:* sme:true_sd sme:*reliability "
        "sme:worsens_group_mean comparisons:*",
        when=lambda context, _: "item" in context.data.scores,
    ),
    Correction(
        "sme-of-a-difference",
        "The bootstrap could give a difference of means less error than a part has; it is now analytic.",
        rows="sme:* !sme:score !sme:n_trials",
        when=is_difference,
    ),
    Correction(
        "outliers-named",
        "The outlier check missed trials that move the number of trials needed, and ignored shared items.",
        rows="outliers:*",
    ),
    Correction(
        "comparisons-of-the-summary",
        "Comparisons used coefficients of their own, which could contradict the summary's.",
        rows="comparisons:*",
        when=lambda context, _: "gstudy" in context.results,
    ),
    # EEG
    Correction(
        "pointwise-intervals",
        "The percentile bootstrap of pointwise coefficients was too narrow; the limits now come from F.",
        rows="pointwise:ICC(A,1) pointwise:generalizability pointwise:best_point",
        limits_only=True,
    ),
    Correction(
        "asymmetry-lower-limit",
        "The EEG needed was judged by the estimate although the study's criterion is the lower limit.",
        rows="asymmetry:min_*",
        when=lambda context, _: context.study.criterion.lower_limit,
    ),
)
