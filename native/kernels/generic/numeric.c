#define LANES 1
#define NUMERIC_KERNELS bp_numeric_generic
#include "native/kernels/numeric/kernels.h"
