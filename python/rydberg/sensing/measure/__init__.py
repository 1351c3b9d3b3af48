# SPDX-License-Identifier: GPL-3.0-or-later
"""One record to the IFs and the signatures of its emitters.

observation.py runs the stages in order: spectrum, rate, cfar, line_fit, close_lines, line_shapes,
bands, merging and artefacts. trace.py does the same job for a spectrum analyser's trace. Both give
a ReducedRecord. replica_sets.py defines the terms.

A bin is one over the record's length. An SNR is a ratio of powers, in one bin. A threshold that is
called empirical has no derivation; benchmarks/sensing_*.py show what a change of it costs.
"""
