# SPDX-License-Identifier: GPL-3.0-or-later
"""The signatures of several records to radio frequencies."""
