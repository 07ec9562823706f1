"""Unrolled rasters: x is the chainage, and y the distance round the outline. They have no CRS."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...core import dependencies
from ...core.errors import OutputError
from ...core.phrases import phrase
from ...core.runtime.parallel import workers
from ...core.runtime.progress import Progress
from ...core.tunnel.grid import Grid
from ...core.tunnel.measures.image import Image
from . import styling
from .job import Job

NO_DATA = -9999.0
_CACHE_BYTES = 64_000_000
_STRIP = 256


def write_raster(job: Job, name: str, grid: Grid, bands: Mapping[str, np.ndarray], style: styling.Style = "") -> None:
    if job.given(name):
        save_raster(_destination(job, name, style), grid, bands)


def write_image(job: Job, name: str, image: Image, progress: Progress) -> None:
    if job.given(name):
        save_image(_destination(job, name, ("grey_raster",)), image, progress)


def save_raster(path: Path, grid: Grid, bands: Mapping[str, np.ndarray]) -> None:
    def fill(file: Any) -> None:
        for number, (description, values) in enumerate(bands.items(), 1):
            file.GetRasterBand(number).SetDescription(description)
            file.GetRasterBand(number).SetNoDataValue(NO_DATA)
            for start in range(0, grid.columns, _STRIP):
                part = np.nan_to_num(values[start : start + _STRIP, ::-1].T, nan=NO_DATA).astype(np.float32)
                file.GetRasterBand(number).WriteRaster(start, 0, part.shape[1], grid.rows, part.tobytes())
            file.FlushCache()

    _save(path, grid, 1, len(bands), "Float32", ["PREDICTOR=3", "INTERLEAVE=BAND"], fill)


def save_image(path: Path, image: Image, progress: Progress) -> None:
    def fill(file: Any) -> None:
        band, width = file.GetRasterBand(1), file.RasterXSize
        band.SetDescription("brightness")
        band.SetNoDataValue(0)
        for start, values in image.pixels(_STRIP):
            band.WriteRaster(start, 0, *values.shape, values[:, ::-1].T.tobytes())
            file.FlushCache()
            progress(0.5 * start / width)
        levels = [2**power for power in range(1, 12) if power == 1 or max(width, file.RasterYSize) >> power >= _STRIP]
        file.BuildOverviews("AVERAGE", levels)

    _save(path, image.grid, image.factor, 1, "Byte", ["ZLEVEL=1", "SPARSE_OK=YES", "BIGTIFF=IF_SAFER"], fill)


def _destination(job: Job, name: str, style: styling.Style) -> Path:
    target = job.results[name] = job.algorithm.parameterAsOutputLayer(job.parameters, name, job.context)
    if Path(target).suffix.lower() not in (".tif", ".tiff"):
        raise OutputError(phrase("'{}' must be a GeoTIFF. End its name with .tif.", job.label(name)))
    styling.on_load(job.context, target, style)
    return job.staging.path(target)


def _save(
    path: Path, grid: Grid, factor: int, bands: int, kind: str, options: list[str], fill: Callable[[Any], None]
) -> None:
    """With `factor` pixels each way in a cell of the grid."""
    gdal, (left, _, _, top) = dependencies.require("osgeo.gdal", "Writing a raster"), grid.bounds
    gdal.ErrorReset()
    # GDAL's own limit is a share of the machine's memory, which building overviews would fill.
    cache = gdal.GetCacheMax()
    gdal.SetCacheMax(min(cache, _CACHE_BYTES))
    try:
        size = (grid.columns * factor, grid.rows * factor, bands, gdal.GetDataTypeByName(kind))
        file = gdal.GetDriverByName("GTiff").Create(
            str(path), *size, ["COMPRESS=DEFLATE", "TILED=YES", f"NUM_THREADS={workers()}", *options]
        )
        if file is None:
            raise RuntimeError(gdal.GetLastErrorMsg())
        file.SetGeoTransform((left, grid.along / factor, 0, top, 0, -grid.round / factor))
        fill(file)
        file = None
        if gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise RuntimeError(gdal.GetLastErrorMsg())
    except RuntimeError as error:
        raise OutputError(phrase("{} cannot be written ({}). Check the free space.", path.name, error)) from None
    finally:
        file = None
        gdal.SetCacheMax(cache)
