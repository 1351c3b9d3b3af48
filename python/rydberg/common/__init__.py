# SPDX-License-Identifier: GPL-3.0-or-later
"""What every folder may use: errors, units, text, files and flowgraph helpers."""
