/* Writes a compressed meta-block. Symbols already carry their codes, so each is one lookup; long
 * runs of literals go to the batched writer. */
#include "codecs/brotli/encoder.h"
#include "codecs/brotli/write_codes.h"
#include "codecs/common/entropy/huffman_code.h"

enum {
    LITERAL_CODE_LIMIT = 14, /* bits; four such codes fit between two flushes */
    SHORT_CODE_LIMIT = 11,   /* bits; the decoder needs only one lookup for such a code */
    LONG_RUN = 48            /* so many literals go to the batched writer */
};

/* The writing of one model's symbols. */
typedef struct {
    const br_model *model;
    bp_packed_code *codes;
    size_t block;
    bp_packed_code type_codes[BR_SPLIT_TYPES + BR_SWITCH_SHORTCUTS],
        length_codes[BR_BLOCK_LENGTH_CODES];
} channel;

static unsigned block_length_code(uint32_t length) {
    unsigned code = BR_BLOCK_LENGTH_CODES - 1;
    while (br_block_length_ranges[code].base > length)
        code--;
    return code;
}

static unsigned type_symbol(const br_model *model, size_t block) {
    uint32_t type = model->blocks[block].type;
    if (type == (block > 1 ? model->blocks[block - 2].type : 1))
        return 0;
    return type == (model->blocks[block - 1].type + 1) % model->type_count
               ? 1
               : type + BR_SWITCH_SHORTCUTS;
}

static BP_NOINLINE uint32_t write_block_length(bp_bit_writer *writer, const channel *symbols) {
    uint32_t length = symbols->model->blocks[symbols->block].length;
    unsigned code = block_length_code(length);
    br_put_code(writer, symbols->length_codes[code]);
    bp_write_bits(writer, length - br_block_length_ranges[code].base,
                  br_block_length_ranges[code].extra_bits);
    return length;
}

static BP_NOINLINE void write_switch_codes(bp_bit_writer *writer, channel *symbols) {
    const br_model *model = symbols->model;
    br_write_count(writer, model->type_count);
    if (model->type_count == 1)
        return;
    uint32_t types[BR_SPLIT_TYPES + BR_SWITCH_SHORTCUTS] = {0},
                                    lengths[BR_BLOCK_LENGTH_CODES] = {0};
    for (size_t block = 0; block < model->block_count; block++) {
        if (block)
            types[type_symbol(model, block)]++;
        lengths[block_length_code(model->blocks[block].length)]++;
    }
    br_write_code(writer, symbols->type_codes, types, model->type_count + BR_SWITCH_SHORTCUTS,
                  BP_MAX_CODE_LENGTH);
    br_write_code(writer, symbols->length_codes, lengths, BR_BLOCK_LENGTH_CODES,
                  BP_MAX_CODE_LENGTH);
    write_block_length(writer, symbols);
}

/* Returns the length of the new block. */
static BP_NOINLINE size_t write_switch(bp_bit_writer *writer, channel *symbols) {
    br_put_code(writer, symbols->type_codes[type_symbol(symbols->model, ++symbols->block)]);
    return write_block_length(writer, symbols);
}

/* Returns where the next model's codes may go. */
static bp_packed_code *write_symbol_codes(bp_bit_writer *writer, channel *symbols,
                                          bp_packed_code *codes, unsigned limit) {
    const br_model *model = symbols->model;
    symbols->codes = codes;
    for (size_t i = 0; i < model->code_count; i++)
        br_write_code(writer, codes + (i << model->shift), model->histograms + (i << model->shift),
                      model->alphabet, limit);
    return codes + (model->code_count << model->shift);
}

/* Short codes spare the decoder second lookups, but each rare literal then takes 2^-11 of the code
 * space from the others. They are used only where few literals are that rare. */
static unsigned literal_code_limit(const br_encoder *encoder) {
    const br_model *model = &encoder->literals;
    if (model->code_count > 1 || encoder->level->favours_size)
        return LITERAL_CODE_LIMIT;
    size_t rare = 0;
    for (size_t literal = 0; literal < BR_LITERALS; literal++)
        rare += model->histograms[literal] - 1 < model->count >> (SHORT_CODE_LIMIT + 1);
    return rare * model->count <= 4 * (size_t)model->bits ? SHORT_CODE_LIMIT : LITERAL_CODE_LIMIT;
}

