find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)

if(Python_SOABI MATCHES "^cpython-[0-9]+-") # A free-threaded Python has no stable ABI.
  Python_add_library(irls-python MODULE)
  target_compile_definitions(irls-python PRIVATE Py_LIMITED_API=0x030A0000)
  set_target_properties(irls-python PROPERTIES SUFFIX .abi3.so)
  # Python would prefer a module that an older checkout built.
  file(REMOVE ${PROJECT_BINARY_DIR}/python/irls/_core.${Python_SOABI}.so)
else()
  Python_add_library(irls-python MODULE WITH_SOABI)
endif()
irls_add_unit(irls-python python FOLDERS core.cpp bind_*.cpp)
irls_target_defaults(irls-python)
target_link_libraries(irls-python PRIVATE irls::irls)
# It only passes data along.
target_compile_options(irls-python PRIVATE -O1)
add_dependencies(irls-python irls-plugins)

# The package is also laid out in the build tree, for the tests.
set(package ${PROJECT_BINARY_DIR}/python/irls)
set_target_properties(irls-python PROPERTIES
  OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package} INSTALL_RPATH $ORIGIN/lib)
file(MAKE_DIRECTORY ${package})
file(GLOB files CONFIGURE_DEPENDS irls/*.py irls/*.pyi irls/py.typed)
foreach(file IN LISTS files)
  configure_file(${file} ${package}/ COPYONLY)
endforeach()

if(SKBUILD)
  install(TARGETS irls-python LIBRARY DESTINATION .)
endif()
