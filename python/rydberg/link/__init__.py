# SPDX-License-Identifier: GPL-3.0-or-later
"""The link.

replica_layout makes a Layout of a setup, and the other stages take that. front_end and receiver
set up the blocks from it, with steering_vectors and cochannel; budget predicts their Eb/N0.
"""
