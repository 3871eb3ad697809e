# What the lab needs to read GraphML, dates and compressed files.
find_package(pugixml REQUIRED)
find_package(date REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(zstd REQUIRED IMPORTED_TARGET libzstd)
find_package(LibLZMA REQUIRED)
find_package(BZip2 REQUIRED)
target_link_libraries(lab PUBLIC pugixml::pugixml ZLIB::ZLIB PkgConfig::zstd LibLZMA::LibLZMA BZip2::BZip2 PRIVATE date::date)
