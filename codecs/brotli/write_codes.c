#include "codecs/brotli/write_codes.h"

#include "codecs/brotli/model.h"
#include "codecs/common/entropy/huffman_code.h"

void br_write_count(bp_bit_writer *writer, size_t count) {
    bp_write_bits(writer, count > 1, 1);
    if (count > 1) {
        unsigned width = bp_floor_log2(count - 1);
        bp_write_bits(writer, (count - 1 - (1u << width)) << 3 | width, 3 + width);
    }
}

/* A symbol, with extra bits after its code. */
typedef struct {
    uint16_t symbol;
    uint8_t extra, extra_bits;
} token;

static BP_NOINLINE void write_tokens(bp_bit_writer *sink, const bp_packed_code *codes,
                                     const token *tokens, size_t count) {
    bp_bit_writer writer = *sink;
    for (size_t i = 0; i < count; i++) {
        br_put_code(&writer, codes[tokens[i].symbol]);
        bp_write_bits(&writer, tokens[i].extra, tokens[i].extra_bits);
    }
    *sink = writer;
}

/* A lone symbol takes no bits. */
static BP_NOINLINE void pack_codes(bp_packed_code *codes, const uint8_t *lengths,
                                   size_t symbol_count, size_t used) {
    uint16_t words[BR_COMMANDS];
    bp_assign_codes(words, lengths, symbol_count);
    for (size_t symbol = 0; symbol < symbol_count; symbol++)
        codes[symbol] = bp_pack_code(words[symbol], used > 1 ? lengths[symbol] : 0);
}

static void write_simple_code(bp_bit_writer *writer, const uint8_t *lengths, size_t symbol_count,
                              size_t used) {
    unsigned width = br_symbol_bits(symbol_count), longest = 0;
    bp_write_bits(writer, (BP_MAX(used, 1) - 1) << 2 | 1, 4);
    if (!used)
        bp_write_bits(writer, 0, width);
    for (int length = 1; length <= 3; length++) {
        const uint8_t *end = lengths + symbol_count;
        for (const uint8_t *at = lengths; (at = memchr(at, length, (size_t)(end - at))); at++) {
            bp_write_bits(writer, (size_t)(at - lengths), width);
            longest = *at;
        }
    }
    if (used == BR_MOST_SIMPLE_SYMBOLS)
        bp_write_bits(writer, longest == 3, 1);
}

/* A run of three or more, as digits with the highest first. */
static BP_NOINLINE token *add_run(token *next, size_t run, uint16_t symbol) {
    uint8_t width = br_repeat_bits(symbol);
    size_t rest = run - BR_SHORTEST_REPEAT;
    if (rest >> width)
        next = add_run(next, (rest >> width) + 2, symbol);
    *next = (token){symbol, (uint8_t)(rest & ((1u << width) - 1)), width};
    return next + 1;
}

static size_t tokenise_lengths(token *tokens, const uint8_t *lengths, size_t count) {
    enum { SHORTEST_RUN = 5 }; /* a shorter one is cheaper spelled out, unless it is of zeros */
    while (!lengths[count - 1])
        count--;
    token *next = tokens;
    for (size_t i = 0, repeated = BR_FIRST_REPEATED_LENGTH; i < count;) {
        uint8_t length = lengths[i];
        size_t run = 1;
        /* One load rules out most runs: it compares four lengths, or three if they are zeros. */
        if (i + 4 <= count &&
            !((bp_load32(lengths + i) ^ length * 0x01010101u) << (length ? 0 : 8)))
            while (i + run < count && lengths[i + run] == length)
                run++;
        i += run;
        if (run >= (length ? SHORTEST_RUN : BR_SHORTEST_REPEAT)) {
            if (length && length != repeated)
                *next++ = (token){.symbol = length}, run--;
            next = add_run(next, run, length ? BR_REPEAT_LENGTH : BR_REPEAT_ZERO);
        } else {
            while (run--)
                *next++ = (token){.symbol = length};
        }
        repeated = length ? length : repeated;
    }
    return (size_t)(next - tokens);
}

