/* WebAssembly chooses its vectors when it is compiled, so they need no table. */
#if defined(__wasm_simd128__)
#define LANES 4
#else
#define LANES 1
#endif
#define NUMERIC_KERNELS bp_numeric_generic
#include "native/kernels/numeric/kernels.h"
