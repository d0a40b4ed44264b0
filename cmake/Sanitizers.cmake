# Checked builds. Any report stops the program.
set(BLOSCPY_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined or thread")
option(BLOSCPY_FUZZ "Build the libFuzzer targets, with clang" OFF)

if(BLOSCPY_SANITIZE)
  set(CMAKE_C_FLAGS_RELEASE "-O1 -g1 -fno-omit-frame-pointer")
  add_compile_options(-fsanitize=${BLOSCPY_SANITIZE} -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${BLOSCPY_SANITIZE})
  # Forced inlining copies each check into every use of a template, and the build takes minutes.
  add_compile_definitions(always_inline=unused)
  if(BLOSCPY_SANITIZE MATCHES address)
    add_compile_definitions(BP_ADDRESS_SANITIZER)
  endif()
endif()

# Tracing comparisons helps a fuzzer through headers, but makes the inner loops several times slower.
function(bloscpy_trace_coverage target)
  target_compile_options(${target} PRIVATE -fsanitize-coverage=inline-8bit-counters,pc-table)
  get_target_property(parsers ${target} SOURCES)
  list(FILTER parsers INCLUDE REGEX "/native/(chunk/(header|reader|checksums)|nd/stored_chunk)\\.c$")
  set_property(SOURCE ${parsers} APPEND PROPERTY COMPILE_OPTIONS -fsanitize-coverage=trace-cmp)
endfunction()
