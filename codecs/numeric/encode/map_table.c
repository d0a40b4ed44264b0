/* Values as their ranks among the distinct ones. Ranks keep the order, so neighbours that are close
 * in value stay close, whatever rule made the values. */
#include "codecs/numeric/encode/maps.h"

enum { MOST_ENTRIES = 1 << 15, VALUES_PER_ENTRY = 3 };

/* Distinct values in the order of their first use. A slot holds an index plus 1, or 0. */
typedef struct {
    uint64_t *values;
    uint16_t *slots;
    size_t size, most;
    unsigned bits;
} value_set;

static bool open_set(bp_encoder *encoder, value_set *set, size_t most) {
    unsigned bits = BP_MIN(bp_floor_log2(most) + 3, 16);
    *set = (value_set){.values = bp_take(&encoder->scratch, (most + 1) * sizeof(uint64_t)),
                       .slots = bp_take(&encoder->scratch, sizeof(uint16_t) << bits),
                       .most = most,
                       .bits = bits};
    return set->values && set->slots && memset(set->slots, 0, sizeof(uint16_t) << bits);
}

BP_INLINE uint16_t *find_slot(const value_set *set, uint64_t value) {
    size_t slot = bp_slot_of(value, set->bits);
    while (set->slots[slot] && BP_UNLIKELY(set->values[set->slots[slot]] != value))
        slot = (slot + 1) & (((size_t)1 << set->bits) - 1);
    return &set->slots[slot];
}

/* The value's number, counted from 1; 0 if the set is full. */
BP_INLINE size_t number_of(value_set *set, uint64_t value) {
    uint16_t *slot = find_slot(set, value);
    if (BP_UNLIKELY(!*slot) && set->size < set->most)
        set->values[ *slot = (uint16_t)++set->size] = value;
    return *slot;
}

bool bp_suggests_table(bp_encoder *encoder, bp_sample sample, size_t count) {
    size_t mark = encoder->scratch.used, once = 0, twice = 0, neighbours = 0;
    value_set set;
    uint32_t *uses = bp_take_integers(&encoder->scratch, sample.count + 1);
    if (!uses || !open_set(encoder, &set, sample.count))
        return false;
    memset(uses, 0, (sample.count + 1) * sizeof *uses);
    for (size_t i = 0; i < sample.count; i++)
        uses[number_of(&set, sample.values[i])]++;
    for (size_t number = 1; number <= set.size; number++) {
        once += uses[number] == 1;
        twice += uses[number] == 2;
    }
    /* Chao's estimate of the values that the sample has missed. */
    size_t distinct = set.size + (sample.count < count) * once * once / (2 * twice + 1);
    bool are_few = distinct <= BP_MIN(count / (VALUES_PER_ENTRY + 1), MOST_ENTRIES);
    /* Where every step is in use, a value's neighbour turns up as often as the value does again. */
    for (size_t number = 1; are_few && number <= set.size; number++)
        neighbours += *find_slot(&set, set.values[number] + 1) != 0;
    bp_give_back(&encoder->scratch, mark);
    return are_few && 3 * neighbours < 2 * (set.size - once - (set.size > once));
}

void bp_sort_keys(uint64_t *keys, uint64_t *spare, size_t count) {
    /* Merging without branches: the comparisons cannot be predicted. */
    uint64_t *from = keys, *to = spare;
    for (size_t run = 1; run < count; run *= 2) {
        for (size_t first = 0; first < count; first += 2 * run) {
            size_t a = first, middle = BP_MIN(first + run, count), b = middle;
            size_t end = BP_MIN(first + 2 * run, count), out = first;
            while (a < middle && b < end) {
                bool takes_b = from[b] < from[a];
                to[out++] = takes_b ? from[b] : from[a];
                a += !takes_b;
                b += takes_b;
            }
            for (size_t rest = a < middle ? a : b; out < end; out++)
                to[out] = from[rest++];
        }
        uint64_t *merged = to;
        to = from;
        from = merged;
    }
    if (from != keys)
        memcpy(keys, from, count * sizeof *keys);
}

BP_INLINE bool number_values(value_set *shared, uint32_t *numbers, const bp_column *column,
                             size_t width) {
    value_set set = *shared;
    const uint8_t *values = column->values;
    for (size_t i = 0, count = column->count; i < count; i++)
        if (!(numbers[i] = (uint32_t)number_of(&set, bp_load_value(values, i, width))))
            return false;
    *shared = set;
    return true;
}

/* Writes the table into scratch memory, since its size decides whether it is used. */
static bool write_table(bp_encoder *encoder, bp_map *map, const bp_column *table) {
    size_t room = table->count * table->width + 1;
    uint8_t *written = bp_take(&encoder->scratch, room);
    if (!written)
        return false;
    bp_output outer = encoder->out;
    encoder->out = (bp_output){written, written + room, false};
    bp_write_column(encoder, table);
    map->table.written = written;
    map->table.length = (size_t)(encoder->out.next - written);
    map->side_bits = 8 * (uint64_t)map->table.length;
    encoder->out = outer;
    return !encoder->scratch.exhausted;
}

bool bp_map_table(bp_encoder *encoder, bp_map *map, const bp_column *column) {
    size_t count = column->count, width = column->width;
    *map =
        (bp_map){.method = BP_METHOD_TABLE, .integers = bp_take_integers(&encoder->scratch, count)};
    value_set set;
    if (!map->integers ||
        !open_set(encoder, &set, BP_MIN(count / VALUES_PER_ENTRY + 1, MOST_ENTRIES)) ||
        !BP_WITH_VALUE_WIDTH(width, number_values, &set, map->integers, column))
        return false;
    size_t size = map->table.size = set.size;
    uint64_t *keys = bp_take(&encoder->scratch, 2 * size * sizeof *keys);
    uint32_t *ranks = bp_take_integers(&encoder->scratch, size + 1);
    uint8_t *sorted = bp_take(&encoder->scratch, size * width);
    if (encoder->scratch.exhausted)
        return false;
    for (size_t i = 0; i < size; i++)
        keys[i] = bp_key_of_value(set.values[i + 1], width, column->kind);
    bp_sort_keys(keys, keys + size, size);
    for (size_t rank = 0; rank < size; rank++) {
        uint64_t value = bp_value_of_key(keys[rank], width, column->kind);
        bp_store_value(sorted, rank, width, value);
        ranks[*find_slot(&set, value)] = (uint32_t)rank;
    }
    uint32_t *integers = map->integers;
    for (size_t i = 0; i < count; i++)
        integers[i] = ranks[integers[i]];
    return write_table(
        encoder, map,
        &(bp_column){sorted, size, width, column->kind,
                     .barred = column->barred | BP_NO_GAPS | BP_NO_TABLE | BP_NO_BYTES});
}
