import re

import messages
import pytest

from tunnel_survey.core.printing import language


def test_the_catalogue_has_every_sentence_with_its_blanks():
    catalogue = language.read_catalogue()
    assert [text for text in messages.sentences() if text not in catalogue] == []
    for source, translation in catalogue.items():
        marks = [f"<{number}>" for number in range(source.count("{}"))]
        assert sorted(re.findall(r"<\d>", translation.format(*marks))) == marks, source
        if source.endswith(".") and len(source) > 30:
            assert language.chinese().say(source.format(*marks)) == translation.format(*marks)


@pytest.mark.parametrize(
    "text",
    ["a.csv, line 3: the grade is odd. Mend it.", "Ring joints are far apart.", "The station was moved by 3 mm."],
)
def test_a_sentence_that_is_not_in_the_catalogue_stays_whole(text):
    assert language.chinese().say(text) == text
