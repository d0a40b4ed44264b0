/* What each level tries. The format is the same for all. */
#pragma once

#include "native/platform/portable.h"

typedef struct {
    bool codes_symbols;     /* entropy coding; without it, residuals are only packed */
    bool tries_fixed_point; /* for floats that cross zero or span several exponents */
    bool tries_everything;  /* encodes in full what a sample leaves in doubt */
    uint16_t value_sample;  /* values looked at to choose a map */
    uint16_t windows;       /* stretches looked at to choose a predictor */
    uint16_t class_sample;  /* groups looked at to choose the classes */
    uint8_t single_toll;    /* the 256ths of the size that a symbol for each residual must save */
    uint8_t pass_toll;      /* the 256ths of the size that each step of prediction must save */
    uint8_t most_taps;      /* with fitted weights; 0 for plain differences alone */
    uint8_t near_reach;     /* the longest of the short lags, which decode serially */
    uint8_t near_toll;      /* the 256ths of the size that those must save */
    uint8_t sideways;       /* a copy may come from this far to the side of the value above */
    uint8_t match_toll;     /* the 256ths of the size that copies must promise to save */
    uint32_t block_values;  /* in a block of the default size */
} bp_numeric_effort;

const bp_numeric_effort *bp_numeric_effort_at(int clevel);
