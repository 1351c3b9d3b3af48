# SPDX-License-Identifier: GPL-3.0-or-later
# Finds the Python that GNU Radio belongs to, which need not be the first on PATH.
# Sets gnuradio_prefix, gnuradio_version, gnuradio_binding (the file of gr_python) and GR_PYTHON_DIR.

# Gives the list of those three, or nothing if this Python does not import GNU Radio.
function(ask_gnuradio python result)
  set(code "from gnuradio import gr\nprint(gr.prefix(), gr.version(), gr.gr_python.__file__, sep=';')")
  execute_process(COMMAND "${python}" -c "${code}" OUTPUT_VARIABLE said ERROR_QUIET)
  if(SKBUILD AND NOT said) # pip's isolated build hides the system's packages, by PYTHONPATH
    execute_process(COMMAND "${python}" -E -c "${code}" OUTPUT_VARIABLE said ERROR_QUIET)
  endif()
  string(REGEX MATCH "[^\n]+;[^\n]+" said "${said}")
  set(${result} "${said}" PARENT_SCOPE)
endfunction()

if(NOT Python3_EXECUTABLE)
  cmake_path(CONVERT "$ENV{PATH}:/usr/bin" TO_CMAKE_PATH_LIST folders)
  foreach(folder IN LISTS folders)
    ask_gnuradio("${folder}/python3" found)
    if(found)
      set(Python3_EXECUTABLE "${folder}/python3" CACHE FILEPATH "GNU Radio's Python")
      break()
    endif()
  endforeach()
endif()
ask_gnuradio("${Python3_EXECUTABLE}" found)
if(NOT found)
  message(FATAL_ERROR
    "Found no Python that imports GNU Radio (Python3_EXECUTABLE is '${Python3_EXECUTABLE}'). "
    "Install GNU Radio, or activate its conda environment, or pass -DPython3_EXECUTABLE=<its "
    "python3>. A virtual environment must be made from that Python, with --system-site-packages.")
endif()
list(POP_FRONT found gnuradio_prefix gnuradio_version gnuradio_binding)
string(REGEX REPLACE "(.)/+$" "\\1" gnuradio_prefix "${gnuradio_prefix}")
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

set(site lib/python${Python3_VERSION_MAJOR}.${Python3_VERSION_MINOR}/site-packages)
if(Python3_SITEARCH MATCHES "dist-packages$") # Debian's own Python
  if(CMAKE_INSTALL_PREFIX STREQUAL "/usr")
    set(site lib/python3/dist-packages)
  elseif(CMAKE_INSTALL_PREFIX STREQUAL "/usr/local")
    string(REPLACE site-packages dist-packages site ${site})
  endif()
endif()
set(GR_PYTHON_DIR ${site} CACHE STRING "Where the gnuradio package goes, below the prefix")
