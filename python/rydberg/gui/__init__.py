# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that turn what the receivers find into curves for the stock Qt vector sink."""
