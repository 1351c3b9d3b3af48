# SPDX-License-Identifier: GPL-3.0-or-later
"""Real time: USRPs, other live sources, and waveforms for generators."""
