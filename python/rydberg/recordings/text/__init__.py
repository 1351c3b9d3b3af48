# SPDX-License-Identifier: GPL-3.0-or-later
"""Text tables from oscilloscopes, DAQs and spectrum analysers."""
