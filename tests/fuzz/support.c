#include "tests/fuzz/support.h"

static bp_kernels tables[BP_LEVEL_COUNT];
static size_t table_count;

static void keep_table(void) {
    tables[table_count++] = bp_cpu;
}

void start_engine(void) {
    if (table_count)
        return;
    bp_init(NULL);
    at_every_level(keep_table);

    void *addresses[32];
    for (size_t i = 0; bp_zstd_symbol(i); i++) {
        CHECK(i < BP_COUNT(addresses), "too many functions");
        addresses[i] = libzstd_function(bp_zstd_symbol(i));
    }
    bp_register_codec(BP_ZSTD, bp_bind_zstd(addresses));
}

void use_level(uint8_t choice) {
    start_engine();
    bp_cpu = tables[choice % table_count];
}

bool take_front(void *front, size_t length, const uint8_t **data, size_t *size) {
    if (*size < length)
        return false;
    memcpy(front, *data, length);
    *data += length;
    *size -= length;
    return true;
}

uint8_t *exact_copy(const uint8_t *data, size_t length) {
    uint8_t *copy = malloc(length);
    CHECK(copy, "out of memory");
    return data ? memcpy(copy, data, length) : memset(copy, 0xA5, length);
}
