# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing an FMLO, carriers and records."""
