"""The rules that hold for every topic."""

import numpy as np
import pytest
from measured_rows import CHAINAGES, LINE, assessed, listed, premises, sections, track
from sites import with_equation

from tunnel_survey.core.inspection.findings import Wording
from tunnel_survey.core.inspection.ledger import Ledger, Limit
from tunnel_survey.core.inspection.measured import Inspection, Measured, Premises
from tunnel_survey.core.inspection.verdict import judge
from tunnel_survey.core.tunnel.holding import Held
from tunnel_survey.core.tunnel.stretch import Stretch

WIDE = Wording("wide", "Too wide")
LIMITS = {"wide": Limit("Too wide", 0.01), "narrow": Limit("Too narrow", 0.01)}


def ledger_of(given=None, **limits):
    return Ledger(Measured("track"), given or premises(), LIMITS, limits)


def test_a_value_within_its_uncertainty_of_a_limit_is_undecided():
    held = Held.either_way(np.array([0, 7.9, 8.1, 11.9, 12.1, -9, -13, np.nan]), 2.0, 10)
    assert np.flatnonzero(held.beyond).tolist() == [4, 6]
    assert np.flatnonzero(held.undecided).tolist() == [2, 3, 5]
    assert held.nearer_limit[[4, 6]].tolist() == [10, -10]
    without_a_sigma = Held(np.array([0.0, 20.0]), np.nan, high=10)
    assert (without_a_sigma.undecided.all(), without_a_sigma.beyond.any()) == (True, False)


def test_what_is_not_claimed_is_not_checked():
    assert listed(ledger_of().closed()) == [("not checked", "unreached", 0, 10)]
    ledger = ledger_of(premises(stretch=Stretch(2, 14)))
    ledger.claim((2.4, 5))
    ledger.claim((6, 10))
    assessment = ledger.closed()
    assert assessment.checked == [(2, 5), (6, 10)]
    assert listed(assessment) == [("not checked", "unreached", 5, 6), ("not checked", "unreached", 10, 14)]


def test_what_a_station_equation_skips_needs_no_claim():
    given = Premises(with_equation(LINE, 4.3, 700))
    chainages, ledger = given.line.multiples(1.0), ledger_of(given)
    ledger.claim_rows(given.spans(chainages), np.where(chainages == 705, "gap", ""), {"gap": "There is a gap."})
    (finding,) = ledger.closed().findings
    assert given.length([(finding.start, finding.end)]) == pytest.approx(1.2)


def test_only_limits_that_were_asked_for_are_used_and_millimetres_are_none():
    ledger = ledger_of(wide=0.02, narrow=5)
    ledger.claim((0, 10))
    assert ledger.limit("wide") == 0.02
    assert (ledger.closed().limits, ledger.closed().findings) == ({"wide": 0.02}, [])
    assert np.isnan(ledger.limit("narrow"))
    assessment = ledger.closed()
    assert (assessment.limits, assessment.checked) == ({"wide": 0.02}, [])
    assert "Give 0.005 instead" in assessment.findings[0].message


def test_a_key_survives_other_limits_and_no_two_are_alike():
    def keys(limit):
        ledger, values = ledger_of(), np.array([0, 6, 12, 30, 12, 0, 0, 0, 20, 0, 0]) / 1000
        ledger.claim((0, 10))
        ledger.hold(WIDE, Held(values, 0.001, high=limit), ledger.premises.spans(CHAINAGES), {"at": CHAINAGES})
        return {finding.key: finding.status for finding in ledger.closed().findings}

    assert keys(0.004) == keys(0.015) == {"track.wide.3": "beyond limit", "track.wide.8": "beyond limit"}
    assert keys(0.02) == {"track.wide.3": "beyond limit", "track.wide.8": "not checked"}
    ledger = ledger_of()
    ledger.claim((0, 10))
    for value, offset in ((1, 2), (3, 2), (2, -2)):
        ledger.add("beyond limit", WIDE, (4, 4.2), value=value, offset=offset)
    by_value = {finding.value: finding.key for finding in ledger.closed().findings}
    assert by_value == {3: "track.wide.4R", 1: "track.wide.4R.2", 2: "track.wide.4L"}


def test_a_topic_that_measured_nothing_uses_no_limit_and_checks_nothing():
    assessment = assessed(Measured("track", failure="No rails were found."))
    assert (assessment.limits, assessment.checked) == ({}, [])
    assert [finding.message for finding in assessment.findings] == ["No rails were found."]


def test_a_pass_needs_a_topic_that_can_fail():
    assert judge(Inspection(premises(), [sections()]), {}).verdict == "incomplete"
    judgement = judge(Inspection(premises(), [track(), sections()]), {})
    assert (judgement.verdict, judgement.checked()) == ("pass", 1)
