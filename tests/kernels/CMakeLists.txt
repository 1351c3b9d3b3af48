# SPDX-License-Identifier: GPL-3.0-or-later
find_package(Boost REQUIRED COMPONENTS unit_test_framework)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(test_kernels ${sources})
target_compile_definitions(test_kernels PRIVATE BOOST_TEST_DYN_LINK)
target_compile_options(test_kernels PRIVATE -Og)
target_link_libraries(test_kernels PRIVATE rydberg-dsp Boost::unit_test_framework)
add_test(NAME kernels COMMAND test_kernels)
add_test(NAME kernels_with_generic_volk COMMAND test_kernels)
set_tests_properties(kernels_with_generic_volk PROPERTIES ENVIRONMENT VOLK_GENERIC=1)
