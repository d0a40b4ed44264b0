# The target `emulated` builds tests with each *_avx512.c file compiled against SIMDe, and with a CPU
# probe that reports AVX-512. These objects come before the engine's library, so the linker takes
# them instead of its own. It shows that the kernels give the right bytes, and nothing of their speed.
set(kernels ${engine_sources})
list(FILTER kernels INCLUDE REGEX "_avx512\\.c$")
set(probe ${PROJECT_SOURCE_DIR}/native/platform/cpu.c)
set_property(SOURCE ${kernels} PROPERTY COMPILE_OPTIONS ${flags_avx2} -Wno-psabi
             "-include${CMAKE_CURRENT_SOURCE_DIR}/intrinsics.h")
set_property(SOURCE ${probe} PROPERTY COMPILE_DEFINITIONS bp_detect_features=bp_detect_real_features)
add_library(emulation OBJECT ${kernels} ${probe} emulated_cpu.c)
target_link_libraries(emulation PUBLIC engine)

add_custom_target(emulated)
foreach(source test_emulation.c ../kernels/test_filter_kernels.c ../kernels/test_checksums.c
        ../digest.c)
  cmake_path(GET source STEM name)
  add_executable(emulated_${name} ${source})
  target_link_libraries(emulated_${name} PRIVATE emulation)
  add_dependencies(emulated emulated_${name})
endforeach()
