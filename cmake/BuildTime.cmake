# `pip install .` compiles the engine while its user waits. These settings shorten that wait.

# Passes of GCC that take about a fifth of its time here and make no loop faster. The loops that
# matter are already unrolled and vectorised in the source.
function(bloscpy_skip_idle_passes target)
  if(NOT CMAKE_C_COMPILER_ID STREQUAL "GNU")
    return()
  endif()
  target_compile_options(${target} PRIVATE
    -fno-gcse-after-reload -fno-ipa-cp-clone -fno-loop-unroll-and-jam -fno-peel-loops
    -fno-predictive-commoning -fno-split-loops -fno-split-paths -fno-tree-partial-pre
    --param=vect-epilogues-nomask=0)
  if(BLOSCPY_X86) # Every such CPU reorders instructions by itself.
    target_compile_options(${target} PRIVATE -fno-schedule-insns2)
  endif()
endfunction()

# Where nearly every CPU has numeric kernels of its own, the plain ones serve only the tests.
function(bloscpy_hurry_unused_kernels)
  if((BLOSCPY_X86 OR BLOSCPY_ARM OR (BLOSCPY_SIMD128 AND NOT BLOSCPY_RISCV)) AND CMAKE_BUILD_TYPE STREQUAL "Release")
    set_property(SOURCE ${PROJECT_SOURCE_DIR}/native/kernels/generic/numeric.c
                 APPEND PROPERTY COMPILE_OPTIONS -O1)
  endif()
endfunction()

# Reading <immintrin.h> takes longer than compiling most of the files that include it. So the AVX2
# files move to a library of their own, with the same options, for which it is precompiled.
# Call this once the target has all its options.
function(bloscpy_precompile_intrinsics target)
  # A compiler cache cannot store what uses a precompiled header.
  if(NOT BLOSCPY_X86 OR CMAKE_C_COMPILER_LAUNCHER)
    return()
  endif()
  get_target_property(others ${target} SOURCES)
  set(avx2_sources ${others})
  list(FILTER avx2_sources INCLUDE REGEX "_avx2\\.c$")
  list(FILTER others EXCLUDE REGEX "_avx2\\.c$")
  add_library(${target}_avx2 OBJECT ${avx2_sources})
  target_include_directories(${target}_avx2 PRIVATE $<TARGET_PROPERTY:${target},INCLUDE_DIRECTORIES>)
  target_compile_options(${target}_avx2 PRIVATE $<TARGET_PROPERTY:${target},COMPILE_OPTIONS>
                         ${flags_avx2})
  target_precompile_headers(${target}_avx2 PRIVATE <immintrin.h>)
  set_property(TARGET ${target} PROPERTY SOURCES ${others} $<TARGET_OBJECTS:${target}_avx2>)
endfunction()
