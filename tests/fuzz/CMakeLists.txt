# The libFuzzer targets. The libraries that they compare with are for these tests alone.
find_package(ZLIB REQUIRED)
find_library(BROTLI_DECODER brotlidec REQUIRED)

add_library(fuzz_support STATIC support.c references.c)
target_link_libraries(fuzz_support PUBLIC engine ZLIB::ZLIB ${BROTLI_DECODER} ${CMAKE_DL_LIBS})

add_executable(write_seeds write_seeds.c)
target_link_libraries(write_seeds PRIVATE fuzz_support)
add_custom_target(fuzzers DEPENDS write_seeds)

# One source serves the five decoders.
function(add_fuzzer name source)
  add_executable(fuzz_${name} ${source})
  target_compile_definitions(fuzz_${name} PRIVATE ${ARGN})
  target_link_libraries(fuzz_${name} PRIVATE fuzz_support)
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  add_dependencies(fuzzers fuzz_${name})
endfunction()

add_fuzzer(blosclz stream.c CODEC=BP_BLOSCLZ)
add_fuzzer(lz4 stream.c CODEC=BP_LZ4)
add_fuzzer(inflate stream.c CODEC=BP_ZLIB)
add_fuzzer(brotli stream.c CODEC=BP_BROTLI)
add_fuzzer(zstd stream.c CODEC=BP_ZSTD)
add_fuzzer(numeric numeric.c)
add_fuzzer(chunk chunk.c)
add_fuzzer(round_trip round_trip.c)
