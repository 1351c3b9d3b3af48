# SPDX-License-Identifier: GPL-3.0-or-later
"""The comb, the replicas and the atoms in closed form. NumPy and SciPy only."""
