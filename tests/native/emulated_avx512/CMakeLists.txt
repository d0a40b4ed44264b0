# Builds the engine and its C tests with each *_avx512.c file compiled against SIMDe, and with a CPU
# probe that reports AVX-512. Every test that loops over the SIMD levels then covers those kernels.
# It shows that they give the right bytes, and nothing about their speed.
cmake_minimum_required(VERSION 3.26)
project(bloscpy_emulated_avx512 LANGUAGES C)

find_path(SIMDE_INCLUDE_DIR simde/x86/avx512.h)
if(NOT SIMDE_INCLUDE_DIR)
  message(FATAL_ERROR "The SIMDe headers are missing. On Debian, install libsimde-dev.")
endif()

cmake_path(SET root NORMALIZE ${PROJECT_SOURCE_DIR}/../../../)
set(BLOSCPY_PYTHON OFF)
set(BLOSCPY_TESTS ON)
enable_testing()
add_subdirectory(${root} engine)
get_directory_property(flags_avx2 DIRECTORY ${root} DEFINITION flags_avx2)

get_target_property(emulated engine SOURCES)
list(FILTER emulated INCLUDE REGEX "_avx512\\.c$")
set_property(SOURCE ${emulated} TARGET_DIRECTORY engine
             PROPERTY COMPILE_OPTIONS ${flags_avx2} -Wno-psabi "-include${PROJECT_SOURCE_DIR}/intrinsics.h")
set_property(SOURCE ${root}native/kernels/cpu.c TARGET_DIRECTORY engine
             PROPERTY COMPILE_DEFINITIONS bp_detect_features=bp_detect_real_features)
target_sources(engine PRIVATE emulated_cpu.c)
target_include_directories(engine SYSTEM PRIVATE ${SIMDE_INCLUDE_DIR})

add_executable(test_emulation test_emulation.c)
target_link_libraries(test_emulation PRIVATE engine)
add_test(NAME test_emulation COMMAND test_emulation)
