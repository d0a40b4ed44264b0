#define LANES 4
#define NUMERIC_KERNELS bp_numeric_simd128
#include "native/kernels/numeric/kernels.h"
