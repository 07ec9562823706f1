import math

import numpy as np
from scipy.special import fresnel

RADIUS, SPIRAL = 300.0, 60.0


def clothoid(run):
    """From the origin, heading east and turning left, as east + i · north."""
    scale = math.sqrt(math.pi * RADIUS * SPIRAL)
    across, ahead = fresnel(run / scale)
    return scale * (ahead + 1j * across)


def point(tag, place, unit=1.0):
    return f"<{tag}>{place.imag / unit:.7f} {place.real / unit:.7f}</{tag}>"


def landxml(path, elements, more="", units='Metric linearUnit="meter"', name="A"):
    path.write_text(
        f'<LandXML><Units><{units}/></Units><Alignments><Alignment name="{name}" staStart="1000">'
        f"<CoordGeom>{elements}</CoordGeom>{more}</Alignment></Alignments></LandXML>",
        encoding="utf-8",
    )
    return path


def spiral(kind="clothoid", end=None, corner=""):
    ends = point("Start", 0j) + corner + point("End", end or clothoid(SPIRAL))
    return f'<Spiral spiType="{kind}" rot="ccw" length="60" radiusStart="INF" radiusEnd="300">{ends}</Spiral>'


LINE = f"<Line>{point('Start', -100 + 0j)}{point('End', 0j)}</Line>"


def xyzm(row):
    return np.array([(v.x(), v.y(), v.z(), v.m()) for v in row["geometry"].vertices()])
