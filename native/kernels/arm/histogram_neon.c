#include <arm_neon.h>

#define LANES 4
#define KERNEL(name) name##_neon
#include "native/kernels/histogram_template.h"

BP_INLINE bool any_set(integers vector) {
    return vmaxvq_u32((uint32x4_t)vector) != 0;
}
