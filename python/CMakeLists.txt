# SPDX-License-Identifier: GPL-3.0-or-later
set(package_dir ${GR_PYTHON_DIR}/gnuradio/rydberg)
cmake_path(ABSOLUTE_PATH package_dir BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE full_dir)

# Relative paths let an installed tree run from any prefix, with no variables set.
file(RELATIVE_PATH library_from_package ${full_dir} ${CMAKE_INSTALL_FULL_LIBDIR})
file(RELATIVE_PATH site_from_command ${CMAKE_INSTALL_FULL_BINDIR} ${full_dir}/../..)
if(NOT SKBUILD)
  file(RELATIVE_PATH blocks_from_package ${full_dir} ${CMAKE_INSTALL_FULL_DATADIR}/gnuradio/grc/blocks)
endif()

pybind11_add_module(_blocks NO_EXTRAS rydberg/bindings/blocks.cc)
target_link_libraries(_blocks PRIVATE gnuradio-rydberg)
target_compile_options(_blocks PRIVATE -O1) # nothing here runs per sample
target_include_directories(_blocks PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_compile_definitions(_blocks PRIVATE RYDBERG_VERSION="${PROJECT_VERSION}" ${pybind_definitions})
set_target_properties(_blocks PROPERTIES INSTALL_RPATH "$ORIGIN/${library_from_package}")

configure_file(build.json.in build.json @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/build.json DESTINATION ${package_dir})
install(TARGETS _blocks DESTINATION ${package_dir})
install(DIRECTORY rydberg/ DESTINATION ${package_dir}
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY _gr_rydberg DESTINATION ${GR_PYTHON_DIR} PATTERN __pycache__ EXCLUDE)

if(NOT SKBUILD) # pip writes a command of its own
  configure_file(gr_rydberg.in gr_rydberg @ONLY)
  install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/gr_rydberg TYPE BIN)
endif()
