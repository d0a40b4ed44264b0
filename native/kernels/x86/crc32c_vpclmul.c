/* CRC32C on two execution units at once: carry-less multiplies fold the first half of every 4 KiB
 * while the CRC instruction works through three lanes of the second half. */
#include <immintrin.h>

#include "native/kernels/x86/crc32c_steps.h"

enum {
    ROUNDS = 16,
    FOLDED_PER_ROUND = 128,
    LANE_PER_ROUND = 40,
    FOLDED_LENGTH = (ROUNDS + 1) * FOLDED_PER_ROUND,
    LANE_LENGTH = ROUNDS * LANE_PER_ROUND,
    PAGE_LENGTH = FOLDED_LENGTH + 3 * LANE_LENGTH
};

/* FOLD_n is x^(8n + 31) and x^(8n - 33) modulo the CRC polynomial, with their bits reflected. */
#define FOLD_16 0xF20C0DFE, 0x493C7D27
#define FOLD_32 0x3DA6D0CB, 0xBA4FC28E
#define FOLD_64 0x740EEF02, 0x9E4ADDF8
#define FOLD_128 0x6992CEA2, 0x0D3B6092

BP_INLINE __m256i load(const uint8_t *data) {
    return _mm256_loadu_si256((const __m256i *)data);
}

/* Adds `early` to the bytes that lie the multipliers' distance after it, keeping the CRC. */
BP_INLINE __m256i fold(__m256i early, __m256i late, uint32_t for_low, uint32_t for_high) {
    __m256i multipliers = _mm256_setr_epi64x(for_low, for_high, for_low, for_high);
    __m256i low = _mm256_clmulepi64_epi128(early, multipliers, 0x00);
    __m256i high = _mm256_clmulepi64_epi128(early, multipliers, 0x11);
    return _mm256_xor_si256(_mm256_xor_si256(low, late), high);
}

static uint32_t crc_of_page(uint32_t crc, const uint8_t *data) {
    __m256i sums[4];
    for (size_t i = 0; i < 4; i++)
        sums[i] = load(data + 32 * i);
    uint32_t lanes[3] = {0};
    for (size_t round = 0; round < ROUNDS; round++) {
        for (size_t i = 0; i < 4; i++)
            sums[i] = fold(sums[i], load(data + (round + 1) * FOLDED_PER_ROUND + 32 * i), FOLD_128);
        for (size_t i = 0; i < LANE_PER_ROUND; i += 8)
            advance_lanes(lanes, data + FOLDED_LENGTH + round * LANE_PER_ROUND + i, LANE_LENGTH);
    }
    __m256i sum = fold(fold(sums[0], sums[2], FOLD_64), fold(sums[1], sums[3], FOLD_64), FOLD_32);
    sum = fold(sum, _mm256_permute2x128_si256(sum, sum, 1), FOLD_16);
    uint32_t folded = crc_word(crc_word(0, (uint64_t)_mm256_extract_epi64(sum, 0)),
                               (uint64_t)_mm256_extract_epi64(sum, 1));
    /* The incoming state joins last, so that successive pages overlap in the pipeline. */
    return lanes[2] ^ crc_word(0, skipped(crc, SKIP_4096) ^ skipped(folded, SKIP_1920) ^
                                      skipped(lanes[0], SKIP_1280) ^ skipped(lanes[1], SKIP_640));
}

uint32_t bp_crc32c_vpclmul(uint32_t previous, const uint8_t *data, size_t length) {
    uint32_t crc = ~previous;
    for (; length >= PAGE_LENGTH; data += PAGE_LENGTH, length -= PAGE_LENGTH)
        crc = crc_of_page(crc, data);
    return crc32c_by_lanes(~crc, data, length);
}
