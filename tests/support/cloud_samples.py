import numpy as np

from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_reader import read_cloud

RNG = np.random.default_rng(0)
XYZ = np.round(RNG.uniform(0, 100, (300, 3)) + np.array([38_500_000, 3_381_000, 10]), 4)
ATTRIBUTES = {
    "intensity": RNG.integers(0, 65536, 300).astype(np.uint16),
    # PDAL 2.2 refuses to compress classes above 31.
    "classification": RNG.integers(0, 32, 300).astype(np.uint8),
    "gps_time": 4e8 + RNG.random(300),
    "red": RNG.integers(0, 65536, 300).astype(np.uint16),
    "echo": RNG.random(300).astype(np.float32),
}


def everything(path):
    with read_cloud(path) as cloud:
        return Chunk.joined(cloud.chunks()), cloud


PTX = "2\n2\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n0 1 0 0\n-1 0 0 0\n0 0 1 0\n100 200 5 1\n"


PTX += "1 2 3 0.5 9 8 7\n0 0 0 0.5\n0.0 0.0 0.0 0.5 0 0 0\n4 5 6 1 1 2 3\n"
