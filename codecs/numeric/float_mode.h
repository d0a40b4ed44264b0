/* The format's arithmetic is IEEE 754 with rounding to nearest and with subnormals. A caller, or a
 * library built with -ffast-math, may have set the thread to something else, so the codec sets the
 * default mode while it runs. The work in between must be a call that is not inlined. */
#pragma once

#include "native/platform/portable.h"

#if defined(BP_X86)
#include <xmmintrin.h>

typedef unsigned bp_float_mode;

BP_INLINE bp_float_mode bp_use_default_floats(void) {
    enum { ALL_EXCEPTIONS_MASKED = 0x1F80 };
    bp_float_mode before = _mm_getcsr();
    _mm_setcsr(ALL_EXCEPTIONS_MASKED);
    return before;
}

BP_INLINE void bp_restore_floats(bp_float_mode before) {
    _mm_setcsr(before);
}

#elif defined(__wasm__)
/* WebAssembly has one mode only. */
typedef int bp_float_mode;

BP_INLINE bp_float_mode bp_use_default_floats(void) {
    return 0;
}

BP_INLINE void bp_restore_floats(bp_float_mode before) {
    (void)before;
}

#else
#include <fenv.h>
#include <float.h>

#if FLT_EVAL_METHOD != 0
#error "the numeric codec needs arithmetic without excess precision; on x86, -mfpmath=sse -msse2"
#endif

typedef fenv_t bp_float_mode;

BP_INLINE bp_float_mode bp_use_default_floats(void) {
    bp_float_mode before;
    fegetenv(&before);
    fesetenv(FE_DFL_ENV);
    return before;
}

BP_INLINE void bp_restore_floats(bp_float_mode before) {
    fesetenv(&before);
}
#endif
