# SPDX-License-Identifier: GPL-3.0-or-later
"""The mappings of 3GPP TS 38.211, section 5.1, written out. Nothing of the module is used."""

import itertools

import numpy as np

BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}


def symbols_of(bits, modulation):
    """BPSK is the paper's, on the real axis."""
    a = 1 - 2 * np.reshape(bits, (-1, BITS[modulation])).T.astype(float)
    if modulation == "bpsk":
        return a[0] + 0j
    if modulation == "qpsk":
        return (a[0] + 1j * a[1]) / np.sqrt(2)
    if modulation == "16qam":
        return (a[0] * (2 - a[2]) + 1j * a[1] * (2 - a[3])) / np.sqrt(10)
    return (a[0] * (4 - a[2] * (2 - a[4])) + 1j * a[1] * (4 - a[3] * (2 - a[5]))) / np.sqrt(42)


def nearest_bits(received, modulation):
    """The bits of the nearest points, by trying them all."""
    labels = np.array(list(itertools.product((0, 1), repeat=BITS[modulation])))
    distances = np.abs(np.subtract.outer(received, symbols_of(labels, modulation)))
    return labels[distances.argmin(axis=1)].ravel()
