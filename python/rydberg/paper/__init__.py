# SPDX-License-Identifier: GPL-3.0-or-later
"""The experiments of Chen et al., run through the blocks and redrawn."""
