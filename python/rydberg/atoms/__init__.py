# SPDX-License-Identifier: GPL-3.0-or-later
"""The atoms' master equation, and the gain and noise of the IF path that they are part of."""
