# SPDX-License-Identifier: GPL-3.0-or-later
"""The monitor: what is on the air in the whole band, from one IF under a stepping FMLO."""
