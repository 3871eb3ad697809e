install(TARGETS hopcache RUNTIME DESTINATION bin)
install(TARGETS cache proxy LIBRARY DESTINATION lib/hopcache)
install(TARGETS hopcache-core hopcache-io hopcache-client EXPORT hopcache LIBRARY DESTINATION lib)
install(EXPORT hopcache NAMESPACE hopcache:: FILE hopcache-targets.cmake DESTINATION lib/cmake/hopcache)
include(CMakePackageConfigHelpers)
write_basic_package_version_file(hopcache-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/hopcache-config.cmake ${PROJECT_BINARY_DIR}/hopcache-config-version.cmake cmake/extension.map
        DESTINATION lib/cmake/hopcache)
install(DIRECTORY capsules/heuristics DESTINATION share/hopcache)
install(DIRECTORY rules/shipped/ DESTINATION share/hopcache/rules)
install(DIRECTORY python/hopcache DESTINATION lib/python3/dist-packages PATTERN __pycache__ EXCLUDE)

install(DIRECTORY released/include/ DESTINATION include/hopcache)

# The manual page is made from what the program says to --help.
set(manual ${PROJECT_BINARY_DIR}/hopcache.1.gz)
install(CODE "execute_process(COMMAND_ERROR_IS_FATAL ANY COMMAND [[${PROJECT_SOURCE_DIR}/deploy/packaging/make-manual]]
                                      [[$<TARGET_FILE:hopcache>]] [[${manual}]])")
install(FILES ${manual} DESTINATION share/man/man1)
install(FILES deploy/packaging/completion.bash DESTINATION share/bash-completion/completions RENAME hopcache)

install(FILES deploy/packaging/hopcache@.service DESTINATION lib/systemd/system)
install(PROGRAMS deploy/packaging/service DESTINATION lib/hopcache)
install(DIRECTORY deploy/roles DESTINATION share/hopcache/deploy)
install(FILES deploy/playbook.yml deploy/intercept.nft DESTINATION share/hopcache/deploy)
install(FILES README.md DESTINATION share/doc/hopcache)
install(DIRECTORY docs examples DESTINATION share/doc/hopcache REGEX "/examples/(demo|CMakeLists.txt)$|[.]keys$" EXCLUDE)

include(cmake/package.cmake)
