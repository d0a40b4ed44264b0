#define LANES 1
#define KERNEL(name) name##_generic
#include "native/kernels/histogram_template.h"

BP_INLINE bool any_set(integers vector) {
    return vector[0] != 0;
}
