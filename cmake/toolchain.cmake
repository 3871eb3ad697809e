set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# Reading the libraries' headers is most of compiling and of linting, so a folder's sources are taken in batches.
# Two of them can therefore not give the same name to different things, even in an unnamed namespace.
option(CMAKE_UNITY_BUILD "Compile each folder's sources in batches" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 14)

# The build tree is laid out like an installation, so both run from any folder.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(CMAKE_BUILD_RPATH_USE_ORIGIN ON)
set(CMAKE_INSTALL_RPATH "$ORIGIN/../lib:$ORIGIN:$ORIGIN/..")

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1 ${CCACHE})
endif()

# Designated initialisers leave out the members whose defaults will do, which -Wextra would object to.
# The last warning takes each source of a batch for a header.
set(HOPCACHE_WARNINGS -Wall -Wextra -Wconversion -Werror -Wno-missing-field-initializers -Wno-subobject-linkage)
if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  # Only the fuzzers are built with it, and its warnings are not GCC's.
  set(HOPCACHE_WARNINGS "")
endif()
add_compile_options(-fno-semantic-interposition -fno-plt)
add_link_options(LINKER:--as-needed)

# For what is never installed.
find_program(MOLD mold)
if(MOLD)
  set(HOPCACHE_QUICK_LINKER -fuse-ld=mold)
endif()

if(HOPCACHE_SANITIZERS)
  add_compile_options(-fsanitize=${HOPCACHE_SANITIZERS} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${HOPCACHE_SANITIZERS} ${HOPCACHE_QUICK_LINKER})
endif()
