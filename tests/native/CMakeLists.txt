# Each test_*.c is a program that exits non-zero on failure.
file(GLOB test_sources CONFIGURE_DEPENDS */test_*.c)
list(FILTER test_sources EXCLUDE REGEX "/emulated_avx512/")
if(APPLE) # Its linker cannot wrap functions.
  list(FILTER test_sources EXCLUDE REGEX "test_allocation\\.c$")
endif()
foreach(source IN LISTS test_sources)
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE engine)
  add_test(NAME ${name} COMMAND ${name})
endforeach()
if(TARGET test_allocation)
  foreach(function malloc calloc realloc bp_allocate_aligned)
    target_link_options(test_allocation PRIVATE LINKER:-wrap,${function})
  endforeach()
endif()

add_executable(digest digest.c)
target_link_libraries(digest PRIVATE engine)

if(BLOSCPY_X86)
  add_subdirectory(emulated_avx512 EXCLUDE_FROM_ALL)
endif()
