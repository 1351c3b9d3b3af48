# SPDX-License-Identifier: GPL-3.0-or-later
# Gives the target gnuradio::gnuradio-rydberg.
include(CMakeFindDependencyMacro)
if(NOT TARGET gnuradio::gnuradio-runtime)
  # Left on, GNU Radio's package looks for Python by a module that CMake 3.27 has removed.
  if(DEFINED ENABLE_PYTHON)
    find_dependency(Gnuradio 3.10)
  else()
    set(ENABLE_PYTHON OFF CACHE BOOL "")
    find_dependency(Gnuradio 3.10)
    unset(ENABLE_PYTHON CACHE)
  endif()
endif()
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-rydbergTargets.cmake")
