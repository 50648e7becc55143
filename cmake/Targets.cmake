# Settings shared by every target of the project. Symbols are hidden so that the linker never
# shares an inline function between libraries built for different processors.
function(irls_target_defaults target)
  set_target_properties(${target} PROPERTIES
    CXX_STANDARD 20
    CXX_EXTENSIONS OFF
    CXX_VISIBILITY_PRESET hidden
    VISIBILITY_INLINES_HIDDEN ON)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow
    -Wno-missing-field-initializers $<$<BOOL:${IRLS_WERROR}>:-Werror>)
endfunction()

# irls_add_plugin(NAME SOURCE...) builds the plugin library NAME.so.
function(irls_add_plugin name)
  add_library(irls-${name} MODULE ${ARGN})
  irls_target_defaults(irls-${name})
  target_link_libraries(irls-${name} PRIVATE irls::irls)
  target_link_options(irls-${name} PRIVATE LINKER:--no-undefined)
  set_target_properties(irls-${name} PROPERTIES PREFIX "" OUTPUT_NAME ${name})
endfunction()

# Lets one of the project's own targets share the precompiled headers, which needs the same flags.
function(irls_reuse_precompiled target)
  target_compile_options(${target} PRIVATE -fPIC)
  target_precompile_headers(${target} REUSE_FROM irls-precompiled)
endfunction()

# Each source file in the given folders is one plugin, and so is each subfolder:
# log_det.cpp becomes log-det.so.
function(irls_add_shipped_plugins)
  add_custom_target(irls-plugins)
  foreach(folder IN LISTS ARGN)
    file(GLOB members CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${folder}/*)
    foreach(member IN LISTS members)
      if(IS_DIRECTORY ${member})
        file(GLOB sources CONFIGURE_DEPENDS ${member}/*.cpp)
      elseif(member MATCHES "\\.cpp$")
        set(sources ${member})
      else()
        continue()
      endif()
      cmake_path(GET member STEM name)
      string(REPLACE "_" "-" name ${name})
      irls_add_plugin(${name} ${sources})
      irls_reuse_precompiled(irls-${name})
      set_target_properties(irls-${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${IRLS_PLUGIN_FOLDER})
      add_dependencies(irls-plugins irls-${name})
    endforeach()
  endforeach()
endfunction()
