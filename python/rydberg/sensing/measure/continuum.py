# SPDX-License-Identifier: GPL-3.0-or-later
"""The covariance of the replicas between a record's lines and bands, which shows wide emitters."""

import numpy as np
from scipy import ndimage

from ...common.arrays import squared
from ..pulses.wide import LINES, ReplicaCovariance
from .spectrum import Spectrum

_SUBBANDS = 4
# The replicas are looked at in blocks of so many bins. One with so many times the floor, which
# noise hardly ever has, holds a line or a band. Its neighbours hold the skirts.
_BLOCK, _LOUD = 32, 1.9
# Fewer replicas leave too little to fit.
_FEWEST_REPLICAS = 4


def continuum(
    spectrum: Spectrum, rate: float, replicas: int, sample_rate: float
) -> ReplicaCovariance | None:
    """Return it for the first few replicas, or None if the record is too short or too narrow."""
    lines, spacing = LINES[:replicas], 2 * spectrum.step
    blocks = int(rate / 2 / spacing / _BLOCK / _SUBBANDS)
    if blocks < 2 or len(lines) < _FEWEST_REPLICAS:
        return None
    count = _SUBBANDS * blocks * _BLOCK
    whitened = np.array([spectrum.whitened(line * rate, count) for line in lines])
    is_loud = squared(whitened).reshape(len(lines), -1, _BLOCK).mean(axis=2) > _LOUD
    is_loud[:, 0] = True  # the comb's lines
    is_quiet = ~ndimage.maximum_filter1d(is_loud, 3, axis=1)
    middles = (np.arange(count // _BLOCK) + 0.5) * _BLOCK * spacing
    noise = spectrum.variance(spectrum.floor(middles + lines[:, None] * rate))
    scales = is_quiet * np.sqrt(noise / (spectrum.noise_bins * spectrum.bin))
    values = (whitened * np.repeat(scales, _BLOCK, axis=1)).reshape(len(lines), _SUBBANDS, -1)
    quiet = is_quiet.reshape(len(lines), _SUBBANDS, -1).astype(float)
    bins = _BLOCK * np.einsum("isb,jsb->sij", quiet, quiet)
    values = values.transpose(1, 0, 2)
    covariance = values @ values.conj().transpose(0, 2, 1) / np.maximum(bins, 1)
    residues = middles.reshape(_SUBBANDS, -1).mean(axis=1)
    independent = bins * min(spacing / spectrum.bin, 1)
    return ReplicaCovariance(rate, sample_rate, residues, lines, covariance, independent)
