# SPDX-License-Identifier: GPL-3.0-or-later
"""The setup file: its keys, its numbers and the presets."""
