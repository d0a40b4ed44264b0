#include "codecs/common/entropy/symbol_loop.h"

void bp_encode_symbols_generic(bp_bit_writer *writer, const bp_packed_code *codes,
                               const void *symbols, size_t count, ptrdiff_t step, size_t batch) {
    encode_symbols(writer, codes, symbols, count, step, batch);
}
