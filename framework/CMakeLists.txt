# The vector kernels, which need neither Eigen nor the rest of the library.
file(GLOB kernels CONFIGURE_DEPENDS linalg/simd/*.cpp)
add_library(irls-kernels OBJECT ${kernels})
irls_target_defaults(irls-kernels)
set_target_properties(irls-kernels PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(irls-kernels PUBLIC . include)
target_link_libraries(irls-kernels PUBLIC hwy::hwy)

add_library(irls SHARED $<TARGET_OBJECTS:irls-kernels>)
add_library(irls::irls ALIAS irls)
irls_target_defaults(irls)
set_target_properties(irls PROPERTIES SOVERSION ${IRLS_ABI})

# Most of the compiler's time goes to templates, so each of these is one unit of compilation.
irls_add_unit(irls linalg FOLDERS base linalg EXCEPT "/simd/|/mpi_transport|/toml")
irls_add_unit(irls kit FOLDERS plugin kit compat/step.cpp EXCEPT "/splitting/|/row_mixture|/cosine_filter|/linearisation|/start_|/normal_matrix|/loss_step|/mm_estimate")
irls_add_unit(irls curves FOLDERS kit/linearisation.cpp kit/start_search.cpp kit/normal_matrix.cpp
  kit/loss_step.cpp kit/mm_estimate.cpp job/regression
  app/fitting.cpp app/pooling.cpp app/report/curves.cpp)
irls_add_unit(irls rows FOLDERS kit/row_mixture.cpp kit/cosine_filter.cpp)
set_source_files_properties(${PROJECT_BINARY_DIR}/units/rows.cpp PROPERTIES
  COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-fvect-cost-model=dynamic>)
set(splitting_parts kit/splitting/grouped_penalty.cpp kit/splitting/set_parts.cpp
  kit/splitting/spectral_parts.cpp kit/splitting/square_parts.cpp kit/splitting/symmetric_system.cpp)
irls_add_unit(irls parts_of_splitting FOLDERS ${splitting_parts})
irls_add_unit(irls splitting FOLDERS kit/splitting EXCEPT "/grouped_|_parts|/symmetric_")
irls_add_unit(irls engine FOLDERS engine)
irls_add_unit(irls attempts FOLDERS job/attempts compat EXCEPT "/compat/step")
irls_add_unit(irls io FOLDERS io EXCEPT "/io/array/|/tiff/|/hdf5/")
irls_add_unit(irls array_files FOLDERS io/array io/tiff io/hdf5)
irls_add_unit(irls job FOLDERS job app/tuning app/experiments app/report/pictures.cpp
  app/session.cpp EXCEPT "/attempts/|/compound/|/regression/|/stored/")
irls_add_unit(irls stored FOLDERS job/stored)
irls_add_unit(irls compound FOLDERS job/compound)
irls_add_unit(irls filling FOLDERS app/filling app/report/holes.cpp app/report/slices.cpp)
irls_add_unit(irls drawing FOLDERS app/drawing)
irls_add_unit(irls clerical FOLDERS config app/check app/report EXCEPT "/pictures|/holes|/slices|/curves")
# This comes last, since the linker keeps the first copy of a template.
irls_add_unit(irls toml UNOPTIMISED FOLDERS base/toml.cpp)

target_compile_features(irls PUBLIC cxx_std_20)
target_include_directories(irls PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include> PRIVATE .)

# Eigen's allocator depends on -march unless the alignment is fixed, and matrices cross library
# boundaries. Products go to BLAS, which picks its vector code at run time.
target_compile_definitions(irls PUBLIC EIGEN_MAX_ALIGN_BYTES=64 EIGEN_USE_BLAS)
file(CONFIGURE OUTPUT generated/version.hpp CONTENT "#define IRLS_VERSION \"${PROJECT_VERSION}\"\n")
target_include_directories(irls PRIVATE ${CMAKE_CURRENT_BINARY_DIR})

target_link_libraries(irls
  PUBLIC Eigen3::Eigen fmt::fmt PkgConfig::openblas
  PRIVATE Boost::headers FastFloat::fast_float hwy::hwy JPEG::JPEG PkgConfig::lapacke PkgConfig::libzip
          PkgConfig::libutf8proc PkgConfig::matio PNG::PNG pugixml::pugixml
          irls-hdf5 TBB::tbb TIFF::TIFF tomlplusplus::tomlplusplus ZLIB::ZLIB ${CMAKE_DL_LIBS})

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
  add_library(irls-mpi MODULE linalg/team/mpi_transport.cpp)
  irls_target_defaults(irls-mpi)
  target_include_directories(irls-mpi PRIVATE include)
  target_compile_definitions(irls-mpi PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
  target_link_libraries(irls-mpi PRIVATE MPI::MPI_C)
  set_target_properties(irls-mpi PROPERTIES PREFIX "" OUTPUT_NAME mpi
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/irls)
  install(TARGETS irls-mpi LIBRARY DESTINATION lib/irls)
endif()
