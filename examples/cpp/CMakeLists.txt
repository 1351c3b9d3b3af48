# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.20...4.0)
project(one_carrier LANGUAGES C CXX)

# Left on, GNU Radio's package looks for Python by a module that CMake 3.27 has removed.
option(ENABLE_PYTHON "Look for GNU Radio's Python" OFF)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)
find_package(gnuradio-rydberg REQUIRED)

add_executable(one_carrier one_carrier.cc)
target_link_libraries(one_carrier gnuradio::gnuradio-rydberg gnuradio::gnuradio-blocks)
