"""Runs one peer: `python _peer.py NAME FOLDER`. It has a Python of its own, since the peers need another numpy.

It reads given.npz in the folder, and writes the result and the seconds that it took to found.npz.
"""

import sys
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np


def m3c2(given: Any) -> np.ndarray:
    import py4dgeo

    epochs = py4dgeo.Epoch(given["first"]), py4dgeo.Epoch(given["second"])
    # The cylinder has the area of one of our cells.
    settings = {"cyl_radius": 0.1 / np.sqrt(np.pi), "normal_radii": [0.25], "max_distance": 0.1}
    method = py4dgeo.M3C2(epochs=epochs, corepoints=given["places"], **settings)
    return method.run()[0] * np.sign(np.sum(method.directions() * given["outward"], axis=1))


def gicp(given: Any) -> np.ndarray:
    import small_gicp

    settings = {"downsampling_resolution": 0.05, "max_correspondence_distance": 0.1, "num_threads": 2}
    return small_gicp.align(given["first"], given["second"], translation_epsilon=1e-4, **settings).T_target_source


if __name__ == "__main__":
    name, folder = sys.argv[1], Path(sys.argv[2])
    run, arrays, times = {"py4dgeo": m3c2, "small_gicp": gicp}[name], dict(np.load(folder / "given.npz")), []
    for _ in range(3):
        start = time.perf_counter()
        result = run(arrays)
        times.append(time.perf_counter() - start)
    np.savez(folder / "found.npz", result=result, seconds=min(times), version=version(name))
