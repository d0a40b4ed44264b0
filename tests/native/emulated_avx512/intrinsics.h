/* Comes before each *_avx512.c file, and gives the AVX-512 intrinsics their portable SIMDe bodies.
 * Define here any intrinsic that a kernel needs and SIMDe 0.7.4 lacks. */
#pragma once

/* First, so that its declarations come before the macros that replace them. */
#include <immintrin.h>

#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#include <simde/x86/clmul.h>
#include <simde/x86/gfni.h>
