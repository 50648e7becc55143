# Installed with the package, so that a plugin outside the tree is built in the same way.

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
  if(NOT IRLS_SANITIZE) # whose runtime is in the program
    target_link_options(irls-${name} PRIVATE LINKER:--no-undefined)
  endif()
  set_target_properties(irls-${name} PROPERTIES PREFIX "" OUTPUT_NAME ${name})
endfunction()
