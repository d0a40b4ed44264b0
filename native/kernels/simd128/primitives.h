/* All that differs between the 128-bit vectors of Power, s390x, RISC-V and WebAssembly. The
 * compiler's own vector types give the rest. BP_HAS_SIMD128 tells whether the including file is
 * compiled for one of them.
 *
 *   bp_look_up(table, index)   table[index] for an index below 16, and 0 for one of 128 or more
 *   bp_top_bits(bytes)         bit i is the top bit of byte i
 *   bp_any_set(bytes)          whether any bit is set
 *
 * Bytes are numbered as they lie in memory, whatever the CPU's byte order. */
#pragma once

#include "native/platform/portable.h"

#if defined(__wasm_simd128__) || (defined(__POWER8_VECTOR__) && !BP_BIG_ENDIAN) ||                 \
    (defined(__s390x__) && defined(__VX__)) ||                                                     \
    (defined(__riscv_vector) && defined(BP_WITH_SIMD128))
#define BP_HAS_SIMD128 1

typedef uint8_t bp_bytes __attribute__((vector_size(16)));
typedef int8_t bp_signed_bytes __attribute__((vector_size(16)));
typedef uint64_t bp_halves __attribute__((vector_size(16)));

BP_INLINE bp_bytes bp_load_bytes(const void *at) {
    bp_bytes bytes;
    memcpy(&bytes, at, sizeof bytes);
    return bytes;
}

BP_INLINE void bp_store_bytes(void *at, bp_bytes bytes) {
    memcpy(at, &bytes, sizeof bytes);
}

#if defined(__wasm_simd128__)
#include <wasm_simd128.h>

BP_INLINE bp_bytes bp_look_up(bp_bytes table, bp_bytes index) {
    return (bp_bytes)wasm_i8x16_swizzle((v128_t)table, (v128_t)index);
}
BP_INLINE uint32_t bp_top_bits(bp_bytes bytes) {
    return (uint32_t)wasm_i8x16_bitmask((v128_t)bytes);
}
BP_INLINE bool bp_any_set(bp_bytes bytes) {
    return wasm_v128_any_true((v128_t)bytes);
}

#elif defined(__riscv_vector)
#include <riscv_vector.h>

/* The intrinsics take vectors of unknown length. The compiler drops these trips through memory. */
BP_INLINE vuint8m1_t bp_to_register(bp_bytes bytes) {
    return __riscv_vle8_v_u8m1((const uint8_t *)&bytes, 16);
}

/* A register may have more than 128 bytes, so the zeros must be asked for. */
BP_INLINE bp_bytes bp_look_up(bp_bytes table, bp_bytes index) {
    bp_bytes found;
    __riscv_vse8_v_u8m1((uint8_t *)&found,
                        __riscv_vrgather_vv_u8m1(bp_to_register(table), bp_to_register(index), 16),
                        16);
    return found & (bp_bytes)((bp_signed_bytes)index >= 0);
}
BP_INLINE uint32_t bp_top_bits(bp_bytes bytes) {
    uint8_t bits[2];
    __riscv_vsm_v_b8(bits, __riscv_vmsgtu_vx_u8m1_b8(bp_to_register(bytes), 127, 16), 16);
    return bp_load16(bits);
}
BP_INLINE bool bp_any_set(bp_bytes bytes) {
    return __riscv_vfirst_m_b8(__riscv_vmsne_vx_u8m1_b8(bp_to_register(bytes), 0, 16), 16) >= 0;
}

#else
/* Power and s390x have the same two instructions: one picks bytes by the low five bits of each
 * index, and one picks bits. Builtins stand in for <altivec.h> and <vecintrin.h>, which would take
 * the names `bool` and `vector`. */

BP_INLINE bp_bytes bp_look_up(bp_bytes table, bp_bytes index) {
#if !defined(__clang__)
    bp_bytes found = __builtin_shuffle(table, index);
#elif defined(__s390x__)
    bp_bytes found = __builtin_s390_vperm(table, table, index);
#else
    /* The instruction counts bytes from the other end. */
    typedef int32_t words __attribute__((vector_size(16)));
    bp_bytes found = (bp_bytes)__builtin_altivec_vperm_4si((words)table, (words)table, ~index);
#endif
    return found & (bp_bytes)((bp_signed_bytes)index >= 0);
}

/* Bits are numbered from the top of the register, and the 16 that are picked end its first half. */
BP_INLINE uint32_t bp_top_bits(bp_bytes bytes) {
    const bp_bytes tops = {120, 112, 104, 96, 88, 80, 72, 64, 56, 48, 40, 32, 24, 16, 8, 0};
#if defined(__s390x__)
    return (uint32_t)((bp_halves)__builtin_s390_vbperm(bytes, tops))[0];
#elif defined(__clang__)
    return (uint32_t)((bp_halves)__builtin_altivec_vbpermq(bytes, tops))[1];
#else
    return (uint32_t)((bp_halves)__builtin_vec_vbpermq(bytes, tops))[1];
#endif
}

BP_INLINE bool bp_any_set(bp_bytes bytes) {
    return ((bp_halves)bytes)[0] | ((bp_halves)bytes)[1];
}
#endif

#endif
