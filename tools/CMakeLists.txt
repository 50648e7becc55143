file(GLOB_RECURSE resources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} presets/* templates/*)
foreach(resource IN LISTS resources)
  configure_file(${resource} ${PROJECT_BINARY_DIR}/lib/irls/${resource} COPYONLY)
endforeach()

add_executable(irls-driver)
irls_add_unit(irls-driver driver UNOPTIMISED FOLDERS driver)
irls_target_defaults(irls-driver)
set_target_properties(irls-driver PROPERTIES OUTPUT_NAME irls INSTALL_RPATH $ORIGIN/../lib)
target_link_libraries(irls-driver PRIVATE
  irls::irls Boost::program_options nlohmann_json::nlohmann_json)
add_dependencies(irls-driver irls-plugins)
if(TARGET irls-mpi)
  add_dependencies(irls-driver irls-mpi)
endif()

if(NOT CMAKE_CROSSCOMPILING)
  add_custom_command(OUTPUT irls.1 irls.bash irls.fish DEPENDS irls-driver
    COMMAND irls-driver man > irls.1
    COMMAND irls-driver completion bash > irls.bash
    COMMAND irls-driver completion fish > irls.fish)
  add_custom_target(irls-help ALL DEPENDS irls.1)
endif()

add_executable(irls-fused-pass EXCLUDE_FROM_ALL benchmarks/fused_pass.cpp)
irls_target_defaults(irls-fused-pass)
irls_reuse_precompiled(irls-fused-pass)
target_link_libraries(irls-fused-pass PRIVATE irls::irls)

if(IRLS_BUILD_PYTHON)
  add_subdirectory(python)
endif()
