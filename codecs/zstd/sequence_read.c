#include "codecs/codec.h"
#include "codecs/zstd/sequence_decoder.h"

void zs_start_sequences(zs_sequence_tables *tables) {
    static const size_t first_offsets[ZS_RECENT_OFFSETS] = {1, 4, 8};
    tables->has_tables = false;
    memcpy(tables->recent, first_offsets, sizeof first_offsets);
}

static void list_meanings(zs_state *meanings, zs_field field, size_t count) {
    const zs_field_format *format = &zs_field_formats[field];
    uint32_t base = format->least_value;
    for (size_t symbol = 0; symbol < count; symbol++) {
        bool is_recent = field == ZS_OFFSET && base <= ZS_RECENT_OFFSETS;
        meanings[symbol] = ZS_MEANING(base - is_recent, format->extra_bits[symbol]);
        base += 1u << format->extra_bits[symbol];
    }
}

static const char *read_table(zs_sequence_tables *tables, zs_field field, zs_table_mode mode,
                              zs_input *input) {
    const zs_field_format *format = &zs_field_formats[field];
    zs_distribution distribution;
    if (mode == ZS_SAME_TABLE)
        return tables->has_tables ? NULL : "a block repeats an FSE table, but there is none";
    if (mode == ZS_PREDEFINED_TABLE) {
        distribution = format->predefined;
    } else if (mode == ZS_ONE_SYMBOL) {
        if (!zs_input_left(input))
            return BP_STREAM_IS_CUT;
        unsigned symbol = *input->next++;
        if (symbol >= format->symbol_count)
            return "a sequence has an invalid symbol";
        distribution = (zs_distribution){.log = 0, .symbol_count = symbol + 1};
        distribution.shares[symbol] = 1;
    } else {
        const char *error =
            zs_read_distribution(&distribution, input, format->symbol_count, format->most_log);
        if (error)
            return error;
    }
    zs_state meanings[ZS_MOST_SYMBOLS];
    list_meanings(meanings, field, distribution.symbol_count);
    zs_fill_states(tables->states[field], &distribution, meanings);
    tables->logs[field] = distribution.log;
    if (field == ZS_LITERAL_LENGTH)
        tables->may_lack_literals = distribution.shares[0];
    return NULL;
}

const char *zs_read_sequence_tables(zs_sequence_tables *tables, zs_input *input) {
    if (!zs_input_left(input))
        return BP_STREAM_IS_CUT;
    unsigned modes = *input->next++;
    const char *error = modes & 3 ? "a block sets reserved bits" : NULL;
    for (zs_field field = 0; field < ZS_FIELDS && !error; field++)
        error = read_table(tables, field, modes >> (6 - 2 * field) & 3, input);
    tables->has_tables = true;
    return error;
}
