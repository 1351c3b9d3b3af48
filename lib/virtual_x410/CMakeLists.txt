# SPDX-License-Identifier: GPL-3.0-or-later
# The plug-in derives from UHD's classes, which change between its releases. So it is tried first,
# and where it does not compile the rest is built without it. `doctor` reports why.

macro(leave_out level reason)
  message(${level} "The virtual X410 is left out, since ${reason}. All else is built. " ${ARGN})
  set(virtual_x410_missing "${reason}" PARENT_SCOPE)
  return()
endmacro()

find_package(UHD 4 CONFIG QUIET)
if(NOT UHD_FOUND)
  leave_out(STATUS "the headers of UHD 4 were not found")
endif()
set(UHD_VERSION ${UHD_VERSION} PARENT_SCOPE)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
list(JOIN sources "\"\n#include \"" names)
set(probe ${CMAKE_BINARY_DIR}/probes/virtual_x410.cc)
file(WRITE ${probe} "#include \"${names}\"\n")
compiles(uhd_fits ${probe} KEY "${UHD_INCLUDE_DIRS} ${UHD_VERSION}"
         INCLUDES ${PROJECT_SOURCE_DIR}/lib ${UHD_INCLUDE_DIRS} ${gnuradio_prefix}/include)
if(NOT uhd_fits)
  leave_out(WARNING "it does not compile with UHD ${UHD_VERSION}"
            "The compiler's messages are in ${probe}.log")
endif()

add_library(virtual_x410 MODULE ${sources})
target_include_directories(virtual_x410 SYSTEM PRIVATE ${UHD_INCLUDE_DIRS})
target_link_libraries(virtual_x410 PRIVATE rydberg-dsp ${UHD_LIBRARIES})
# UHD loads every file in a folder of UHD_MODULE_PATH, so the plug-in has one to itself.
install(TARGETS virtual_x410 DESTINATION ${CMAKE_INSTALL_LIBDIR}/${UHD_MODULE_FOLDER})
