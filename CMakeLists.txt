cmake_minimum_required(VERSION 3.22)
project(irls VERSION 0.3.0 LANGUAGES C CXX)

option(IRLS_BUILD_TESTS "Build the test suite" ${PROJECT_IS_TOP_LEVEL})
option(IRLS_BUILD_PYTHON "Build the Python module" OFF)
option(IRLS_USE_MPI "Run under mpirun, if MPI is found" ON)
option(IRLS_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(IRLS_WERROR "Treat compiler warnings as errors" OFF)
option(IRLS_UNITY "Compile many files as one, which makes a clean build much quicker" ON)

# The library's SOVERSION is the ABI version that plugins are checked against.
file(STRINGS framework/include/irls/plugin/plugin.hpp IRLS_ABI REGEX "abi_version = ")
string(REGEX REPLACE ".* = ([0-9]+).*" "\\1" IRLS_ABI "${IRLS_ABI}")

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  find_program(CCACHE ccache)
  if(CCACHE)
    set(CMAKE_CXX_COMPILER_LAUNCHER env
      CCACHE_SLOPPINESS=pch_defines,time_macros,include_file_mtime,include_file_ctime
      CCACHE_INODECACHE=1 CCACHE_DEPEND=1 ${CCACHE})
    add_compile_options($<$<CXX_COMPILER_ID:GNU>:-fpch-preprocess>)
  endif()
  # GCC otherwise spends a sixth of its time collecting garbage, to save a gigabyte.
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=1000000>)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  # The hot loops are vectorised by hand or in BLAS, so -O3 would only slow the build.
  string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")
endif()

# The build tree has the layout of an install: the library finds its plugins and presets beside it.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(IRLS_PLUGIN_FOLDER ${PROJECT_BINARY_DIR}/lib/irls/plugins)

if(IRLS_SANITIZE)
  set(IRLS_UNITY OFF) # Only the parsers report their coverage.
  include(cmake/Sanitize.cmake)
endif()
include(cmake/Dependencies.cmake)
include(cmake/Plugin.cmake)
include(cmake/Targets.cmake)

add_subdirectory(framework)
add_custom_target(irls-plugins)
irls_add_shipped_plugins(UNIT parts FOLDERS operators weights plugins/regularisers plugins/smoothing
  plugins/constraints)
irls_add_shipped_plugins(UNIT transforms FOLDERS plugins/transforms)
irls_add_shipped_plugins(UNIT steps FOLDERS plugins/steps)
irls_add_shipped_plugins(UNIT checks FOLDERS plugins/checks plugins/noise plugins/losses)
irls_add_shipped_plugins(UNIT learners FOLDERS plugins/learners)
foreach(unit irls-transforms-unit irls-learners-unit) # GCC would not vectorise their loops at -O2.
  if(TARGET ${unit})
    target_compile_options(${unit} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fvect-cost-model=dynamic>)
  endif()
endforeach()
add_subdirectory(tools)
if(IRLS_FUZZ)
  irls_cover_parsers()
endif()
include(cmake/Install.cmake)

if(IRLS_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
