# SPDX-License-Identifier: GPL-3.0-or-later
"""What records of known tones show of a bench."""
