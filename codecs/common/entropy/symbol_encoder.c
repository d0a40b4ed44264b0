#include "codecs/common/entropy/symbol_encoder.h"

#include "codecs/codec.h"

/* As many symbols as leave a flush some room for those that are longer than the mean. */
static size_t batch_size(size_t count, uint64_t total_bits) {
    return (size_t)(count * (uint64_t)45 / (total_bits + 1));
}

void bp_encode_bytes(bp_bit_writer *writer, const bp_packed_code *codes, const uint8_t *symbols,
                     size_t count, uint64_t total_bits) {
    size_t batch = batch_size(count, total_bits);
    BP_BEST_LOOP(bp_encode_symbols)(writer, codes, symbols, count, sizeof *symbols, batch);
}

void bp_encode_words(bp_bit_writer *writer, const bp_packed_code *codes, const uint16_t *symbols,
                     size_t count, uint64_t total_bits) {
    size_t batch = batch_size(count, total_bits);
    BP_BEST_LOOP(bp_encode_symbols)(writer, codes, symbols, count, sizeof *symbols, batch);
}

void bp_encode_bytes_backwards(bp_bit_writer *writer, const bp_packed_code *codes,
                               const uint8_t *symbols, size_t count, uint64_t total_bits) {
    size_t batch = batch_size(count, total_bits);
    BP_BEST_LOOP(bp_encode_symbols)(writer, codes, symbols + count - 1, count, -1, batch);
}
