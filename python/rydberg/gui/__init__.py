# SPDX-License-Identifier: GPL-3.0-or-later
"""The monitor's window, and blocks that make curves for the stock Qt vector sink."""
