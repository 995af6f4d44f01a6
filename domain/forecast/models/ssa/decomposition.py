"""Singular spectrum analysis of one series, alone or stacked with others."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from domain.arrays import Floats

# Kolmogorov-Smirnov's 5% point, which Bartlett's test of the cumulative periodogram uses.
WHITE_NOISE_BOUND = 1.358


@dataclass(frozen=True, eq=False)
class Decomposition:
    series: Floats
    vectors: Floats
    """Window × component: the left singular vectors, largest first."""
    shares: Floats
    """Each component's share of the stacked trajectory matrix's squared norm."""
    parts: Floats
    """Component × period: each elementary matrix of the first series, averaged along its anti-diagonals."""

    def components_until_white(self) -> int:
        """The fewest components that leave white noise; failing that, those that come nearest."""
        residuals = self.series - np.cumsum(self.parts, axis=0)
        power = np.abs(np.fft.rfft(residuals, axis=1)[:, 1 : (len(self.series) + 1) // 2]) ** 2
        total, frequencies = power.sum(axis=1, keepdims=True), power.shape[1]
        cumulative = np.cumsum(power, axis=1) / np.maximum(total, 1e-300)
        distances = np.abs(cumulative - np.arange(1, frequencies + 1) / frequencies).max(axis=1)
        exhausted = np.sum(residuals**2, axis=1) <= 1e-12 * np.sum(self.series**2)
        white = exhausted | (distances <= WHITE_NOISE_BOUND / np.sqrt(frequencies))
        return 1 + int(white.argmax() if white.any() else distances.argmin())

    def forecast(self, components: int, steps: int) -> Floats:
        """Continue the signal by the recurrence R = Σ π_i·U_i∇/(1 − ‖π‖²), π being U's last row."""
        from scipy.signal import lfilter, lfiltic

        last = self.vectors[-1, :components]
        if last @ last > 1 - 1e-9:
            return np.full(steps, np.nan)
        recurrence = np.append(1, -(self.vectors[:-1, :components] @ last / (1 - last @ last))[::-1])
        signal = self.parts[:components].sum(axis=0)
        return np.asarray(
            lfilter([1], recurrence, np.zeros(steps), zi=lfiltic([1], recurrence, signal[::-1]))[0]
        )


def decompose(stack: Floats, window: int, most: int) -> Decomposition:
    """The leading components of series × period `stack`, whose trajectory matrices stand side by side."""
    from scipy.linalg import eigh
    from scipy.signal import fftconvolve

    lagged = sliding_window_view(stack, window, axis=1)
    trajectory = lagged.reshape(-1, window).copy()
    gram, kept = trajectory.T @ trajectory, min(most, window - 1, len(trajectory))
    roots, vectors = eigh(gram, subset_by_index=(window - kept, window - 1))
    vectors = vectors[:, ::-1]
    # Summing an outer product's anti-diagonals is a convolution.
    sums = fftconvolve(vectors.T, (trajectory[: lagged.shape[1]] @ vectors).T, axes=1)
    entries = np.convolve(np.ones(window), np.ones(lagged.shape[1]))
    return Decomposition(stack[0], vectors, roots[::-1] / max(np.trace(gram), 1e-300), sums / entries)
