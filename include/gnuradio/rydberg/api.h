// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_rydberg_EXPORTS
#define RYDBERG_API __GR_ATTR_EXPORT
#else
#define RYDBERG_API __GR_ATTR_IMPORT
#endif
