# SPDX-License-Identifier: GPL-3.0-or-later
"""Measuring the bit error rate over a range of settings."""
