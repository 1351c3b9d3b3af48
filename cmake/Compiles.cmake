# SPDX-License-Identifier: GPL-3.0-or-later
# compiles(<result> <source> KEY <text> INCLUDES <folder>... FLAGS <flag>...)
#
# Sets <result> to whether the compiler accepts a source, and writes what it said to <source>.log.
# A yes is remembered for as long as KEY, which names the library that is probed, stays the same.
function(compiles result source)
  cmake_parse_arguments(PARSE_ARGV 2 "" "" KEY "INCLUDES;FLAGS")
  set(status 0)
  if(NOT "${${result}_FOR}" STREQUAL "${_KEY}")
    list(REMOVE_ITEM _INCLUDES ${CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES})
    list(TRANSFORM _INCLUDES PREPEND -I)
    separate_arguments(users_flags NATIVE_COMMAND "${CMAKE_CXX_COMPILER_ARG1} ${CMAKE_CXX_FLAGS}")
    execute_process(
      COMMAND ${CMAKE_CXX_COMPILER_LAUNCHER} ${CMAKE_CXX_COMPILER} ${users_flags}
              ${CMAKE_CXX17_STANDARD_COMPILE_OPTION} -fsyntax-only ${_INCLUDES} ${_FLAGS} -c ${source}
      WORKING_DIRECTORY ${CMAKE_BINARY_DIR}
      RESULT_VARIABLE status OUTPUT_FILE ${source}.log ERROR_FILE ${source}.log)
  endif()
  if(status EQUAL 0)
    set(${result}_FOR "${_KEY}" CACHE INTERNAL "")
    set(${result} TRUE PARENT_SCOPE)
  else()
    set(${result} FALSE PARENT_SCOPE)
  endif()
endfunction()
