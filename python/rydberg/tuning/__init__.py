# SPDX-License-Identifier: GPL-3.0-or-later
"""One emitter's baseband, out of its replicas."""
