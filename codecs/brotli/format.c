#include "codecs/brotli/format.h"

/* Each is {base, extra_bits}; sections 5 and 6 of the RFC list them. */
const br_range br_insert_ranges[BR_LENGTH_CODES] = {
    {0, 0},   {1, 0},   {2, 0},   {3, 0},   {4, 0},     {5, 0},     {6, 1},     {8, 1},
    {10, 2},  {14, 2},  {18, 3},  {26, 3},  {34, 4},    {50, 4},    {66, 5},    {98, 5},
    {130, 6}, {194, 7}, {322, 8}, {578, 9}, {1090, 10}, {2114, 12}, {6210, 14}, {22594, 24}};

const br_range br_copy_ranges[BR_LENGTH_CODES] = {
    {2, 0},  {3, 0},   {4, 0},   {5, 0},   {6, 0},   {7, 0},   {8, 0},     {9, 0},
    {10, 1}, {12, 1},  {14, 2},  {18, 2},  {22, 3},  {30, 3},  {38, 4},    {54, 4},
    {70, 5}, {102, 5}, {134, 6}, {198, 7}, {326, 8}, {582, 9}, {1094, 10}, {2118, 24}};

const br_range br_block_length_ranges[BR_BLOCK_LENGTH_CODES] = {
    {1, 2},     {5, 2},     {9, 2},     {13, 2},    {17, 3},    {25, 3},  {33, 3},
    {41, 3},    {49, 4},    {65, 4},    {81, 4},    {97, 4},    {113, 5}, {145, 5},
    {177, 5},   {209, 5},   {241, 6},   {305, 6},   {369, 7},   {497, 8}, {753, 9},
    {1265, 10}, {2289, 11}, {4337, 12}, {8433, 13}, {16625, 24}};

const uint8_t br_code_length_order[BR_CODE_LENGTH_SYMBOLS] = {1, 2, 3, 4,  0,  5,  17, 6,  16,
                                                              7, 8, 9, 10, 11, 12, 13, 14, 15};

static bool is_among(unsigned byte, const char *set) {
    return byte && strchr(set, (int)byte);
}

/* 3 for a small letter, 2 for a capital or a digit, 1 for punctuation, 0 for the rest. */
static unsigned ascii_kind(unsigned byte) {
    if (byte - 'a' < 26)
        return 3;
    return byte - 'A' < 26 || byte - '0' < 10 ? 2 : byte > ' ' && byte < 127;
}

/* The RFC's Lut0: what the last byte adds to a context in UTF-8 mode. */
static unsigned utf8_last(unsigned byte) {
    static const char *const classes[] = {"\t\n\r", " ",   "",  "\"'", "%",         "(<[{",
                                          ")>]}",   ",:;", ".", "=",   "0123456789"};
    if (byte >= 128)
        return (byte >= 192 ? 2 : 0) + byte % 2;
    for (unsigned i = 0; i < BP_COUNT(classes); i++)
        if (is_among(byte, classes[i]))
            return 4 * (i + 1);
    unsigned kind = ascii_kind(byte);
    return kind < 2 ? 12 * kind : 32 + 8 * kind + (is_among(byte | 32, "aeiou") ? 0 : 4);
}

void br_fill_context_table(br_context_table *table, br_context_mode mode) {
    for (unsigned byte = 0; byte < 256; byte++) {
        unsigned last = mode == BR_LSB6 ? byte & 63 : byte >> 2, second_last = 0;
        if (mode == BR_UTF8) {
            last = utf8_last(byte);
            second_last = byte >= 224 ? 2 : ascii_kind(byte);
        } else if (mode == BR_SIGNED) {
            second_last = BR_SIGNED_MAGNITUDE(byte);
            last = second_last << 3;
        }
        table->last[byte] = (uint8_t)last;
        table->second_last[byte] = (uint8_t)second_last;
    }
}

void br_start_code_order(br_code_order *order) {
    for (size_t i = 0; i < BR_MAX_TYPES; i++)
        order->codes[i] = (uint8_t)i;
}

uint8_t br_move_to_front(br_code_order *order, size_t place) {
    uint8_t code = order->codes[place];
    memmove(order->codes + 1, order->codes, place);
    return order->codes[0] = code;
}