static void write_header(br_encoder *encoder, bp_bit_writer *writer, channel *literals,
                         channel *commands, channel *distances) {
    write_switch_codes(writer, literals);
    write_switch_codes(writer, commands);
    write_switch_codes(writer, distances);
    br_distance_layout layout = encoder->layout;
    bp_write_bits(writer, layout.direct >> layout.postfix_bits << 2 | layout.postfix_bits, 6);

    const br_model *model = literals->model;
    uint8_t map[sizeof model->map];
    for (size_t i = 0; i < model->type_count * BR_LITERAL_CONTEXTS; i++)
        map[i] = model->map[model->context_count > 1 ? i : i / BR_LITERAL_CONTEXTS];
    for (size_t type = 0; type < model->type_count; type++)
        bp_write_bits(writer, encoder->mode == BR_NO_CONTEXTS ? BR_LSB6 : encoder->mode, 2);
    br_write_context_map(writer, map, model->type_count * BR_LITERAL_CONTEXTS, model->code_count);
    model = distances->model;
    br_write_context_map(writer, model->map, model->type_count * BR_DISTANCE_CONTEXTS,
                         model->code_count);

    bp_packed_code *codes =
        write_symbol_codes(writer, literals, encoder->packed_codes, literal_code_limit(encoder));
    codes = write_symbol_codes(writer, commands, codes, BP_MAX_CODE_LENGTH);
    write_symbol_codes(writer, distances, codes, BP_MAX_CODE_LENGTH);
}

/* Literals from number `first`, of which `*left` remain in the current block. */
static BP_NOINLINE void write_long_run(bp_bit_writer *writer, channel *literals, size_t first,
                                       size_t count, size_t *left) {
    const br_model *model = literals->model;
    for (size_t part; count; first += part, count -= part, *left -= part) {
        if (!*left)
            *left = write_switch(writer, literals);
        part = BP_MIN(count, *left);
        uint64_t bits = (uint64_t)model->bits * part / model->count;
        if (model->bytes)
            bp_encode_bytes(writer, literals->codes, model->bytes + first, part, bits);
        else
            bp_encode_words(writer, literals->codes, model->symbols + first, part, bits);
    }
}

/* Runs a function that takes the writer's address, while the loop keeps its copy in registers. */
#define WITH_SHARED_WRITER(statement)                                                              \
    do {                                                                                           \
        *sink = writer;                                                                            \
        statement;                                                                                 \
        writer = *sink;                                                                            \
    } while (0)

void br_write_commands(br_encoder *encoder, bp_bit_writer *sink) {
    channel literals = {.model = &encoder->literals},
            commands = {.model = &encoder->command_symbols},
            distances = {.model = &encoder->distances};
    write_header(encoder, sink, &literals, &commands, &distances);

    bp_bit_writer writer = *sink;
    const uint16_t *literal_symbols = literals.model->symbols,
                   *distance_symbols = distances.model->symbols;
    size_t literals_left = literals.model->blocks[0].length,
           commands_left = commands.model->blocks[0].length;
    size_t distances_left = distances.model->blocks[0].length, literal = 0;
    size_t long_run = literals.model->bytes ? 0 : LONG_RUN;
    for (size_t i = 0; i < encoder->command_count; i++, commands_left--) {
        br_command command = encoder->commands[i];
        if (BP_UNLIKELY(!commands_left))
            WITH_SHARED_WRITER(commands_left = write_switch(sink, &commands));
        unsigned labelled = commands.model->symbols[i], symbol = labelled % (1 << BR_WIDE_SHIFT);
        br_range insert = br_insert_ranges[br_insert_code_of(symbol)],
                 copy = br_copy_ranges[br_copy_code_of(symbol)];
        br_put_code(&writer, commands.codes[labelled]);
        bp_write_bits(&writer, command.insert - insert.base, insert.extra_bits);
        bp_write_bits(&writer, br_stated_copy(&command) - copy.base, copy.extra_bits);

        if (BP_UNLIKELY(command.insert >= long_run || command.insert > literals_left)) {
            WITH_SHARED_WRITER(
                write_long_run(sink, &literals, literal, command.insert, &literals_left));
        } else {
            /* Whole groups of four, padded with empty codes, so short runs take no branch. */
            size_t done = 0;
            do {
                for (size_t k = done; k < done + 4; k++)
                    br_put_code(&writer, literals.codes[literal_symbols[literal + k]] &
                                             -(uint64_t)(k < command.insert));
                bp_flush_bits(&writer);
                done += 4;
            } while (done < command.insert);
            literals_left -= command.insert;
        }
        literal += command.insert;

        if (symbol >= BR_IMPLICIT_COMMANDS && command.copy) {
            if (BP_UNLIKELY(!distances_left))
                WITH_SHARED_WRITER(distances_left = write_switch(sink, &distances));
            distances_left--;
            br_put_code(&writer, distances.codes[*distance_symbols++]);
            bp_write_bits(&writer, command.distance_extra, command.distance_extra_bits);
        }
    }
    *sink = writer;
}
