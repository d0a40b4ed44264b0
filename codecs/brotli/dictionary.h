/* The static dictionary of RFC 7932 and the forms that its words can take. */
#pragma once

#include "native/platform/portable.h"

enum {
    BR_DICTIONARY_SIZE = 122784,
    BR_DICTIONARY_SLACK = 32, /* zeros after it, so that a word can be loaded as a vector */
    BR_WORD_COUNT = 13504,
    BR_MIN_WORD = 4,
    BR_MAX_WORD = 24,
    BR_FORM_COUNT = 121,
    BR_FORM_ROOM = 48 /* the longest transformed word, and slack for whole-field copies */
};

/* The build makes this from dictionary.bin. */
extern const uint8_t br_dictionary[BR_DICTIONARY_SIZE + BR_DICTIONARY_SLACK];

/* By word length: log2 of the number of words, and where the first one starts. */
extern const uint8_t br_word_index_bits[BR_MAX_WORD + 1];
extern const uint32_t br_word_offsets[BR_MAX_WORD + 1];

typedef enum { BR_SAME_CASE, BR_UPPER_FIRST, BR_UPPER_ALL, BR_CASE_COUNT } br_letter_case;

/* The least first bytes of UTF-8 characters of two bytes, and of three. */
enum { BR_UTF8_PAIR = 192, BR_UTF8_TRIPLE = 224 };

typedef struct {
    char prefix[8], suffix[9];
    uint8_t prefix_length, suffix_length;
    uint8_t omit_first, omit_last, letter_case;
} br_form;

extern const br_form br_forms[BR_FORM_COUNT];

BP_INLINE const uint8_t *br_word_at(size_t length, size_t index) {
    return br_dictionary + br_word_offsets[length] + index * length;
}

void br_change_case(uint8_t *word, size_t length, br_letter_case letter_case);

/* Writes the word that a reference names. Returns its length, or -1 if there is no such word. */
int br_expand_word(uint8_t out[BR_FORM_ROOM], size_t length, size_t id);
