"""A linear Kalman filter and Rauch-Tung-Striebel smoother that can estimate its own noise.

With the state x and its covariance P, and a `Model`'s transition F, drive u, shocks Γ, design H, observations z and
their variances R, the forward pass is equation 14 of Y. Han et al. (2022):

    x ← F x + u             P ← F P Fᵀ + Γ Γᵀ
    S = H P Hᵀ + R          K = P Hᵀ S⁻¹
    x ← x + K (z − H x)     P ← (I − K H) P (I − K H)ᵀ + K R Kᵀ

The last is Joseph's form, which rounding cannot make negative. The backward pass gives the states of their equation 15,
but by the adjoint λ and its information Λ (Bryson and Frazier), which start at zero and need no inverse of P:

    smoothed x = x + P λ
    r = S⁻¹ (z − H x⁻) − Kᵀ λ                       x⁻ is the state before the update; r is called the pull
    λ ← Fᵀ (λ + Hᵀ r)       Λ ← Fᵀ (Hᵀ S⁻¹ H + (I − K H)ᵀ Λ (I − K H)) F

That also gives each shock's own estimate, and each observation's miss against all the others. `Smoother.covariance`
follows their equation 15 itself.

Every noise belongs to a source. `factors` multiplies the sigmas of each source, and FIXED marks one that stays.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..runtime.progress import SILENT, Progress

FIXED = -1
_EPOCHS_PER_REPORT = 256


@dataclass(frozen=True)
class Model:
    """x[k+1] = transition[k] · x[k] + drive[k] + shocks[k] · unit noise, and observed[k] = design[k] · x[k] + noise."""

    start: np.ndarray
    start_sigma: np.ndarray
    start_source: np.ndarray
    transition: np.ndarray
    drive: np.ndarray
    shocks: np.ndarray
    shock_source: np.ndarray
    design: np.ndarray
    observed: np.ndarray
    sigma: np.ndarray
    sigma_source: np.ndarray
    used: np.ndarray
    """Which of `observed` count. `sigma` and `sigma_source` have the same shape."""
    sigma_known: np.ndarray | None = None
    """A further error of each of `observed`, which no factor scales."""

    def at_epochs(self, epochs: Sequence[int]) -> Model:
        """The same model with only these epochs, of which the first is 0. It must have no drive."""
        size, sources = len(self.start), np.unique(self.shock_source)
        transitions = np.empty((len(epochs) - 1, size, size))
        shocks = np.zeros((len(epochs) - 1, size, len(sources), size))
        for index, (first, last) in enumerate(zip(epochs, epochs[1:])):
            onward, carried = np.eye(size), []
            for k in range(last - 1, first - 1, -1):
                carried.append(onward @ self.shocks[k])
                onward = onward @ self.transition[k]
            transitions[index] = onward
            for slot, source in enumerate(sources):
                columns = np.array(carried)[:, :, self.shock_source == source].transpose(0, 2, 1).reshape(-1, size)
                root = np.transpose(np.linalg.qr(columns, mode="r"))
                shocks[index, :, slot, : root.shape[1]] = root
        names = "design", "observed", "sigma", "sigma_source", "used", "sigma_known"
        kept = {name: getattr(self, name)[epochs] for name in names if getattr(self, name) is not None}
        return replace(
            self,
            transition=transitions,
            drive=np.zeros((len(transitions), size)),
            shocks=shocks.reshape(len(transitions), size, -1),
            shock_source=np.repeat(sources, size),
            **kept,
        )


class Smoother:
    """Runs forward and back. The backward pass is in the adjoint form, which also yields each noise's estimate."""

    def __init__(self, model: Model, factors: np.ndarray, progress: Progress = SILENT) -> None:
        self.model, self.factors = model, factors
        scale = np.append(factors, 1.0)
        self._start_sigma = model.start_sigma * scale[model.start_source]
        self._shocks = model.shocks * scale[model.shock_source]
        self._variance = np.where(model.used, model.sigma * scale[model.sigma_source], 1.0) ** 2
        self._whole_variance = self._variance + (0.0 if model.sigma_known is None else model.sigma_known**2)
        self._design = model.design * model.used[:, :, None]
        self._forward(progress.part(0, 0.5))
        self._backward(progress.part(0.5, 1))

    def covariance(self, progress: Progress = SILENT) -> np.ndarray:
        """Of the smoothed states, by the classical recursion in a form that only adds."""
        smoothed, identity = self._filtered.copy(), np.eye(len(self.model.start))
        for k in range(len(smoothed) - 2, -1, -1):
            if k % _EPOCHS_PER_REPORT == 0:
                progress(1 - k / len(smoothed))
            step, filtered, noise = self.model.transition[k], self._filtered[k], self._shocks[k] @ self._shocks[k].T
            predicted = step @ filtered @ step.T + noise
            unit = np.sqrt(predicted.diagonal())[:, None]
            gain = (np.linalg.solve(predicted / (unit * unit.T), step @ filtered / unit) / unit).T
            rest = identity - gain @ step
            smoothed[k] = rest @ filtered @ rest.T + gain @ (noise + smoothed[k + 1]) @ gain.T
        return smoothed

    def left_out(self, epochs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Observed minus predicted from all other epochs, and its covariance. The epochs must be used in full."""
        covariance = np.linalg.inv(self._pull_variance[epochs])
        return np.einsum("kij,kj->ki", covariance, self._pull[epochs]), covariance

    def better_factors(self, trust: float | np.ndarray) -> np.ndarray:
        """One step of Förstner's variance component estimation. A factor of 1 counts as `trust` observations."""
        model, count = self.model, len(self.factors) + 1
        redundancy = np.einsum("kii->ki", self._pull_variance) * self._variance
        parts = [
            (model.start_source, self._start_estimate**2, self._start_redundancy),
            (model.shock_source, np.sum(self.shock_estimate**2, axis=0), self.shock_redundancy.sum(axis=0)),
            (model.sigma_source[model.used], (self._pull**2 * self._variance)[model.used], redundancy[model.used]),
        ]
        squares = sum(np.bincount(source % count, square, count) for source, square, _ in parts)
        freedom = sum(np.bincount(source % count, share, count) for source, _, share in parts)
        return np.sqrt((np.asarray(squares)[:-1] * self.factors**2 + trust) / (np.asarray(freedom)[:-1] + trust))

    def _forward(self, progress: Progress) -> None:
        model = self.model
        count, rows, size = model.design.shape
        self.state, self._filtered = np.empty((count, size)), np.empty((count, size, size))
        self._gain, self._pull = np.zeros((count, size, rows)), np.zeros((count, rows))
        self._pull_variance = np.zeros((count, rows, rows))
        observed, active, identity = (
            np.where(model.used, model.observed, 0.0),
            np.asarray(model.used.any(axis=1)),
            np.eye(size),
        )
        noises = self._whole_variance[:, :, None] * np.eye(rows)
        self.cost = 0.0
        """−2 log of the likelihood of the observations, up to a constant."""
        state, covariance = model.start, np.diag(self._start_sigma**2)
        for k in range(count):
            if k % _EPOCHS_PER_REPORT == 0:
                progress(k / count)
            if k:
                step, shocks = model.transition[k - 1], self._shocks[k - 1]
                state = step @ state + model.drive[k - 1]
                covariance = step @ covariance @ step.T + shocks @ shocks.T
            if active[k]:
                design = self._design[k]
                cross, innovation = covariance @ design.T, observed[k] - design @ state
                weight = self._pull_variance[k] = np.linalg.inv(design @ cross + noises[k])
                gain = self._gain[k] = cross @ weight
                self._pull[k] = weight @ innovation
                self.cost += float(innovation @ self._pull[k] - np.linalg.slogdet(weight)[1])
                rest = identity - gain @ design
                state = state + gain @ innovation
                covariance = rest @ covariance @ rest.T + gain @ noises[k] @ gain.T
            self.state[k], self._filtered[k] = state, covariance

    def _backward(self, progress: Progress) -> None:
        count, size = self.state.shape
        self.shock_estimate = np.zeros((count - 1, self._shocks.shape[2]))
        """Each shock, in units of its sigma."""
        self.shock_redundancy = np.zeros_like(self.shock_estimate)
        """The variance that this estimate should have."""
        active, identity = np.asarray(self.model.used.any(axis=1)), np.eye(size)
        adjoint, information = np.zeros(size), np.zeros((size, size))
        for k in range(count - 1, -1, -1):
            if k % _EPOCHS_PER_REPORT == 0:
                progress(1 - k / count)
            self.state[k] += self._filtered[k] @ adjoint
            if active[k]:
                design, gain = self._design[k], self._gain[k]
                rest, own = identity - gain @ design, design.T @ self._pull_variance[k] @ design
                self._pull[k] -= adjoint @ gain
                self._pull_variance[k] += gain.T @ information @ gain
                adjoint = adjoint + self._pull[k] @ design
                information = own + rest.T @ information @ rest
            if k:
                step, shocks = self.model.transition[k - 1], self._shocks[k - 1]
                self.shock_estimate[k - 1] = adjoint @ shocks
                self.shock_redundancy[k - 1] = (information @ shocks * shocks).sum(axis=0)
                adjoint, information = adjoint @ step, step.T @ information @ step
        self._start_estimate = adjoint * self._start_sigma
        self._start_redundancy = information.diagonal() * self._start_sigma**2


def settled(before: np.ndarray, after: np.ndarray, tolerance: float) -> bool:
    """Whether no factor has changed by more than about this share."""
    return bool(np.abs(np.log(after / before)).max() < tolerance)
