/* The header of a compressed meta-block: block switches, context maps and prefix codes. Whatever
 * depends only on a symbol is folded into its table entry here, once, for the loops to use. */
#include "codecs/brotli/decoder.h"

static const char bad_code[] = "a prefix code is invalid";

BP_NOINLINE uint32_t br_read_field(bp_bit_reader *reader, unsigned count) {
    return bp_read_bits(reader, count);
}

/* A number from 1 to 256. */
static BP_NOINLINE unsigned read_count(bp_bit_reader *reader) {
    if (!br_read_field(reader, 1))
        return 1;
    unsigned width = br_read_field(reader, 3);
    return (1u << width) + br_read_field(reader, width) + 1;
}

/* Where the lengths of a code go, and the symbol of a code that has only one. */
typedef struct {
    uint8_t *lengths;
    size_t symbol_count;
    int lone_symbol;
} code_lengths;

static bool read_simple_lengths(bp_bit_reader *reader, code_lengths *code) {
    /* The code lengths for one to four symbols; four have two shapes. */
    static const uint8_t shapes[5][4] = {{0}, {1, 1}, {1, 2, 2}, {2, 2, 2, 2}, {1, 2, 3, 3}};
    unsigned count = br_read_field(reader, 2) + 1, symbols[BR_MOST_SIMPLE_SYMBOLS];
    for (unsigned i = 0; i < count; i++)
        symbols[i] = br_read_field(reader, br_symbol_bits(code->symbol_count));
    const uint8_t *shape =
        shapes[count - 1 + (count == BR_MOST_SIMPLE_SYMBOLS && br_read_field(reader, 1))];
    for (unsigned i = 0; i < count; i++) {
        if (symbols[i] >= code->symbol_count || code->lengths[symbols[i]])
            return false;
        code->lengths[symbols[i]] = shape[i];
    }
    code->lone_symbol = count == 1 ? (int)symbols[0] : -1;
    return true;
}

enum { LENGTH_ROOT = BR_LONGEST_LENGTH_CODE };

/* Reads the code in which a complex code's lengths are written. */
static bool read_length_code(bp_bit_reader *reader, unsigned skipped, uint32_t *table) {
    /* Its own lengths come in a fixed code, looked up here by the next three or four bits. */
    static const uint8_t widths[8] = {2, 2, 2, 3, 2, 2, 2, 4};
    static const uint8_t values[16] = {0, 4, 3, 2, 0, 4, 3, 1, 0, 4, 3, 2, 0, 4, 3, 5};
    uint8_t lengths[BR_CODE_LENGTH_SYMBOLS] = {0};
    unsigned used = 0, last_used = 0, filled = 0;
    for (unsigned i = skipped; i < BR_CODE_LENGTH_SYMBOLS && filled < 1 << LENGTH_ROOT; i++) {
        bp_refill(reader);
        unsigned length = values[bp_peek_bits(reader, 4)];
        bp_drop_bits(reader, widths[bp_peek_bits(reader, 3)]);
        if (length) {
            last_used = br_code_length_order[i];
            lengths[last_used] = (uint8_t)length;
            filled += 1u << (LENGTH_ROOT - length);
            used++;
        }
    }
    if (used == 1)
        return bp_build_constant_table(table, LENGTH_ROOT, BP_PAYLOAD(last_used, 0));
    return bp_build_decode_table(table, LENGTH_ROOT, lengths, BR_CODE_LENGTH_SYMBOLS, NULL);
}

