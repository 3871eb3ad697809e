# What the lab needs to read GraphML and compressed files.
find_package(pugixml REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(zstd REQUIRED IMPORTED_TARGET libzstd)
target_link_libraries(lab PUBLIC pugixml::pugixml ZLIB::ZLIB PkgConfig::zstd)
