#define LANES 4
#define NUMERIC_KERNELS bp_numeric_sse42
#include "native/kernels/numeric/kernels.h"
