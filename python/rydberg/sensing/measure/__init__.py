# SPDX-License-Identifier: GPL-3.0-or-later
"""One record to the IFs and the signatures of its emitters."""
