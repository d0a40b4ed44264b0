# A toolchain file for WebAssembly, with clang, lld and wasi-libc as Debian packages them.
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_SYSTEM_PROCESSOR wasm32)
if(NOT CMAKE_C_COMPILER)
  set(CMAKE_C_COMPILER clang)
endif()
set(CMAKE_C_COMPILER_TARGET wasm32-wasi)
# Chrome 75, Firefox 79 and Safari 15 have these. Newer compilers would assume more by themselves.
set(CMAKE_C_FLAGS_INIT "-mcpu=mvp -msign-ext -mnontrapping-fptoint")
# Strength reduction hides that addresses cannot wrap, and then no offset is folded into an access.
string(APPEND CMAKE_C_FLAGS_INIT " -mllvm -disable-lsr")
# V8 unrolls small loops by itself, so copies of them would only lengthen the download.
string(APPEND CMAKE_C_FLAGS_INIT " -mllvm -unroll-runtime=false -mllvm -unroll-allow-partial=false")
