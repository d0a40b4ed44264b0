/* Finds words of the static dictionary in text. */
#pragma once

#include "codecs/brotli/dictionary.h"

enum { BR_WORD_HASH_BITS = 15, BR_MOST_OMITTED = 9 };

typedef struct {
    uint16_t index;
    uint8_t length, tag;
} br_word_entry;

typedef struct {
    bool prepared;
    /* The words of each hash are entries[starts[hash]] up to entries[starts[hash + 1]]. */
    uint16_t starts[(1 << BR_WORD_HASH_BITS) + 1];
    br_word_entry entries[BR_WORD_COUNT];
    /* The forms of a whole word, by whether a space leads and whether the first letter is raised.
     */
    struct {
        uint8_t count, forms[BR_FORM_COUNT];
    } whole[2][2];
    uint8_t shortened[BR_MOST_OMITTED + 1]; /* the form that omits so many last bytes */
} br_word_index;

typedef struct {
    uint32_t length; /* of the text that it makes; 0 if there is none */
    uint32_t word_length, id;
} br_word;

void br_prepare_word_index(br_word_index *index);

/* The word that covers the most of `text`. */
br_word br_find_word(const br_word_index *index, const uint8_t *text, size_t limit);
