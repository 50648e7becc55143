# The installed tree is relocatable: everything finds the rest by relative paths.
include(CMakePackageConfigHelpers)

if(SKBUILD)
  set(namelink NAMELINK_SKIP) # A wheel holds no links, and would get a second copy.
endif()
install(TARGETS irls EXPORT irlsTargets LIBRARY DESTINATION lib ${namelink})
install(TARGETS irls-driver RUNTIME DESTINATION bin)
install(DIRECTORY framework/include/ DESTINATION include)
install(DIRECTORY tools/presets tools/templates DESTINATION lib/irls)
install(DIRECTORY tools/examples tools/tutorial DESTINATION share/irls)
if(TARGET irls-help)
  install(FILES ${PROJECT_BINARY_DIR}/tools/irls.1 DESTINATION share/man/man1)
  install(FILES ${PROJECT_BINARY_DIR}/tools/irls.bash DESTINATION share/bash-completion/completions
    RENAME irls)
  install(FILES ${PROJECT_BINARY_DIR}/tools/irls.fish DESTINATION share/fish/vendor_completions.d)
endif()
install(FILES LICENSE DESTINATION share/doc/irls)

write_basic_package_version_file(irlsConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT irlsTargets NAMESPACE irls:: DESTINATION lib/cmake/irls)
install(FILES cmake/irlsConfig.cmake cmake/Plugin.cmake
  ${PROJECT_BINARY_DIR}/irlsConfigVersion.cmake DESTINATION lib/cmake/irls)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_STRIP_FILES ON)
  set(CPACK_PACKAGE_CONTACT "The irls contributors")
  set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Structured matrix recovery by reweighted least squares")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION math)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  # What the headers and find_package(irls) need.
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libeigen3-dev, libfmt-dev, libopenblas-dev, pkgconf")
  include(CPack)
endif()
