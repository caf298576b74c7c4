"""The range against real earthquakes. benchmarks/hindcast.py gives the whole table."""

from pathlib import Path

from hindcast_cases import hindcasts

from support import reference


def test_the_range_holds_four_fifths_of_what_was_observed_and_a_narrower_one_does_not():
    reference("laquila")
    held = {"loss": [], "heavily_damaged": []}
    by_narrower = 0
    for case in hindcasts(Path.cwd()):
        for name in held.keys() & case.observed.keys():
            _, low, high = case.predicted()[name]
            held[name].append(low <= case.observed[name] <= high)
            if held[name][-1]:
                _, low, high = case.predicted(0.55)[name]
                by_narrower += low <= case.observed[name] <= high
    assert [len(each) for each in held.values()] == [16, 7]
    assert all(sum(each) >= 0.8 * len(each) for each in held.values()), held
    assert by_narrower < 0.8 * 23
