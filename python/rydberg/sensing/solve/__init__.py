# SPDX-License-Identifier: GPL-3.0-or-later
"""Several records to radio frequencies.

blind.py does it with nothing known of the emitters, and grid.py for known offsets. The terms:

candidate   A comb line and a side of it, from which a replica set may come (candidates.py).
timing      When in a period the LO passes an emitter. It gives the offset to 1 % (timing.py).
comb fit    A fit of the comb's complex gains, such as J_m(beta). It is far more exact than the
            timing, but holds only on a steady, undistorted bench (comb_fit.py).
flip        Which of the two modulation phases, pi apart, a record is taken to have. The other one
            mirrors every emitter about the centre (placement.py).
blend       A replica set that holds several emitters, and so has no one emitter's signature.
support     The log-likelihood ratio that the other records give a candidate (matching.py).
move        The change of an emitter's frequency from one record to the next.

Logarithms are natural. A threshold that is called empirical has no derivation;
benchmarks/sensing_*.py show what a change of it costs.
"""
