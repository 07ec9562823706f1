import os
import subprocess
import sys

import pytest
from places import ROOT


@pytest.mark.parametrize("script", ["names.py", "job.py"])
def test_scripts_against_the_released_core_still_run(shared, script, tmp_path):
    (tmp_path / "tunnel_survey").symlink_to(ROOT)
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    done = subprocess.run([sys.executable, "-B", shared / "released" / script], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
