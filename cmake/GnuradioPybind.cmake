# SPDX-License-Identifier: GPL-3.0-or-later
# Finds a pybind11 whose classes can derive from GNU Radio's. Sets gnuradio_pybind, the version
# that GNU Radio was built with, and pybind_definitions, which the bindings must be compiled with.
#
# Two modules see each other's classes only if they have the same internals ID, such as
# __pybind11_internals_v4_gcc_libstdcpp_cxxabi1017__. With another, the build goes well and the
# import fails: referenced unknown base type "gr::block". The number is the layout of pybind11's
# data, which several of its releases share. The rest names the compiler, and conda-forge blanks it.

file(STRINGS "${gnuradio_binding}" internals_id REGEX "__pybind11_internals_v[0-9]+.*__" LIMIT_COUNT 1)
if(NOT internals_id MATCHES "__pybind11_internals_v[0-9]+(.*)__")
  message(FATAL_ERROR "${gnuradio_binding} does not say which pybind11 it was built with.")
endif()
set(internals_id ${CMAKE_MATCH_0})
set(pybind_definitions
    PYBIND11_COMPILER_TYPE="${CMAKE_MATCH_1}" PYBIND11_STDLIB="" PYBIND11_BUILD_ABI="")

find_program(GNURADIO_CONFIG_INFO gnuradio-config-info HINTS "${gnuradio_prefix}/bin" REQUIRED)
execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --pybind
                OUTPUT_VARIABLE gnuradio_pybind OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(pybind11 ${gnuradio_pybind} EXACT CONFIG QUIET)
if(NOT pybind11_FOUND)
  find_package(pybind11 CONFIG QUIET)
endif()

set(found "none was found")
if(pybind11_FOUND)
  set(found "the ${pybind11_VERSION} in ${pybind11_DIR} does not fit it")
  set(source ${CMAKE_BINARY_DIR}/probes/pybind.cc)
  file(WRITE ${source} "#include <pybind11/pybind11.h>\n#include <string_view>\n"
                       "static_assert(std::string_view(PYBIND11_INTERNALS_ID) == \"${internals_id}\");\n")
  list(TRANSFORM pybind_definitions PREPEND -D OUTPUT_VARIABLE flags)
  compiles(pybind_fits ${source} KEY "${pybind11_DIR} ${pybind11_VERSION} ${internals_id}"
           INCLUDES ${pybind11_INCLUDE_DIRS} ${Python3_INCLUDE_DIRS} FLAGS ${flags})
endif()
if(NOT pybind_fits)
  unset(pybind11_DIR CACHE)
  message(FATAL_ERROR
    "GNU Radio was built with pybind11 ${gnuradio_pybind}, as `gnuradio-config-info --pybind` says, "
    "and ${found}. Install that version from where GNU Radio came: pybind11=${gnuradio_pybind} "
    "from conda-forge, or Debian's pybind11-dev. If it is there, name its folder in -Dpybind11_DIR.")
endif()
