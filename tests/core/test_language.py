import re
from collections import defaultdict

import messages
import pytest

from tunnel_survey.core.errors import InputError, listing
from tunnel_survey.core.phrases import Verbatim, bare, from_plain, phrase, sentences, to_plain, wording
from tunnel_survey.core.printing.language import ENGLISH, Language

CATALOGUE = {
    "{} of {} rings are {}.": "{1} 环中有 {0} 环{2}。",
    "There is no column '{}'.": "没有“{}”列。",
    "{} and {} more": "{} 及另外 {} 个",
    "Look.": "请查看。",
    "oval": "呈椭圆形",
}


@pytest.fixture
def language():
    return Language("zh", CATALOGUE)


def test_the_catalogue_has_every_text_of_the_source():
    assert messages.missing_keys() == {}, "python tests/support/messages.py prints these as JSON"


def test_no_text_loses_its_template():
    assert messages.lost_templates() == [], "use phrase, sentences or joined"


def test_every_entry_is_used():
    assert messages.unused_entries() == []


def test_a_translation_has_the_blanks_of_its_key():
    for name, key, chinese in messages.catalogue_entries():
        marks = [f"<{number}>" for number in range(20)]
        assert chinese, (name, key)
        assert sorted(re.findall(r"<\d+>", chinese.format(*marks))) == sorted(re.findall(r"<\d+>", key.format(*marks)))


def test_a_key_has_one_translation():
    translations = defaultdict(set)
    for _, key, chinese in messages.catalogue_entries():
        translations[key].add(chinese)
    assert {key: found for key, found in translations.items() if len(found) > 1} == {}


@pytest.mark.parametrize(
    ("source", "missing", "lost"),
    [
        ('raise InputError(phrase("Ring {:.0f} is {}.", 3, "oval" if x else ""))', ["Ring {} is {}.", "oval"], 0),
        ('job.warn("Rings are odd.")', ["Rings are odd."], 0),
        ('cause = "the ring is odd"', ["the ring is odd"], 0),
        ('job.warn(f"Ring {ring} is odd.")', [], 1),
        ('job.warn(cause + " Look again")', [], 1),
        ('"""A docstring is no message."""; name = f"{stem}.las"', [], 0),
    ],
)
def test_the_check_of_the_source_finds_what_it_should(tmp_path, monkeypatch, source, missing, lost):
    (tmp_path / "core").mkdir()
    (tmp_path / "core" / "rings.py").write_text(source, encoding="utf-8")
    monkeypatch.setattr(messages, "ROOT", tmp_path)
    monkeypatch.setattr(messages, "_trees", messages._trees.__wrapped__)
    assert sorted(key for key in messages.missing_keys() if ":" not in key) == missing
    assert len(messages.lost_templates()) == lost


def test_a_phrase_is_said_part_by_part(language):
    text = sentences([phrase("{} of {:d} rings are {}.", 2, 9, "oval"), "", "Look."])
    assert ENGLISH.say(text) == "2 of 9 rings are oval. Look."
    for same in (text, str(InputError(text)), from_plain(to_plain(text))):
        assert language.say(same) == "9 环中有 2 环呈椭圆形。请查看。"
    assert language.missing == set()


def test_a_text_that_the_catalogue_lacks_stays_whole_and_is_noted(language):
    assert language.say(phrase("Ring {} is odd.", 3)) == "Ring 3 is odd."
    assert language.missing == {"Ring {} is odd."}


def test_a_users_names_are_not_translated(language):
    assert language.say(Verbatim("oval")) == "oval"
    assert language.say(phrase("There is no column '{}'.", "oval")) == "没有“oval”列。"
    assert language.say(listing(["oval", "b", "c"], 2)) == "oval, b 及另外 1 个"
    assert language.missing == set()


def test_texts_have_one_wording_if_only_their_measured_values_differ():
    def missed(name, size):
        return wording(sentences([phrase("{} misses by {:.1f} mm.", name, size), "Look."]))

    assert missed("P1", 2.5) == missed("P1", 7.0) != missed("P2", 2.5)


def test_a_bare_text_is_of_no_subclass():
    assert [type(bare(text)) for text in (phrase("{} m", 1), Verbatim("a"), 3)] == [str] * 3
