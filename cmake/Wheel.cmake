# SPDX-License-Identifier: GPL-3.0-or-later
# The layout of a wheel: the Python package is also the prefix of the C++ library.
if(SKBUILD_STATE STREQUAL "editable")
  message(FATAL_ERROR "An editable install would hide GNU Radio's own package. "
                      "Install without -e, or work in a checkout with ./run.")
endif()
set(GR_PYTHON_DIR . CACHE STRING "")
set(CMAKE_INSTALL_LIBDIR gnuradio/rydberg/lib)
set(CMAKE_INSTALL_INCLUDEDIR gnuradio/rydberg/include)
set(CMAKE_INSTALL_DATADIR ${SKBUILD_DATA_DIR}/share)
set(CMAKE_PLATFORM_NO_VERSIONED_SONAME ON) # a wheel holds no links
