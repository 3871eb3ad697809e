# The Debian package, which scripts/package makes.
set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR "")
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ
                                                WORLD_EXECUTE)
set(CPACK_PACKAGE_CONTACT "The hopcache maintainers <root@localhost>" CACHE STRING "The package's Maintainer field")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "overlay of active nodes that caches HTTP")
set(CPACK_PACKAGE_DESCRIPTION
    "Each node decides which pages to keep by a heuristic, in Lua or C++, that can be
replaced while it runs. A simulator scores the same heuristics against the
optimum. Headers and a CMake package for native heuristics are included.")

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION web)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "ca-certificates, passwd, procps")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "ansible-core, bash-completion, cmake, g++, libboost1.81-dev, logrotate, nftables, python3-networkx, python3-pandas")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
file(GLOB CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/deploy/packaging/debian/*)
# Only the package has files outside the prefix.
install(DIRECTORY deploy/packaging/etc/ DESTINATION /etc COMPONENT configuration EXCLUDE_FROM_ALL)
set(CPACK_INSTALL_CMAKE_PROJECTS ${PROJECT_BINARY_DIR} hopcache ALL / ${PROJECT_BINARY_DIR} hopcache configuration /)
include(CPack)
