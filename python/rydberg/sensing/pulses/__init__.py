# SPDX-License-Identifier: GPL-3.0-or-later
"""How far an emitter is from the centre, from the two pulses that it gives in each period.

The LO passes an emitter at the modulation angles phase + theta and phase - theta. Unlike `solve`,
this needs one look at one emitter, and no comb line: it serves bursts, and emitters that are wider
than the rate.
"""
