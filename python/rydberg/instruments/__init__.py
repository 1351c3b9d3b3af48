# SPDX-License-Identifier: GPL-3.0-or-later
"""The signal generator that makes the FMLO: driven through VISA, or served as a virtual one."""
