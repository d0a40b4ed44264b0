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
set(flags_armcrc -march=armv8-a+crc)

set(x86_sets sse2 ssse3 sse42 avx2 vpclmul avx512)
set(arm_sets neon armcrc)

include(CheckCCompilerFlag)
include(CheckSymbolExists)
check_symbol_exists(__x86_64__ "" BLOSCPY_X86)
check_symbol_exists(__aarch64__ "" BLOSCPY_ARM)

# Sets the flags of each file in the named list, and drops the files of other architectures.
function(bloscpy_apply_instruction_sets list_name)
  set(sources ${${list_name}})
  foreach(set IN LISTS x86_sets arm_sets)
    if((BLOSCPY_X86 AND set IN_LIST x86_sets) OR (BLOSCPY_ARM AND set IN_LIST arm_sets))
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
