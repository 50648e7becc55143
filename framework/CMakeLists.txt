file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(irls SHARED ${sources})
add_library(irls::irls ALIAS irls)
irls_target_defaults(irls)

target_compile_features(irls PUBLIC cxx_std_20)
target_include_directories(irls PUBLIC include PRIVATE .)

# Eigen's allocator depends on -march unless the alignment is fixed, and matrices cross library
# boundaries. Products go to BLAS, which picks its vector code at run time.
target_compile_definitions(irls
  PUBLIC EIGEN_MAX_ALIGN_BYTES=64 EIGEN_USE_BLAS
  PRIVATE IRLS_VERSION="${PROJECT_VERSION}")

target_link_libraries(irls
  PUBLIC Eigen3::Eigen fmt::fmt PkgConfig::openblas
  PRIVATE Boost::filesystem FastFloat::fast_float hwy::hwy PkgConfig::lapacke PkgConfig::libzip
          TBB::tbb tomlplusplus::tomlplusplus ${CMAKE_DL_LIBS})

# Processors without AVX2 get the portable loops.
set_source_files_properties(linalg/simd_passes.cpp PROPERTIES
  COMPILE_DEFINITIONS "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4)")
