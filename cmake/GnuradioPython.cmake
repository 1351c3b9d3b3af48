# SPDX-License-Identifier: GPL-3.0-or-later
# Finds the Python that GNU Radio belongs to, which need not be the first on PATH, and the
# pybind11 that GNU Radio was built with. Any other builds well and then fails at import.

function(imports_gnuradio python result)
  execute_process(COMMAND "${python}" -c "from gnuradio import gr"
                  RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
  if(SKBUILD AND NOT status EQUAL 0) # pip's isolated build hides the system's packages, by PYTHONPATH
    execute_process(COMMAND "${python}" -E -c "from gnuradio import gr"
                    RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
  endif()
  string(COMPARE EQUAL "${status}" "0" works)
  set(${result} ${works} PARENT_SCOPE)
endfunction()

if(NOT Python3_EXECUTABLE)
  cmake_path(CONVERT "$ENV{PATH}:/usr/bin" TO_CMAKE_PATH_LIST folders)
  foreach(folder IN LISTS folders)
    imports_gnuradio("${folder}/python3" found)
    if(found)
      set(Python3_EXECUTABLE "${folder}/python3" CACHE FILEPATH "GNU Radio's Python")
      break()
    endif()
  endforeach()
endif()
imports_gnuradio("${Python3_EXECUTABLE}" found)
if(NOT found)
  message(FATAL_ERROR
    "Found no Python that imports GNU Radio (Python3_EXECUTABLE is '${Python3_EXECUTABLE}'). "
    "Install GNU Radio and pass -DPython3_EXECUTABLE=<its python3>. A virtual environment "
    "must be made from that Python, with --system-site-packages.")
endif()
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

find_program(GNURADIO_CONFIG_INFO gnuradio-config-info REQUIRED)
execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --pybind
                OUTPUT_VARIABLE pybind_version OUTPUT_STRIP_TRAILING_WHITESPACE)
execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --version
                OUTPUT_VARIABLE gnuradio_version OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(pybind11 ${pybind_version} EXACT CONFIG REQUIRED)

set(site lib/python${Python3_VERSION_MAJOR}.${Python3_VERSION_MINOR}/site-packages)
if(Python3_SITEARCH MATCHES "dist-packages$") # Debian's own Python
  if(CMAKE_INSTALL_PREFIX STREQUAL "/usr")
    set(site lib/python3/dist-packages)
  elseif(CMAKE_INSTALL_PREFIX STREQUAL "/usr/local")
    string(REPLACE site-packages dist-packages site ${site})
  endif()
endif()
set(GR_PYTHON_DIR ${site} CACHE STRING "Where the gnuradio package goes, below the prefix")
