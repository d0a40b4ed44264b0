/* Set-up costs more than it saves on a short run, so the run's length picks the method: a small
 * table of single symbols, a table of groups, or groups on several channels. */
#include "codecs/common/entropy/literal_decoder.h"

#include "codecs/common/entropy/channel_decoder.h"

enum { MAX_ROOT_BITS = 9, FEWEST_FOR_GROUPS = 512 };

typedef struct {
    bp_literal_group groups[1 << BP_LITERAL_GROUP_BITS];
    uint32_t symbols[BP_TABLE_SIZE(256, MAX_ROOT_BITS)];
} literal_tables;

static const char table_area;

static void decode_singly(const bp_channel_code *code, bp_bit_reader *source, bp_output *output) {
    enum { PER_REFILL = BP_REFILLED_BITS / BP_MAX_CODE_LENGTH };
    bp_bit_reader reader = *source;
    const uint32_t *table = code->symbols;
    unsigned root_bits = code->symbol_root_bits;
    for (uint8_t *out = output->next, *end = output->end; out < end;) {
        bp_refill(&reader);
        for (int i = 0; i < PER_REFILL && out < end; i++)
            *out++ = (uint8_t)bp_take_symbol(&reader, table, root_bits);
    }
    *source = reader;
}

/* Leaves the last few literals. */
static void decode_groups(const bp_channel_code *code, bp_bit_reader *source, bp_output *output) {
    enum { PER_REFILL = (BP_REFILLED_BITS - BP_MAX_CODE_LENGTH) / BP_LITERAL_GROUP_BITS + 1 };
    bp_bit_reader reader = *source;
    const bp_literal_group *groups = code->groups;
    unsigned group_bits = code->group_bits;
    uint8_t *out = output->next, *end = output->end;
    while (end - out > PER_REFILL * BP_LITERAL_GROUP_SIZE) {
        bp_refill(&reader);
        bp_literal_group group;
        for (int i = 0; i < PER_REFILL; i++) {
            group = groups[bp_peek_bits(&reader, group_bits)];
            bp_drop_bits(&reader, group & 63);
            out = bp_put_literal_group(out, group);
        }
        if (!group)
            *out++ = (uint8_t)bp_take_symbol(&reader, code->symbols, code->symbol_root_bits);
    }
    *source = reader;
    output->next = out;
}

int bp_decode_literals(bp_workspace *workspace, const uint8_t *lengths, size_t symbol_count,
                       bp_bit_reader *reader, uint8_t *out, size_t count) {
    literal_tables *tables = bp_workspace_area(workspace, &table_area, sizeof *tables);
    if (!tables)
        return BP_NO_MEMORY;
    bp_sorted_code sorted;
    if (bp_sort_code(&sorted, lengths, symbol_count) != BP_CODE_COMPLETE)
        return bp_corrupt(workspace, "the literal code is not complete");
    bp_channel_code code = {.sorted = &sorted,
                            .lengths = lengths,
                            .symbols = tables->symbols,
                            .symbol_root_bits = BP_MIN(sorted.longest, MAX_ROOT_BITS),
                            .groups = tables->groups};
    bp_fill_decode_table(tables->symbols, code.symbol_root_bits, &sorted, NULL);

    bp_output output = {out, out, out + count};
    if (count >= FEWEST_FOR_GROUPS) {
        uint64_t bits = (uint64_t)count * bp_mean_code_length(&sorted) >> 8;
        code.group_bits = bp_choose_group_bits(&sorted, bits);
        bp_fill_literal_groups(tables->groups, code.group_bits, &sorted);
        if (bp_channels_pay(&sorted, bits)) {
            int status = bp_decode_on_channels(workspace, &code, reader, &output, bits);
            if (status)
                return status;
        }
        decode_groups(&code, reader, &output);
    }
    decode_singly(&code, reader, &output);
    return BP_OK;
}
