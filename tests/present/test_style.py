"""House style, in every form of the report of each kind of study."""

import re

import numpy as np
import pytest

from reliability_report.render.project import write_project
from reliability_report.render.prose import Prose
from reliability_report.study import Study
from tests.helpers import analyse, trial_table
from tests.render.reading import with_settings

RAW = "MFN_0_100_FCz"


def flawed():
    """Numeric labels, a person without an occasion, one without an event, and a wild trial."""
    frame = trial_table(persons=12, trials=6, groups=2, events=2)
    frame = frame.query("not (person == 'p01' and occasion == 'T2' or person == 'p02' and event == 'e1')")
    return frame.assign(group=frame.group.str[1], score=frame.score.mask(frame.index == 100, 300))


def alike():
    frame = trial_table(persons=6, trials=6)
    return frame.assign(score=frame.score - 0.9 * frame.groupby("person").score.transform("mean"))


def traveling():
    """Volumes in cubic millimeters, at three sites twice."""
    frame = trial_table(persons=8, trials=1, occasions=6)
    visit = frame.occasion.str[1].astype(int) - 1
    return frame.assign(
        site=np.array(list("ABC"))[visit // 2], occasion=visit % 2 + 1, score=frame.score * 3e4
    )


STUDIES = {
    "one occasion": (lambda: trial_table(persons=8, trials=6, occasions=1), {"threshold": 0.97}),
    "averaged": (lambda: trial_table(persons=8, trials=1), {}),
    "flawed": (flawed, {"difference": "e1,e2", "resamples": 0}),
    "no person variance": (alike, {}),
    "no G-study": (lambda: trial_table(persons=8, trials=6), {"analyses": "icc,split_half"}),
    "grid": (lambda: trial_table(persons=6, trials=4, occasions=1, events=13), {"resamples": 0}),
    "sites": (traveling, {}),
    "by the limit": (lambda: trial_table(events=2), {"dstudy": {"criterion": "lower_limit"}}),
}


@pytest.fixture(scope="module", params=STUDIES)
def context(request):
    make, settings = STUDIES[request.param]
    frame = make().rename(columns={"score": RAW})
    columns = {role: role for role in frame if role != RAW} | {"score": RAW}
    return analyse(frame, **{"engine": "reml", "resamples": 5, "columns": columns} | settings)


@pytest.fixture(scope="module", params=["standard", "full"])
def report(request, context, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("reliability_report.render.project.write_document", keep_text)
        write_project(with_settings(context, form=request.param), folder)
    return (folder / "report.qmd").read_text(encoding="utf-8")


def keep_text(writer, folder, text, **_):
    """Drawing the figures would take most of the time, and they are not read here."""
    (folder / "figures").mkdir()
    (folder / "report.qmd").write_text(text, encoding="utf-8")
    return {}


def unescaped(text):
    return re.sub(r"\\([^\w\s])", r"\1", text)


@pytest.fixture
def sentences(report):
    text = unescaped(
        re.sub(r"(?s)\$\$.*?\$\$|(?m:^(\||:::|!\[|#).*?$)|\n[^\n]*(?=\n:::\n)(?<!\.)", "", report)
    )
    blocks = (" ".join(block.split()) for block in re.split(r"\n\n|\n- ", text))
    return [each for block in blocks for each in re.split(r"(?<=\.)\*? ", block) if each]


def test_no_sentence_starts_with_a_count(sentences):
    assert len(sentences) > 15
    count = r"(- )?(\d|(one|two|three|four|five|six|seven|eight|nine) )"
    assert [each for each in sentences if re.match(count, each)] == []


def test_small_counts_are_words(sentences):
    nouns = "participant|group|occasion|session|condition|site|score|interval|more"
    counted = rf"(?<![\d.,])\d (of (the )?\w+ )?(further )?({nouns})"
    assert [each for each in sentences if re.search(counted, each)] == []


def test_parentheses_neither_nest_nor_touch(sentences):
    words = (re.sub(r"\$.*?\$|ICC\(.,.\)|RMS\(SME\)", "", each) for each in sentences)
    assert [each for each in words if re.search(r"\([^)]*\(|\) \([^@]", each)] == []


def test_no_ordinary_word_has_a_capital_in_mid_sentence(sentences):
    words = "Internal|Test–retest|Cross-site|Dependability|Generalizability|Split-half"
    words += "|Participants?|Trials?|Score|The"
    assert [each for each in sentences if re.search(rf"[a-z,] ({words})\b", each)] == []


def test_an_estimate_and_its_limits_have_the_same_decimals(report):
    found = re.findall(r"(?:\.(\d+)(?:, 95% Cr?I)?\s)?\[\S*?\.(\d+),\s\S*?\.(\d+)\]", unescaped(report))
    assert found
    assert [each for each in found if len({len(digits) for digits in each if digits}) > 1] == []


def test_no_apostrophe_of_ours_is_straight(report):
    # Pandoc curls those that are not escaped.
    assert re.findall(r"\w+\\'", report) == []


def test_a_row_that_opens_with_an_ordinary_word_has_a_capital(report):
    assert re.findall(r"(?m)^\| +[a-z]{3,}\b.*", report) == []


def test_no_number_is_in_a_programs_notation(report):
    assert not re.findall(r"\de[-+−]\d|\b(?:nan|inf|None)\b(?! of)", unescaped(report))


def test_the_reader_sees_no_column_key_flag_or_file(report):
    keys = "|".join(key for key in Study.model_fields if "_" in key)
    words = re.sub(r"\{#.*?\}|\(#.*?\)", "", unescaped(report))
    found = re.findall(rf"{RAW}|`.*?`|--[a-z]+|\w+\.(?:csv|yml|xlsx)|\b(?:{keys})\b", words)
    assert found == []


@pytest.mark.parametrize("kind", ["tbl", "fig"])
def test_exhibits_are_cited_in_their_order(report, kind):
    shown = re.findall(rf"\{{#({kind}-[\w-]+)\}}", report)
    assert shown or kind == "fig"
    assert list(dict.fromkeys(re.findall(rf"@({kind}-[\w-]*\w)", report))) == shown
    assert "of the full report" not in report and "of the supplement" not in report


def test_without_stan_or_a_plan_neither_is_implied(report):
    assert not re.search("(?i:credible|posterior|preregist)|CrI", report)


def test_the_summary_says_how_a_coefficient_stands(report):
    summary = " ".join(report.split("# Method")[0].split())
    assert re.search(r"(reached|reaches|was below) the threshold of \.\d\d", summary)


def test_the_reader_sees_no_id_and_no_coined_term(report):
    words = re.sub(r"\{#.*?\}|@[\w-]+", "", unescaped(report))
    assert (
        re.findall(r"\bp\d\d\b|(?i:scores in hand|rarer part|common to all|\bpersons\b(?!, \*p))", words)
        == []
    )


def test_the_notes_are_whole_sentences(context):
    notes = [note for macro in ("warnings", "advice", "reading") for note in Prose(context).bullets(macro)]
    assert notes and [note for note in notes if not re.fullmatch(r"\S.*[.?]", note)] == []
