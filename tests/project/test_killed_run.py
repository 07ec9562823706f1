import subprocess
import sys

import pytest

KILLED = """
import os, sys
from pathlib import Path
from tunnel_survey.core.formats.staging import Staging
if sys.argv[2] == "replacing":
    os.replace = lambda *paths: os._exit(9)
with Staging() as staging:
    staging.path(Path(sys.argv[1])).write_text("half")
    if sys.argv[2] == "writing":
        os._exit(9)
"""


@pytest.mark.parametrize("moment", ["writing", "replacing"])
def test_a_killed_process(tmp_path, moment):
    (tmp_path / "a.las").write_text("earlier")
    assert subprocess.run([sys.executable, "-c", KILLED, str(tmp_path / "a.las"), moment]).returncode == 9
    assert (tmp_path / "a.las").read_text() == "earlier"
