#include "codecs/zstd/sequence_loop.h"

const char *zs_run_sequences_avx2(zs_sequence_tables *tables, zs_sequences *sequences,
                                  zs_output *output) {
    return run_sequences(tables, sequences, output);
}
