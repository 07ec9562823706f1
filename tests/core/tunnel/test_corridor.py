import numpy as np
import pytest
from sites import line_of

from tunnel_survey.core.errors import InputError
from tunnel_survey.core.formats import las
from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.geometry.projection import Projector
from tunnel_survey.core.runtime.progress import SILENT
from tunnel_survey.core.tunnel import corridor
from tunnel_survey.core.tunnel.points import ranked

LINE = line_of(600)


def test_a_stretch_of_a_large_cloud_has_the_points_of_the_whole(tmp_path, monkeypatch):
    local = np.random.default_rng(0).uniform([0, -14, -14], [400, 14, 14], (40_000, 3))
    write_cloud(tmp_path / "a.las", [Chunk(LINE.to_map(local[np.argsort(local[:, 0])]))])
    monkeypatch.setattr(las, "CHUNK_POINTS", 500)

    def filled(span):
        own = corridor.Corridor(Projector(LINE, 20), span, tmp_path)
        own.fill(las.LasCloud(tmp_path / "a.las", "a"), SILENT)
        return own

    whole = filled((0, 600))
    monkeypatch.setattr(corridor, "_READ_WHOLE", 0)
    part = filled((203, 248))
    assert sorted(part.counts) == list(range(18, 27))
    assert all(np.array_equal(part.sample(tile).rows, whole.sample(tile).rows) for tile in part.counts)
    with pytest.raises(InputError, match=r"no points between FROM and TO. It lies between K.*000 and K.*400"):
        filled((500, 550))


@pytest.mark.parametrize("spread", [0.01, 60])
def test_ranks_by_cell_agree_with_a_plain_sort(spread):
    rng = np.random.default_rng(0)
    cell, values = rng.integers(0, 5000, 20_000), rng.uniform(-spread, spread, 20_000).astype(np.float32)
    plain = [np.sort(own)[int(0.3 * len(own))] if len(own := values[cell == n]) else np.nan for n in range(200)]
    assert ranked(cell, values, 5000, [0.3])[0][:200] == pytest.approx(plain, abs=1.5e-4, nan_ok=True)
