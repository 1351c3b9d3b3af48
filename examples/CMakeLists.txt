# SPDX-License-Identifier: GPL-3.0-or-later
# GNU Radio 3.10.5 has only the Throttle that later releases deprecate, so the flowgraphs are
# written with that one, and installed with its successor wherever there is one.
file(GLOB flowgraphs CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.grc)
foreach(name IN LISTS flowgraphs)
  file(READ ${name} text)
  if(EXISTS "${gnuradio_prefix}/share/gnuradio/grc/blocks/blocks_throttle2.block.yml")
    string(REPLACE "id: blocks_throttle\n" "id: blocks_throttle2\n" text "${text}")
  endif()
  file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/${name} "${text}")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${name})
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${name}
          DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/rydberg)
endforeach()
