find_package(Boost REQUIRED COMPONENTS unit_test_framework)

file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(irls-test-support STATIC ${support})
irls_target_defaults(irls-test-support)
target_include_directories(irls-test-support PUBLIC .)
target_link_libraries(irls-test-support PUBLIC irls::irls Boost::unit_test_framework hwy::hwy)
target_compile_definitions(irls-test-support PUBLIC
  IRLS_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
  IRLS_DRIVER="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/irls"
  IRLS_FIXTURE_DIR="${CMAKE_CURRENT_BINARY_DIR}/fixtures")
# Tests spend their time in the library, so they are compiled for build speed.
target_compile_options(irls-test-support PUBLIC -O0)
target_precompile_headers(irls-test-support PRIVATE
  ${PROJECT_SOURCE_DIR}/cmake/precompiled.hpp <boost/test/unit_test.hpp>)
set_source_files_properties(support/main.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON)

foreach(fault sound not_a_plugin other_abi other_alignment repeats_a_name throws
        breaks_contracts)
  irls_add_plugin(${fault} fixtures/plugin.cpp)
  irls_reuse_precompiled(irls-${fault})
  target_compile_definitions(irls-${fault} PRIVATE FIXTURE_${fault})
  set_target_properties(irls-${fault} PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/fixtures)
endforeach()

# Each NAME_test.cpp is one program and one CTest test.
file(GLOB_RECURSE tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
if(NOT TARGET irls-mpi)
  list(REMOVE_ITEM tests tools/mpi_test.cpp)
endif()
# This one needs only the kernels, so that it can be built for another processor.
list(REMOVE_ITEM tests framework/linalg/simd/kernels_test.cpp)
add_executable(kernels_test framework/linalg/simd/kernels_test.cpp)
irls_target_defaults(kernels_test)
target_link_libraries(kernels_test PRIVATE irls-kernels)
set_target_properties(kernels_test PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
add_test(NAME kernels_test COMMAND kernels_test)

foreach(source IN LISTS tests)
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  irls_target_defaults(${name})
  target_link_libraries(${name} PRIVATE irls-test-support)
  target_precompile_headers(${name} REUSE_FROM irls-test-support)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  add_test(NAME ${name} COMMAND ${name})
endforeach()

target_sources(replay_test PRIVATE fuzz/targets.cpp)
if(IRLS_FUZZ)
  add_executable(irls-fuzz fuzz/main.cpp fuzz/targets.cpp)
  target_link_options(irls-fuzz PRIVATE -fsanitize=fuzzer)
else()
  add_library(irls-fuzz OBJECT EXCLUDE_FROM_ALL fuzz/main.cpp) # for clang-tidy
endif()
target_include_directories(irls-fuzz PRIVATE .)
target_link_libraries(irls-fuzz PRIVATE irls::irls)
add_dependencies(irls-fuzz irls-plugins)

# This builds programs of its own, which cannot load a sanitized library.
if(NOT IRLS_SANITIZE)
  add_test(NAME package_test COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/package/package_test.sh
    ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR})
endif()

if(IRLS_BUILD_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter)
  add_test(NAME python_test
    COMMAND Python::Interpreter -B -m pytest -q -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/tools/python)
  # CVXPY loads an OpenBLAS of its own, which would confuse the tests of ours.
  add_test(NAME cvxpy_test
    COMMAND Python::Interpreter -B -m pytest -q -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/tools/convex)
  add_test(NAME lint_test
    COMMAND Python::Interpreter -B -m pytest -q -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/tools/lint)
  set_tests_properties(python_test PROPERTIES ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/python)
  set_tests_properties(cvxpy_test PROPERTIES
    ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/python:${CMAKE_CURRENT_SOURCE_DIR}/tools/python)
endif()
