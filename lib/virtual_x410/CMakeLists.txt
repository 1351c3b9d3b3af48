# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(virtual_x410 MODULE ${sources})
target_include_directories(virtual_x410 SYSTEM PRIVATE ${UHD_INCLUDE_DIRS})
target_link_libraries(virtual_x410 PRIVATE rydberg-dsp ${UHD_LIBRARIES})
# UHD loads every file in a folder of UHD_MODULE_PATH, so the plug-in has one to itself.
install(TARGETS virtual_x410 DESTINATION ${CMAKE_INSTALL_LIBDIR}/${UHD_MODULE_FOLDER})
