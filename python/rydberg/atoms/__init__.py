# SPDX-License-Identifier: GPL-3.0-or-later
"""The atoms as the master equation has them."""
