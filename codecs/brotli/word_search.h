/* Finds words of the static dictionary in text, in any of their forms. */
#pragma once

#include "codecs/brotli/commands.h"
#include "codecs/brotli/dictionary.h"

enum {
    BR_WORD_HASH_BITS = 15,
    BR_WORD_TAG_BITS = 12,
    BR_MOST_OMITTED = 9,
    BR_PREFIX_COUNT = 9,      /* different prefixes among the forms, the empty one included */
    BR_LONGEST_FORM = 37,     /* " the ", a word of 24 bytes, and " of the " */
    BR_WORD_END_COUNT = 62144 /* the words without their first 1 to 9 bytes */
};

typedef struct {
    uint32_t index : 11, length : 5; /* name the word */
    uint32_t omitted : 4;            /* bytes left out at its start */
    uint32_t tag : BR_WORD_TAG_BITS; /* further bits of the hash */
} br_word_entry;

/* The entries of a hash are those from starts[hash] up to starts[hash + 1]. */
typedef struct {
    bool prepared;
    uint16_t starts[(1 << BR_WORD_HASH_BITS) + 1];
} br_word_buckets;

/* One bit for each form. */
typedef struct {
    uint64_t bits[2];
} br_form_set;

typedef struct {
    br_word_buckets whole, ends;
    br_word_entry whole_entries[BR_WORD_COUNT], end_entries[BR_WORD_END_COUNT];

    const br_form *prefixes[BR_PREFIX_COUNT]; /* the first form that has each */
    uint16_t prefixes_by_first_byte[256];     /* one bit for each prefix that may begin so */
    br_form_set by_prefix[BR_PREFIX_COUNT], by_case[BR_CASE_COUNT];
    br_form_set by_omitted_first[BR_MOST_OMITTED + 1], by_omitted_last[BR_MOST_OMITTED + 1];
    br_form_set by_next_byte[256]; /* the forms whose suffix is empty or begins so */
} br_word_index;

/* Does nothing that is already done. The index must start out zeroed. */
void br_prepare_word_index(br_word_index *index, bool with_ends);

typedef struct {
    const uint8_t *text;
    size_t limit;       /* bytes that a word may cover */
    size_t longer_than; /* bytes that it must exceed */
    size_t reach;       /* the longest distance that names earlier data; words follow it */
    bool with_ends;     /* also tries the forms that omit the start of a word */
} br_word_query;

/* Writes the nearest word for each length that has one, shortest first. Returns their count. */
size_t br_find_words(const br_word_index *index, const br_word_query *query,
                     br_match found[BR_LONGEST_FORM]);
