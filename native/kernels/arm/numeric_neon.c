#define LANES 4
#define NUMERIC_KERNELS bp_numeric_neon
#include "native/kernels/numeric/kernels.h"
