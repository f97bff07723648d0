import pytest

from reliability_report.study.file import parse_study


@pytest.mark.parametrize(
    ("written", "events"),
    [
        ("Error, Pooled,Correct, Pooled", ["Error, Pooled", "Correct, Pooled"]),
        (["Error, Pooled", "Correct, Pooled"], None),
        ("error, correct", ["error", "correct"]),
        ("a, b, c, d", ["a", "b", "c", "d"]),
    ],
)
def test_the_events_of_a_difference_may_hold_commas(written, events):
    (difference,) = parse_study({"difference": {"events": written}}).difference
    assert difference.events == (events or written)
