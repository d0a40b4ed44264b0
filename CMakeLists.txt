cmake_minimum_required(VERSION 3.26)
project(bloscpy LANGUAGES C)

option(BLOSCPY_PYTHON "Build the Python extension" ON)
option(BLOSCPY_TESTS "Build the C tests" OFF)
option(BLOSCPY_WERROR "Treat warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra $<$<BOOL:${BLOSCPY_WERROR}>:-Werror>)
include(cmake/Sanitizers.cmake)

file(GLOB_RECURSE engine_sources CONFIGURE_DEPENDS native/*.c codecs/*.c)
include(cmake/InstructionSets.cmake)
bloscpy_apply_instruction_sets(engine_sources)
include(cmake/BrotliDictionary.cmake)
bloscpy_embed_brotli_dictionary(engine_sources)

find_package(Threads REQUIRED)
add_library(engine STATIC ${engine_sources})
target_include_directories(engine PUBLIC ${PROJECT_SOURCE_DIR} native/include)
target_link_libraries(engine PUBLIC Threads::Threads m)
# Encoders decide by floating-point costs; fused multiply-add would make output depend on the CPU.
target_compile_options(engine PRIVATE -ffp-contract=off)
bloscpy_keep_jumps_off_boundaries(engine)
if(BLOSCPY_FUZZ)
  bloscpy_trace_coverage(engine)
endif()
include(cmake/BuildTime.cmake)
bloscpy_skip_idle_passes(engine)
bloscpy_hurry_unused_kernels()
bloscpy_precompile_intrinsics(engine)

if(BLOSCPY_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.SABIModule)
  set(generator ${PROJECT_SOURCE_DIR}/cmake/generate_binding.py)
  set(header ${PROJECT_SOURCE_DIR}/native/include/bloscpy.h)
  add_custom_command(
    OUTPUT binding.c
    COMMAND Python::Interpreter ${generator} ${header} binding.c
    DEPENDS ${generator} ${header})
  # A top-level module, so that the package also imports from the root of a checkout.
  Python_add_library(_bloscpy MODULE USE_SABI 3.11 WITH_SOABI binding.c)
  target_link_libraries(_bloscpy PRIVATE engine)
  target_compile_options(_bloscpy PRIVATE -Wno-unused-parameter -Wno-missing-field-initializers)
  install(TARGETS _bloscpy LIBRARY DESTINATION .)
endif()

if(BLOSCPY_TESTS)
  enable_testing()
  add_subdirectory(tests/native)
endif()

if(BLOSCPY_FUZZ)
  add_subdirectory(tests/fuzz)
endif()
