#define LANES 8
#define NUMERIC_KERNELS bp_numeric_avx2
#include "native/kernels/numeric/kernels.h"
