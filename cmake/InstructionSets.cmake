# A source file's suffix names its instruction set. Only such files get -m flags, and their code runs
# only after native/platform/cpu.c has found the features, so one binary serves every CPU.
set(flags_sse2 -msse2)
set(flags_ssse3 -mssse3)
set(flags_sse42 -msse4.2 -mpclmul)
set(flags_avx2 ${flags_sse42} -mavx2 -mbmi -mbmi2 -mlzcnt -mpopcnt)
set(flags_vpclmul ${flags_avx2} -mvpclmulqdq)
set(flags_avx512 ${flags_vpclmul} -mavx512f -mavx512bw -mavx512vl -mavx512dq -mavx512vbmi
    -mavx512vbmi2 -mavx512vnni -mgfni)
set(flags_neon "")
set(flags_simd128 "")
set(flags_armcrc -march=armv8-a+crc)

include(CheckCCompilerFlag)
include(CheckCSourceCompiles)

# The compiler's macros tell the target, also when it is not the machine that builds.
function(bloscpy_check_target condition result)
  check_c_source_compiles("#if !(${condition})\n#error\n#endif\nint main(void) { return 0; }" ${result})
endfunction()

set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
set(all_sets sse2 ssse3 sse42 avx2 vpclmul avx512 neon armcrc simd128)
set(target_sets "")
bloscpy_check_target("__x86_64__" BLOSCPY_X86)
if(BLOSCPY_X86)
  set(target_sets sse2 ssse3 sse42 avx2 vpclmul avx512)
else()
  bloscpy_check_target("__AARCH64EL__" BLOSCPY_ARM)
  bloscpy_check_target("__i386__" BLOSCPY_I386)
  bloscpy_check_target("__wasm__" BLOSCPY_WASM)
  bloscpy_check_target("__powerpc64__" BLOSCPY_POWER)
  bloscpy_check_target("__s390x__" BLOSCPY_S390X)
  bloscpy_check_target("__riscv_xlen == 64" BLOSCPY_RISCV)
endif()

if(BLOSCPY_ARM)
  set(target_sets neon armcrc)
elseif(BLOSCPY_I386)
  # The x87 unit keeps extra digits, which would change what is written and read.
  add_compile_options(-msse2 -mfpmath=sse)
elseif(BLOSCPY_WASM OR BLOSCPY_POWER OR BLOSCPY_S390X OR BLOSCPY_RISCV)
  if(BLOSCPY_S390X)
    set(flags_simd128 -march=z14) # the first with vectors of 32-bit floats
  elseif(BLOSCPY_RISCV)
    set(flags_simd128 -march=rv64gcv)
  elseif(BLOSCPY_POWER AND CMAKE_C_COMPILER_ID STREQUAL "Clang")
    # Comparing vectors must give a vector, which clang has announced it may stop doing by default.
    add_compile_options(-faltivec-src-compat=mixed -Wno-deprecated-altivec-src-compat)
  endif()
  # Not every compiler has the instructions, and WebAssembly has them only with -msimd128.
  set(CMAKE_REQUIRED_INCLUDES ${PROJECT_SOURCE_DIR})
  list(JOIN flags_simd128 " " CMAKE_REQUIRED_FLAGS)
  check_c_source_compiles("
    #define BP_WITH_SIMD128 1
    #include \"native/kernels/simd128/primitives.h\"
    unsigned check(bp_bytes bytes) { return bp_top_bits(bp_look_up(bytes, bytes)); }" BLOSCPY_SIMD128)
  unset(CMAKE_REQUIRED_FLAGS)
  unset(CMAKE_REQUIRED_INCLUDES)
  if(BLOSCPY_SIMD128)
    set(target_sets simd128)
    add_compile_definitions(BP_WITH_SIMD128=1)
  endif()
endif()
unset(CMAKE_TRY_COMPILE_TARGET_TYPE)

# Windows aligns the stack to 16 bytes, and gcc spills wider vectors as if it were aligned further.
if(BLOSCPY_X86 AND WIN32 AND CMAKE_C_COMPILER_ID STREQUAL "GNU")
  add_compile_options(-Wa,-muse-unaligned-vector-move)
endif()

# Sets the flags of each file in the named list, and drops the files of other architectures.
function(bloscpy_apply_instruction_sets list_name)
  set(sources ${${list_name}})
  foreach(set IN LISTS all_sets)
    if(set IN_LIST target_sets)
      set(members ${sources})
      list(FILTER members INCLUDE REGEX "_${set}\\.c$")
      set_source_files_properties(${members} PROPERTIES COMPILE_OPTIONS "${flags_${set}}")
    else()
      list(FILTER sources EXCLUDE REGEX "_${set}\\.c$")
    endif()
  endforeach()
  set(${list_name} ${sources} PARENT_SCOPE)
endfunction()

# Intel's Skylake and its successors up to Comet Lake run a loop slowly if one of its jumps touches a
# 32-byte boundary. Padding avoids that. Clang takes the option itself; GCC hands it to the assembler.
function(bloscpy_keep_jumps_off_boundaries target)
  set(option -mbranches-within-32B-boundaries)
  if(CMAKE_C_COMPILER_ID STREQUAL "GNU")
    set(option "-Wa,${option}")
  endif()
  if(BLOSCPY_X86)
    check_c_compiler_flag("${option}" BLOSCPY_CAN_PAD_JUMPS)
  endif()
  if(BLOSCPY_CAN_PAD_JUMPS)
    target_compile_options(${target} PRIVATE "${option}")
  endif()
endfunction()
