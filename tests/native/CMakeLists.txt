# Each test_*.c is a program that exits non-zero on failure.
file(GLOB test_sources CONFIGURE_DEPENDS test_*.c)
foreach(source IN LISTS test_sources)
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE engine)
  add_test(NAME ${name} COMMAND ${name})
endforeach()
