# Turns the Brotli dictionary into a C array, and adds that source file to the named list.
function(bloscpy_embed_brotli_dictionary list_name)
  set(data ${PROJECT_SOURCE_DIR}/codecs/brotli/dictionary.bin)
  set(source ${PROJECT_BINARY_DIR}/brotli_dictionary.c)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${data})
  file(READ ${data} digits HEX)
  string(REPEAT "." 64 one_line)
  string(REGEX REPLACE "${one_line}" "\\0\n" lines "${digits}")
  string(REGEX REPLACE "[0-9a-f][0-9a-f]" "0x\\0," bytes "${lines}")
  file(CONFIGURE OUTPUT ${source} CONTENT
       "#include \"codecs/brotli/dictionary.h\"\nconst uint8_t br_dictionary[] = {\n${bytes}};\n")
  set(${list_name} ${${list_name}} ${source} PARENT_SCOPE)
endfunction()
