#include "codecs/zstd/encode_loops.h"

void zs_parse_runs_generic(zs_block *block, uint8_t *literals, zs_run *runs,
                           const zs_run_rule *rule) {
    parse_runs(block, literals, runs, rule);
}

void zs_write_runs_generic(bp_bit_writer *writer, const zs_run_coding *coding, const zs_run *runs,
                           size_t count) {
    write_runs(writer, coding, runs, count);
}

void zs_count_missed_bytes_generic(uint32_t counts[256], const uint8_t *data, size_t length) {
    count_missed_bytes(counts, data, length);
}
