# The two binaries and their module. `make wasm` drives this; `engine` is the plain build.
set(BLOSCPY_ZSTD_SOURCE "" CACHE PATH "The folder with libzstd's single source file, zstd.c")
option(BLOSCPY_WASM_NAMES "Keep the names of functions, for a profiler" OFF)

# The engine gives libzstd's encoder no dictionary and one piece of input. The searches for other
# cases would double its size, so they are struck from its tables.
set(unused_search "ZSTD_COMPRESSBLOCK_[A-Z0-9]+_(DICTMATCHSTATE|DEDICATEDDICTSEARCH|EXTDICT)(_ROW)?")
# libzstd gives up a word short of the end of its output. That must be 8 bytes here too, or a stream
# that barely fits would be kept where a 64-bit host stores it raw.
set(word_size "sizeof\\(bitC->bitContainer(\\[0\\])?\\)")
add_custom_command(
  OUTPUT zstd_adapted.c
  COMMAND sed -E -e "s/^(#define ${unused_search}) .*/\\1 NULL/"
          -e "s/(dstCapacity (-|<=)) ${word_size}/\\1 8/" ${BLOSCPY_ZSTD_SOURCE}/zstd.c > zstd_adapted.c
  DEPENDS ${BLOSCPY_ZSTD_SOURCE}/zstd.c
  VERBATIM)
# It has no code for SIMD128, so one copy serves both binaries.
add_library(zstd OBJECT libzstd.c)
set_property(SOURCE libzstd.c PROPERTY OBJECT_DEPENDS ${CMAKE_CURRENT_BINARY_DIR}/zstd_adapted.c)
target_include_directories(zstd PRIVATE ${PROJECT_SOURCE_DIR})
target_include_directories(zstd SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR} ${BLOSCPY_ZSTD_SOURCE})
target_compile_options(zstd PRIVATE -O2)

get_target_property(plain_sources engine SOURCES)
list(TRANSFORM plain_sources PREPEND ${PROJECT_SOURCE_DIR}/ REGEX "^[^/]")
file(GLOB_RECURSE simd_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/native/*_simd128.c)
list(FILTER plain_sources EXCLUDE REGEX "/kernels/generic/numeric\\.c$")
# Beside the vector kernels, the plain ones see only the last few items of a block, or nothing.
set(overshadowed ${plain_sources})
list(FILTER overshadowed INCLUDE REGEX "/kernels/generic/(filters|histogram|match)\\.c$")
set_property(SOURCE ${overshadowed} PROPERTY COMPILE_OPTIONS -O2 -fno-vectorize)
add_library(engine_simd128 STATIC ${plain_sources} ${simd_sources})
target_include_directories(engine_simd128 PUBLIC $<TARGET_PROPERTY:engine,INCLUDE_DIRECTORIES>)
target_compile_definitions(engine_simd128 PUBLIC BP_WITH_SIMD128=1)
target_compile_options(engine_simd128 PRIVATE $<TARGET_PROPERTY:engine,COMPILE_OPTIONS>
                       PUBLIC -msimd128)

set_property(SOURCE memory.c PROPERTY COMPILE_OPTIONS -fno-builtin -mbulk-memory -fno-unroll-loops)

# The stack lies first and the memory ends short of 4 GiB. So a stack that overflows wraps around to
# addresses that cannot exist, and traps. It is as large as that of a native worker thread.
math(EXPR stack_bytes "2 << 20")
math(EXPR most_bytes "4080 << 20")

function(bloscpy_add_binary name engine)
  add_executable(${name} entry.c memory.c)
  set_property(TARGET ${name} PROPERTY SUFFIX .wasm)
  target_link_libraries(${name} PRIVATE ${engine} zstd)
  target_link_options(${name} PRIVATE -mexec-model=reactor -Qunused-arguments
    LINKER:--stack-first,-z,stack-size=${stack_bytes},--max-memory=${most_bytes}
    LINKER:--compress-relocations,$<IF:$<BOOL:${BLOSCPY_WASM_NAMES}>,--strip-debug,--strip-all>)
  install(TARGETS ${name} DESTINATION .)
endfunction()
bloscpy_add_binary(bloscpy-plain engine)
bloscpy_add_binary(bloscpy-simd128 engine_simd128)

install(FILES bloscpy.js package.json ${PROJECT_SOURCE_DIR}/LICENSE
              ${PROJECT_SOURCE_DIR}/LICENSE-brotli-dictionary DESTINATION .)
install(FILES ${BLOSCPY_ZSTD_SOURCE}/LICENSE DESTINATION . RENAME LICENSE-zstd)
install(FILES /usr/share/doc/wasi-libc/copyright DESTINATION . RENAME LICENSE-wasi-libc OPTIONAL)
