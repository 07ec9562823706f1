import numpy as np

from tunnel_survey.benchmarks.track import LENGTH, WIRE, Scene
from tunnel_survey.core.formats.text import write_table
from tunnel_survey.core.simulate.convex import block
from tunnel_survey.core.simulate.track import rails

GAUGE = [(-1.4, 0.1), (-1.5, 3.0), (-0.9, 3.8), (0.9, 3.8), (1.5, 3.0), (1.4, 0.1)]
SHEET = block((9, 13), (0.4, 1.1), (-1, 0.02))


def covered_track(folder):
    """Writes the cloud, the line and the gauge of a track with a sheet over one rail, and returns its truth."""
    truth = Scene([*rails(), WIRE, SHEET], per_metre=20_000).scanned(6, folder / "cloud.las")
    line = truth.design(LENGTH)
    write_table(folder / "line.csv", "xyzm", np.column_stack([line.vertices, line.chainage(line.along)]).tolist())
    write_table(folder / "gauge.csv", ("offset", "height"), GAUGE)
    return truth