/* Whether the lengths form a complete code is left to the table builder. */
static bool read_complex_lengths(bp_bit_reader *source, unsigned skipped, code_lengths *code) {
    enum { FULL = 1 << BP_MAX_CODE_LENGTH };
    uint32_t table[1 << LENGTH_ROOT];
    if (!read_length_code(source, skipped, table))
        return false;
    bp_bit_reader reader = *source;
    uint8_t *lengths = code->lengths;
    size_t done = 0, filled = 0, run = 0, count = code->symbol_count;
    for (unsigned repeated = BR_FIRST_REPEATED_LENGTH, previous = 0;
         done < count && filled < FULL;) {
        bp_refill(&reader);
        unsigned symbol = bp_take_symbol(&reader, table, LENGTH_ROOT);
        if (symbol < BR_REPEAT_LENGTH) {
            lengths[done++] = (uint8_t)symbol;
            repeated = symbol ? symbol : repeated;
            filled += (FULL >> symbol) % FULL;
        } else {
            /* Equal repeat symbols in a row are the digits of one longer run. */
            unsigned width = br_repeat_bits(symbol);
            unsigned length = symbol == BR_REPEAT_ZERO ? 0 : repeated;
            size_t before = symbol == previous ? run : 0;
            run = (before ? (before - 2) << width : 0) + bp_take_bits(&reader, width) +
                  BR_SHORTEST_REPEAT;
            if (run - before > count - done)
                break;
            memset(lengths + done, (int)length, run - before);
            done += run - before;
            filled += (run - before) * ((FULL >> length) % FULL);
        }
        previous = symbol;
    }
    *source = reader;
    return filled == FULL;
}

/* Returns the entries that the table took, or 0 if the code is invalid. */
static BP_NOINLINE size_t read_code_into(bp_bit_reader *reader, uint32_t *table, unsigned root_bits,
                                         code_lengths code, const uint32_t *payloads) {
    memset(code.lengths, 0, code.symbol_count);
    unsigned kind = br_read_field(reader, 2);
    if (!(kind == 1 ? read_simple_lengths(reader, &code)
                    : read_complex_lengths(reader, kind, &code)))
        return 0;
    if (code.lone_symbol < 0)
        return bp_build_decode_table(table, root_bits, code.lengths, code.symbol_count, payloads);
    return bp_build_constant_table(
        table, root_bits, payloads ? payloads[code.lone_symbol] : BP_PAYLOAD(code.lone_symbol, 0));
}

static size_t read_code(bp_bit_reader *reader, uint32_t *table, unsigned root_bits,
                        size_t symbol_count, const uint32_t *payloads) {
    uint8_t lengths[BR_COMMANDS];
    return read_code_into(reader, table, root_bits, (code_lengths){lengths, symbol_count, -1},
                          payloads);
}

static BP_NOINLINE void read_block_length(bp_bit_reader *reader, br_switches *switches) {
    bp_refill(reader);
    br_range range =
        br_block_length_ranges[bp_take_symbol(reader, switches->length_table, BR_SMALL_ROOT)];
    switches->left = range.base + bp_take_bits(reader, range.extra_bits);
}

static bool read_switch_codes(bp_bit_reader *reader, br_switches *switches) {
    switches->type_count = read_count(reader);
    switches->type = 0;
    switches->previous_type = 1;
    switches->left = SIZE_MAX;
    if (switches->type_count == 1)
        return true;
    if (!read_code(reader, switches->type_table, BR_SMALL_ROOT,
                   switches->type_count + BR_SWITCH_SHORTCUTS, NULL) ||
        !read_code(reader, switches->length_table, BR_SMALL_ROOT, BR_BLOCK_LENGTH_CODES, NULL))
        return false;
    read_block_length(reader, switches);
    return true;
}

static void read_switch(bp_bit_reader *reader, br_switches *switches) {
    bp_refill(reader);
    unsigned symbol = bp_take_symbol(reader, switches->type_table, BR_SMALL_ROOT);
    unsigned type = symbol == 0   ? switches->previous_type
                    : symbol == 1 ? switches->type + 1
                                  : symbol - BR_SWITCH_SHORTCUTS;
    switches->previous_type = switches->type;
    switches->type = type == switches->type_count ? 0 : type;
    read_block_length(reader, switches);
}

static void select_literal_tables(br_decoder *decoder) {
    const uint8_t *codes =
        decoder->literal_map + decoder->literal_switches.type * BR_LITERAL_CONTEXTS;
    bool one_code = memcmp(codes, codes + 1, BR_LITERAL_CONTEXTS - 1) == 0;
    decoder->route = one_code ? BR_ONE_CODE : decoder->tagged_route;
    decoder->context_table = &decoder->contexts[decoder->modes[decoder->literal_switches.type]];
    for (size_t context = 0; context < (one_code ? 1 : BR_LITERAL_CONTEXTS); context++)
        decoder->literal_table_of[context] =
            decoder->literal_tables + (codes[context] << decoder->literal_root);
}