static void write_complex_code(bp_bit_writer *writer, const uint8_t *lengths, size_t symbol_count) {
    /* The fixed code in which the lengths of the lengths' code are written. */
    static const uint8_t fixed_words[6] = {0, 7, 3, 2, 1, 15}, fixed_widths[6] = {2, 4, 3, 2, 2, 4};
    token tokens[BR_COMMANDS];
    size_t token_count = tokenise_lengths(tokens, lengths, symbol_count);
    uint32_t counts[BR_CODE_LENGTH_SYMBOLS] = {0};
    for (size_t i = 0; i < token_count; i++)
        counts[tokens[i].symbol]++;
    uint8_t widths[BR_CODE_LENGTH_SYMBOLS];
    size_t used =
        bp_choose_code_lengths(widths, counts, BR_CODE_LENGTH_SYMBOLS, BR_LONGEST_LENGTH_CODE);

    const uint8_t *order = br_code_length_order;
    size_t first = widths[order[0]] || widths[order[1]] ? 0 : widths[order[2]] ? 2 : 3;
    size_t end = BR_CODE_LENGTH_SYMBOLS;
    while (used > 1 && !widths[order[end - 1]])
        end--;
    bp_write_bits(writer, first, 2);
    for (size_t i = first; i < end; i++)
        bp_write_bits(writer, fixed_words[widths[order[i]]], fixed_widths[widths[order[i]]]);
    bp_packed_code codes[BR_CODE_LENGTH_SYMBOLS];
    pack_codes(codes, widths, BR_CODE_LENGTH_SYMBOLS, used);
    write_tokens(writer, codes, tokens, token_count);
}

void br_write_code(bp_bit_writer *writer, bp_packed_code *codes, const uint32_t *counts,
                   size_t symbol_count, unsigned limit) {
    uint8_t lengths[BR_COMMANDS];
    size_t used = bp_choose_code_lengths(lengths, counts, symbol_count, limit);
    if (used <= BR_MOST_SIMPLE_SYMBOLS)
        write_simple_code(writer, lengths, symbol_count, used);
    else
        write_complex_code(writer, lengths, symbol_count);
    pack_codes(codes, lengths, symbol_count, used);
}

/* The map goes through the move-to-front transform, whose runs of zeros get symbols of their own.
 */
void br_write_context_map(bp_bit_writer *writer, const uint8_t *map, size_t size,
                          size_t code_count) {
    enum { RUN_SYMBOLS = 5, LONGEST_RUN = (2 << RUN_SYMBOLS) - 1 };
    br_write_count(writer, code_count);
    if (code_count == 1)
        return;
    br_code_order order;
    br_start_code_order(&order);
    token tokens[BR_SPLIT_TYPES * BR_LITERAL_CONTEXTS];
    uint32_t counts[BR_MAX_TYPES + RUN_SYMBOLS] = {0};
    size_t token_count = 0;
    for (size_t i = 0; i < size; counts[tokens[token_count++].symbol]++) {
        size_t run = 0;
        while (i + run < size && run < LONGEST_RUN && map[i + run] == order.codes[0])
            run++;
        if (run) {
            uint8_t width = (uint8_t)bp_floor_log2(run);
            tokens[token_count] = (token){width, (uint8_t)(run - (1u << width)), width};
            i += run;
        } else {
            size_t place =
                (size_t)((uint8_t *)memchr(order.codes, map[i++], BR_MAX_TYPES) - order.codes);
            tokens[token_count] = (token){.symbol = (uint16_t)(place + RUN_SYMBOLS)};
            br_move_to_front(&order, place);
        }
    }
    bp_packed_code codes[BR_MAX_TYPES + RUN_SYMBOLS];
    bp_write_bits(writer, (RUN_SYMBOLS - 1) << 1 | 1, 5);
    br_write_code(writer, codes, counts, code_count + RUN_SYMBOLS, BP_MAX_CODE_LENGTH);
    write_tokens(writer, codes, tokens, token_count);
    bp_write_bits(writer, 1, 1); /* says that the transform was used */
}
