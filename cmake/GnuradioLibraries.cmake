# SPDX-License-Identifier: GPL-3.0-or-later
# Finds GNU Radio's libraries, and makes every later search keep to the same installation.

# With two GNU Radios on a machine, Python's is the one. With no Python, the first on PATH.
if(NOT gnuradio_prefix)
  execute_process(COMMAND gnuradio-config-info --prefix
                  OUTPUT_VARIABLE gnuradio_prefix OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
list(APPEND CMAKE_PREFIX_PATH "${gnuradio_prefix}")
if(gnuradio_prefix AND IS_DIRECTORY "${gnuradio_prefix}/conda-meta")
  # Or CMake would take, in silence, the system's copy of whatever the environment lacks.
  list(APPEND CMAKE_IGNORE_PREFIX_PATH /usr /usr/local /)
  if(NOT EXISTS "${gnuradio_prefix}/include/boost")
    message(FATAL_ERROR "The conda environment ${gnuradio_prefix} lacks Boost's headers. Add to it "
                        "the packages in environment.yml, among them libboost-devel.")
  endif()
endif()

function(find_gnuradio)
  # Left on, GNU Radio's package would look for a Python of its own.
  set(ENABLE_PYTHON OFF)
  find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fec fft)
endfunction()
find_gnuradio()
