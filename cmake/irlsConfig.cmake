# Gives the target irls::irls and the function irls_add_plugin.
include(CMakeFindDependencyMacro)
find_dependency(Eigen3 NO_MODULE)
find_dependency(fmt)
find_dependency(PkgConfig)
pkg_check_modules(openblas REQUIRED IMPORTED_TARGET openblas)

include(${CMAKE_CURRENT_LIST_DIR}/irlsTargets.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/Plugin.cmake)
