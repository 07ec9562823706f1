"""How curvature and cant pass from one value to another.

At the share t of a transition of length L, a value has risen by f(t) of its whole change, and

    curvature  k(t) = k₀ + (k₁ − k₀) f(t) − sway · f″(t) / L²
    turn       θ(t) = L (k₀ t + (k₁ − k₀) F(t)) − sway · f′(t) / L,  where F is the integral of f.

Only the Viennese bend has a sway. It is designed for the vehicle's centre of gravity, which the cant carries inwards by
its height times the change of roll; the track swings out by as much. The shapes are those of EN 13803 and IFC 4.3.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

CLOTHOID, CUBIC, VIENNESE = "clothoid", "cubic parabola", "Viennese bend"
SHARPEST_RISE = 7.6
"""No shape's f″ is larger."""
_RAMP_ERROR = 0.00005


@dataclass(frozen=True)
class TransitionShape:
    rise: Callable[[np.ndarray], np.ndarray]
    """f"""
    area: Callable[[np.ndarray], np.ndarray]
    """F"""


SHAPES = {
    CLOTHOID: TransitionShape(lambda t: t, lambda t: t**2 / 2),
    "Bloss": TransitionShape(lambda t: 3 * t**2 - 2 * t**3, lambda t: t**3 - t**4 / 2),
    "cosine": TransitionShape(lambda t: (1 - np.cos(np.pi * t)) / 2, lambda t: (t - np.sin(np.pi * t) / np.pi) / 2),
    "sine": TransitionShape(
        lambda t: t - np.sin(math.tau * t) / math.tau, lambda t: t**2 / 2 + (np.cos(math.tau * t) - 1) / math.tau**2
    ),
    "Helmert": TransitionShape(
        lambda t: np.where(t < 0.5, 2 * t**2, 1 - 2 * (1 - t) ** 2),
        lambda t: np.where(t < 0.5, 2 * t**3 / 3, t - 0.5 + 2 * (1 - t) ** 3 / 3),
    ),
    VIENNESE: TransitionShape(
        lambda t: 35 * t**4 - 84 * t**5 + 70 * t**6 - 20 * t**7, lambda t: 7 * t**5 - 14 * t**6 + 10 * t**7 - 2.5 * t**8
    ),
}
_SPELLINGS = {
    CLOTHOID: "clothoid linear lineartransition spiral transition klothoide 缓和曲线 回旋线 回旋曲线 缓",
    CUBIC: "cubic cubicparabola japanesecubic 三次抛物线",
    "Bloss": "bloss blosscurve revbloss 布劳斯 布洛斯",
    "cosine": "cosine cosinecurve revcosine 余弦 半波正弦",
    "sine": "sine sinecurve sinusoid sinusoidal revsinusoid klein 正弦 一波正弦",
    "Helmert": "helmert helmertcurve schramm biquadratic biquadraticparabola revbiquadratic 双二次抛物线",
    VIENNESE: "viennese viennesebend wienerbogen weinerbogen 维也纳曲线",
}


def kind_named(name: str) -> str | None:
    """The kind of transition that LandXML, IFC or a table calls so."""
    word = "".join(filter(str.isalnum, name.casefold()))
    return next((kind for kind, spellings in _SPELLINGS.items() if word in spellings.split()), None)


def turn(kind: str, length: float, curvatures: tuple[float, float], sway: float, run: np.ndarray) -> np.ndarray:
    """θ in radians to the right, at lengths from the start. Lines and arcs are clothoids of even curvature."""
    t, (first, last) = run / length, curvatures
    area = SHAPES.get(kind, SHAPES[CLOTHOID]).area(t)
    return length * (first * t + (last - first) * area) - sway * 140 * (t * (1 - t)) ** 3 / length


def traced(kind: str, length: float, curvatures: tuple[float, float], sway: float, run: np.ndarray) -> np.ndarray:
    """Points as ahead + i · left of the start: the integral of exp(−i θ), by Gauss and Legendre's rule."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    return np.exp(-1j * turn(kind, length, curvatures, sway, run[:, None] * (nodes + 1) / 2)) @ weights * run / 2


def ramp(kind: str, first: tuple[float, ...], last: tuple[float, ...]) -> list[tuple[float, float, float]]:
    """Rows of station, cant and lift from the first such row to the last, so close that straight lines join them."""
    change = np.subtract(last, first)
    curved = kind in SHAPES and kind != CLOTHOID
    steps = math.ceil(math.sqrt(SHARPEST_RISE * min(np.abs(change[1:]).max(), 1) / (8 * _RAMP_ERROR))) if curved else 1
    t = np.linspace(0, 1, max(steps, 1) + 1)
    rise = SHAPES[kind].rise(t) if curved else t
    rows = first + np.column_stack([t, rise, rise]) * change
    return [(station, cant + 0.0, lift) for station, cant, lift in rows.tolist()]