static void select_distance_tables(br_decoder *decoder) {
    const uint8_t *codes =
        decoder->distance_map + decoder->distance_switches.type * BR_DISTANCE_CONTEXTS;
    for (size_t context = 0; context < BR_DISTANCE_CONTEXTS; context++)
        decoder->distance_table_of[context] = decoder->distance_tables[codes[context]];
}

void br_switch_literals(br_decoder *decoder) {
    read_switch(&decoder->reader, &decoder->literal_switches);
    select_literal_tables(decoder);
}

void br_switch_commands(br_decoder *decoder) {
    read_switch(&decoder->reader, &decoder->command_switches);
}

void br_switch_distances(br_decoder *decoder) {
    read_switch(&decoder->reader, &decoder->distance_switches);
    select_distance_tables(decoder);
    bp_refill(&decoder->reader);
}

static void undo_move_to_front(uint8_t *map, size_t size) {
    br_code_order order;
    br_start_code_order(&order);
    for (size_t i = 0; i < size; i++)
        map[i] = br_move_to_front(&order, map[i]);
}

/* Returns the number of codes, or 0 if the map is invalid. */
static unsigned read_context_map(bp_bit_reader *reader, uint8_t *map, size_t size) {
    enum { MOST_RUN_SYMBOLS = 16 };
    unsigned code_count = read_count(reader);
    memset(map, 0, size);
    if (code_count == 1)
        return 1;
    unsigned run_symbols = br_read_field(reader, 1) ? br_read_field(reader, 4) + 1 : 0;
    uint32_t table[BP_TABLE_SIZE(BR_MAX_TYPES + MOST_RUN_SYMBOLS, BR_SMALL_ROOT)];
    if (!read_code(reader, table, BR_SMALL_ROOT, code_count + run_symbols, NULL))
        return 0;
    size_t done = 0;
    while (done < size) {
        bp_refill(reader);
        unsigned symbol = bp_take_symbol(reader, table, BR_SMALL_ROOT);
        if (symbol > run_symbols)
            map[done++] = (uint8_t)(symbol - run_symbols);
        else
            done += (1u << symbol) + bp_take_bits(reader, symbol);
    }
    if (br_read_field(reader, 1))
        undo_move_to_front(map, size);
    return done == size ? code_count : 0;
}

static void describe_distances(br_decoder *decoder, br_distance_layout layout, uint32_t *payloads) {
    unsigned postfix = decoder->postfix_bits = layout.postfix_bits;
    for (unsigned symbol = 0; symbol < br_distance_symbol_count(layout); symbol++) {
        unsigned extra_bits = 0;
        bool is_new = symbol >= BR_RECENT_CODES;
        int32_t base = is_new ? (int32_t)symbol - (BR_RECENT_CODES - 1) : br_recent_offset[symbol];
        if (symbol >= BR_RECENT_CODES + layout.direct) {
            unsigned rank = symbol - BR_RECENT_CODES - layout.direct;
            extra_bits = 1 + (rank >> (postfix + 1));
            unsigned offset = ((2 + (rank >> postfix & 1)) << extra_bits) - 4;
            base = (int32_t)((offset << postfix) + bp_low_bits(rank, postfix) + layout.direct + 1);
        }
        decoder->distances[symbol] =
            (br_distance_meaning){base, is_new ? 0 : br_recent_age[symbol], is_new};
        payloads[symbol] = BP_PAYLOAD(symbol, extra_bits);
    }
}

/* Wide tables save second lookups, as long as they stay in the cache and repay their making. */
static unsigned literal_root_bits(size_t length, size_t code_count) {
    enum { BYTES_TO_REPAY = 2048, FEW_CODES = 2, MANY_CODES = 16, NARROWEST = 8 };
    if (length < BYTES_TO_REPAY * code_count)
        return NARROWEST;
    return NARROWEST + 1 + (code_count <= MANY_CODES) + (code_count <= FEW_CODES);
}

