# SPDX-License-Identifier: GPL-3.0-or-later
"""From photodetector records to what is on the air. docs/sensing.md gives the method."""
