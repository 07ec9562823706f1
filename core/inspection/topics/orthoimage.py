"""The picture of the lining, and the dark patches on it. Only a reduced copy is kept with what was measured."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ...phrases import phrase
from ...reports.figures import BLUE
from ...runtime.progress import Progress
from ...tunnel.cover import SEEN, UNSEEN, Cover
from ...tunnel.measures.image import Image, ImageMeasure, ImageSettings
from ...tunnel.measures.image.stains import PLAIN
from .. import holes, layers
from ..findings import REVIEW, Wording, unchecked
from ..layers import MapLayer
from ..ledger import Assessment, Ledger
from ..measured import Measured, UnrolledMap, patch_table, patches_in
from ..shown import MapPicture
from ..topic import Pending, Topic

if TYPE_CHECKING:
    from ..run import Run

_DARK = Wording("dark", "Dark patch", "It may be damp, soot, paint or a repair. Look at it.")
_SPARSE = unchecked("sparse", "The points are too sparse for a picture.")


class OrthoImageTopic(Topic):
    id = "orthoimage"
    title = "Picture of the lining"
    method = (
        "The picture is the returns' brightness, evened out for range and angle. A dark patch is no proof of a leak."
    )
    limits = holes.LIMITS
    raster = "lining.tif"
    every_point = True

    def begin(self, run: Run, settings: ImageSettings) -> Pending:
        measure = ImageMeasure(run.lining, settings)

        def finish(_: Progress) -> Measured:
            run.images[self.raster] = image = measure.result()
            return self.kept(image, run.cover.result())

        return Pending(finish, [measure])

    def kept(self, image: Image, cover: Cover | None = None) -> Measured:
        """Without the wall's cover, all of the picture's length is claimed."""
        rounds = np.array([stain.round_about for stain in image.stains], float)
        stains = {**patch_table([stain.patch for stain in image.stains]), "round": rounds}
        maps = {"picture": UnrolledMap(image.grid, {"brightness": image.coarse})}
        if cover is not None:
            maps["wall"] = UnrolledMap(cover.grid, {"cover": _pictured(cover, image)})
        return Measured(self.id, {"stains": stains}, maps, figures={"is_sparse": image.is_sparse})

    def can_fail(self, measured: Measured) -> bool:
        return False

    def assess(self, ledger: Ledger) -> None:
        measured = ledger.measured
        for patch in patches_in(measured.tables["stains"]):
            ledger.add_patch(REVIEW, _DARK, patch, value=patch.size, unit="m²")
        if measured.figures["is_sparse"]:
            ledger.doubt(_SPARSE, ledger.premises.scope)
        elif wall := measured.maps.get("wall"):
            holes.claim_map(ledger, wall.grid, wall.bands["cover"])
        else:
            ledger.claim(measured.maps["picture"].grid.bounds[:2])

    def outcome(self, assessment: Assessment) -> str:
        return phrase("Dark patches cover {:.1f} m²", assessment.measured.tables["stains"]["size"].sum())

    def maps(self, assessment: Assessment) -> Iterator[MapPicture]:
        picture = assessment.measured.maps["picture"]

        def shades(columns: slice) -> np.ndarray:
            brightness = picture.bands["brightness"][columns]
            return np.where(brightness > 0, brightness / np.float32(PLAIN) - 1, np.float32(np.nan))

        yield MapPicture(
            self.title, "A reduced copy of lining.tif. Blue-grey was not seen.", picture.grid, shades, None
        )

    def layers(self, assessment: Assessment) -> Iterator[MapLayer]:
        stains = assessment.measured.tables["stains"]
        rows = (
            layers.patch_row(assessment.premises.line, patch)
            | {"round": round_about, "area": patch.size, "brightness": patch.value, "status": REVIEW}
            for patch, round_about in zip(patches_in(stains), stains["round"])
        )
        fields = {**layers.PATCH_FIELDS, **dict.fromkeys(("round", "area", "brightness"), float), "status": str}
        yield MapLayer(self.id, self.title, fields, rows, layers.POLYGONS, ("categories", "status", {REVIEW: BLUE}))


def _pictured(cover: Cover, image: Image) -> np.ndarray:
    """Returns the wall's cover, in which a cell that was scanned counts as unseen if the picture lacks it."""
    grid = image.grid
    columns = np.rint(cover.grid.chainages / grid.along).astype(int) - grid.first
    rows = np.rint(cover.grid.rounds / grid.round).astype(int) + grid.rows // 2
    on_picture = (columns >= 0) & (columns < grid.columns)
    shown = image.coarse.take(columns, axis=0, mode="clip").take(rows, axis=1, mode="clip") > 0
    # The picture leaves out the floor, so only rows that it shows somewhere can be lacking.
    lacking = ~(shown & on_picture[:, None]) & (shown.mean(axis=0) > 0.5)
    return np.where((cover.states == SEEN) & lacking, np.uint8(UNSEEN), cover.states)


ORTHOIMAGE = OrthoImageTopic()
