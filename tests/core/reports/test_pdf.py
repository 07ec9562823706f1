import re

from tunnel_survey.core.printing import typeface
from tunnel_survey.core.printing.pdf import wrapped


def test_lines_of_text_fit_their_room():
    for text in ("word " * 40, "x" * 300, "隧道，" * 50, "a\tb\x00c"):
        lines = wrapped(text, 40, 8)
        assert max(typeface.width(line, 8) for line in lines) <= 40
        assert "".join(lines).replace(" ", "") == re.sub(r"[\s\x00]", "", text)