static void describe_literals(br_decoder *decoder, size_t length, uint32_t *payloads) {
    size_t types = decoder->literal_switches.type_count, codes = decoder->literal_code_count;
    br_context_mode mode = decoder->modes[0];
    decoder->literal_root = literal_root_bits(length, codes);
    if (memcmp(decoder->modes, decoder->modes + 1, types - 1) != 0)
        decoder->tagged_route = BR_MIXED_MODES;
    else
        decoder->tagged_route = types == 1 && mode <= BR_MSB6 ? BR_NEXT_CODE : BR_NEXT_CONTEXT;
    for (unsigned literal = 0; literal < BR_LITERALS; literal++) {
        unsigned tag = decoder->contexts[mode].last[literal];
        if (decoder->tagged_route == BR_NEXT_CODE)
            tag = decoder->literal_map[tag];
        payloads[literal] = BP_PAYLOAD(tag << 8 | literal, 0);
    }
}

static int read_symbol_codes(br_decoder *decoder, size_t length, br_distance_layout layout,
                             size_t distance_codes) {
    static const char table_area;
    bp_bit_reader *reader = &decoder->reader;
    uint32_t payloads[BR_MAX_DISTANCE_SYMBOLS];
    describe_literals(decoder, length, payloads);
    size_t literal_codes = decoder->literal_code_count,
           command_codes = decoder->command_switches.type_count;
    size_t root_size = (size_t)1 << decoder->literal_root;
    /* A literal table is built with its second levels right behind it, and these then move to the
     * overflow. So each code takes three times root_size, and the last one needs two more. */
    size_t entries = (3 * literal_codes + 2) * root_size +
                     command_codes * BP_TABLE_SIZE(BR_COMMANDS, BR_COMMAND_ROOT) +
                     distance_codes * BP_TABLE_SIZE(BR_MAX_DISTANCE_SYMBOLS, BR_DISTANCE_ROOT);
    uint32_t *table = bp_workspace_area(decoder->workspace, &table_area,
                                        entries * sizeof *table + literal_codes * BR_LITERALS);
    if (!table)
        return BP_NO_MEMORY;
    uint8_t *lengths = (uint8_t *)(table + entries);
    decoder->literal_tables = table;
    decoder->literal_lengths = lengths;
    uint32_t *overflow = table + (literal_codes + 2) * root_size;
    decoder->literal_overflow = overflow;

    size_t size = 1;
    for (size_t i = 0; size && i < literal_codes;
         i++, table += root_size, overflow += 2 * root_size) {
        code_lengths code = {lengths + i * BR_LITERALS, BR_LITERALS, -1};
        size = read_code_into(reader, table, decoder->literal_root, code, payloads);
        if (size)
            memcpy(overflow, table + root_size, (size - root_size) * sizeof *table);
    }
    table = overflow;
    for (size_t i = 0; size && i < command_codes; i++, table += size) {
        decoder->command_tables[i] = table;
        size = read_code(reader, table, BR_COMMAND_ROOT, BR_COMMANDS, NULL);
    }
    describe_distances(decoder, layout, payloads);
    for (size_t i = 0; size && i < distance_codes; i++, table += size) {
        decoder->distance_tables[i] = table;
        size =
            read_code(reader, table, BR_DISTANCE_ROOT, br_distance_symbol_count(layout), payloads);
    }
    if (!size)
        return bp_corrupt(decoder->workspace, bad_code);
    select_literal_tables(decoder);
    select_distance_tables(decoder);
    return BP_OK;
}

int br_read_codes(br_decoder *decoder, size_t length) {
    bp_bit_reader *reader = &decoder->reader;
    if (!read_switch_codes(reader, &decoder->literal_switches) ||
        !read_switch_codes(reader, &decoder->command_switches) ||
        !read_switch_codes(reader, &decoder->distance_switches))
        return bp_corrupt(decoder->workspace, bad_code);
    br_distance_layout layout = {.postfix_bits = br_read_field(reader, 2)};
    layout.direct = br_read_field(reader, 4) << layout.postfix_bits;
    size_t literal_types = decoder->literal_switches.type_count;
    for (size_t type = 0; type < literal_types; type++)
        decoder->modes[type] = (uint8_t)br_read_field(reader, 2);

    decoder->literal_code_count =
        read_context_map(reader, decoder->literal_map, literal_types * BR_LITERAL_CONTEXTS);
    size_t distance_codes =
        read_context_map(reader, decoder->distance_map,
                         decoder->distance_switches.type_count * BR_DISTANCE_CONTEXTS);
    if (!decoder->literal_code_count || !distance_codes)
        return bp_corrupt(decoder->workspace, "a context map is invalid");

    return read_symbol_codes(decoder, length, layout, distance_codes);
}
