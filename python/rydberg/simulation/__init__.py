# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated channel, and the runs that use it.

channel_plan chooses the simulator and its rates, and channel wires the blocks by that plan.
"""
