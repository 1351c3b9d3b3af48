# SPDX-License-Identifier: GPL-3.0-or-later
find_package(Boost REQUIRED COMPONENTS unit_test_framework)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_executable(test_kernels ${sources})
# All files are compiled as one, in which BOOST_TEST_MODULE makes one main(). Each keeps its names
# in a test suite of its own.
set_target_properties(test_kernels PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_definitions(test_kernels PRIVATE BOOST_TEST_DYN_LINK BOOST_TEST_MODULE=kernels)
target_compile_options(test_kernels PRIVATE -Og)
target_link_libraries(test_kernels PRIVATE rydberg-dsp Boost::unit_test_framework)
add_test(NAME kernels COMMAND test_kernels)
add_test(NAME kernels_with_generic_volk COMMAND test_kernels)
set_tests_properties(kernels_with_generic_volk PROPERTIES ENVIRONMENT VOLK_GENERIC=1)
