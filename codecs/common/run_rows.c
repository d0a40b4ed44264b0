#include "codecs/common/sequences.h"

#define TIMES4(...) __VA_ARGS__, __VA_ARGS__, __VA_ARGS__, __VA_ARGS__
#define ROW(byte) {TIMES4(TIMES4(TIMES4(byte)))}
#define ROWS4(first) ROW(first), ROW(first + 1), ROW(first + 2), ROW(first + 3)
#define ROWS16(first) ROWS4(first), ROWS4(first + 4), ROWS4(first + 8), ROWS4(first + 12)
#define ROWS64(first) ROWS16(first), ROWS16(first + 16), ROWS16(first + 32), ROWS16(first + 48)

const _Alignas(64) uint8_t bp_run_rows[256][BP_SHORT_MATCH] = {ROWS64(0), ROWS64(64), ROWS64(128),
                                                               ROWS64(192)};
