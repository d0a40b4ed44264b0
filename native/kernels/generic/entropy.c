/* An increment must wait for the last one of the same counter, and skewed data hits one counter
 * again and again. Neighbouring bytes therefore go to different tables, which are summed at the
 * end. Vectors cannot do better, so this is the only kernel. */
#include "native/kernels/entropy_kernels.h"

/* The padding keeps one byte's counters from being 4 KiB apart, which CPUs mistake for the same. */
enum { TABLES = 8, TABLE_SIZE = 256 + 8, SHORTEST_FOR_TABLES = 768 };

void bp_count_bytes_generic(uint32_t counts[256], const uint8_t *data, size_t length) {
    size_t done = 0;
    if (length < SHORTEST_FOR_TABLES) {
        memset(counts, 0, 256 * sizeof *counts);
    } else {
        uint32_t tables[TABLES][TABLE_SIZE] = {0};
        for (; done + TABLES <= length; done += TABLES) {
            uint64_t word = bp_load64(data + done);
            for (size_t table = 0; table < TABLES; table++)
                tables[table][word >> 8 * table & 255]++;
        }
        for (size_t byte = 0; byte < 256; byte++) {
            uint32_t sum = 0;
            for (size_t table = 0; table < TABLES; table++)
                sum += tables[table][byte];
            counts[byte] = sum;
        }
    }
    for (; done < length; done++)
        counts[data[done]]++;
}
