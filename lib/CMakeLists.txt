# SPDX-License-Identifier: GPL-3.0-or-later
find_library(FFTW3F_LIBRARY fftw3f REQUIRED)
# Eigen 5 refuses a request for 3.4, and Eigen 3.4 refuses a range.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "Eigen must be 3.4 or newer, and ${Eigen3_DIR} has ${Eigen3_VERSION}.")
endif()

file(GLOB_RECURSE kernels CONFIGURE_DEPENDS dsp/*.cc)
add_library(rydberg-dsp STATIC ${kernels})
target_include_directories(rydberg-dsp PUBLIC .)
target_link_libraries(rydberg-dsp PUBLIC gnuradio::gnuradio-fec gnuradio::gnuradio-fft ${FFTW3F_LIBRARY} Eigen3::Eigen)
# A fused multiply-add in a loop's body but not in its tail would let the rounding depend
# on where the scheduler cuts the stream.
target_compile_options(rydberg-dsp PUBLIC -ffp-contract=off)
# The loops in these have no tail, or a length that the scheduler has no say in.
set_source_files_properties(dsp/channel/carrier_mixer.cc dsp/channel/fmlo.cc dsp/atoms/ladder_solver.cc dsp/core/numeric.cc dsp/sync/symbol_sampler.cc
  dsp/array/phase_trellis.cc
  PROPERTIES COMPILE_OPTIONS -ffp-contract=fast)
# It warns of how vectors are passed to functions, and those of lanes.h are all inlined.
target_compile_options(rydberg-dsp PUBLIC -Wno-psabi)

file(GLOB_RECURSE blocks CONFIGURE_DEPENDS blocks/*.cc)
add_library(gnuradio-rydberg SHARED ${blocks})
target_include_directories(gnuradio-rydberg PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-rydberg PUBLIC gnuradio::gnuradio-runtime PRIVATE rydberg-dsp)
target_compile_features(gnuradio-rydberg PUBLIC cxx_std_17)
set_target_properties(gnuradio-rydberg PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-rydberg)
write_basic_package_version_file(gnuradio-rydbergConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS gnuradio-rydberg EXPORT gnuradio-rydbergTargets)
install(EXPORT gnuradio-rydbergTargets NAMESPACE gnuradio:: DESTINATION ${package_dir})
install(FILES ${PROJECT_SOURCE_DIR}/cmake/gnuradio-rydbergConfig.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/gnuradio-rydbergConfigVersion.cmake
        DESTINATION ${package_dir})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ TYPE INCLUDE)
