# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr_rydberg command: one module for each subcommand."""
