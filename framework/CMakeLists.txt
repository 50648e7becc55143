file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX /mpi_transport.cpp$)
add_library(irls SHARED ${sources})
add_library(irls::irls ALIAS irls)
irls_target_defaults(irls)

target_compile_features(irls PUBLIC cxx_std_20)
target_include_directories(irls PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include> PRIVATE .)

# Eigen's allocator depends on -march unless the alignment is fixed, and matrices cross library
# boundaries. Products go to BLAS, which picks its vector code at run time.
target_compile_definitions(irls PUBLIC EIGEN_MAX_ALIGN_BYTES=64 EIGEN_USE_BLAS)
set_source_files_properties(core/version.cpp PROPERTIES
  COMPILE_DEFINITIONS IRLS_VERSION="${PROJECT_VERSION}")

target_link_libraries(irls
  PUBLIC Eigen3::Eigen fmt::fmt PkgConfig::openblas
  PRIVATE Boost::filesystem FastFloat::fast_float hwy::hwy PkgConfig::lapacke PkgConfig::libzip
          PkgConfig::matio nlohmann_json::nlohmann_json PNG::PNG TBB::tbb
          tomlplusplus::tomlplusplus ZLIB::ZLIB ${CMAKE_DL_LIBS})

# Processors without AVX2 get the portable loops.
set_source_files_properties(simd/gram.cpp simd/sweep.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON
  COMPILE_DEFINITIONS "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4)")
# The TOML parser is slow to optimise and reads a few lines.
set_source_files_properties(config/toml.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON COMPILE_OPTIONS -O0)

file(CONFIGURE OUTPUT empty.cpp CONTENT "")
add_library(irls-precompiled OBJECT ${CMAKE_CURRENT_BINARY_DIR}/empty.cpp)
irls_target_defaults(irls-precompiled)
target_compile_options(irls-precompiled PRIVATE -fPIC)
target_compile_definitions(irls-precompiled PRIVATE
  $<TARGET_PROPERTY:irls,INTERFACE_COMPILE_DEFINITIONS>)
target_link_libraries(irls-precompiled PRIVATE Eigen3::Eigen fmt::fmt)
target_precompile_headers(irls-precompiled PRIVATE ${PROJECT_SOURCE_DIR}/cmake/precompiled.hpp)
irls_reuse_precompiled(irls)

if(MPI_C_FOUND)
  add_library(irls-mpi MODULE team/mpi_transport.cpp)
  irls_target_defaults(irls-mpi)
  target_include_directories(irls-mpi PRIVATE include)
  target_compile_definitions(irls-mpi PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
  target_link_libraries(irls-mpi PRIVATE MPI::MPI_C)
  set_target_properties(irls-mpi PROPERTIES PREFIX "" OUTPUT_NAME mpi
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/irls)
  install(TARGETS irls-mpi LIBRARY DESTINATION lib/irls)
endif()
