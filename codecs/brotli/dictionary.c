#include "codecs/brotli/dictionary.h"

const uint8_t br_word_index_bits[BR_MAX_WORD + 1] = {0, 0, 0, 0, 10, 10, 11, 11, 10, 10, 10, 10, 10,
                                                     9, 9, 8, 7, 7,  8,  7,  7,  6,  6,  5,  5};
const uint32_t br_word_offsets[BR_MAX_WORD + 1] = {
    0,      0,      0,      0,      0,      4096,   9216,   21504,  35840,
    44032,  53248,  63488,  74752,  87040,  93696,  100864, 104704, 106752,
    108928, 113536, 115968, 118528, 119872, 121280, 122016};

#define WHOLE 0, 0, BR_SAME_CASE
#define OMIT_FIRST(count) count, 0, BR_SAME_CASE
#define OMIT_LAST(count) 0, count, BR_SAME_CASE
#define UPPER_FIRST 0, 0, BR_UPPER_FIRST
#define UPPER_ALL 0, 0, BR_UPPER_ALL
#define FORM(prefix, change, suffix) {prefix, suffix, sizeof prefix - 1, sizeof suffix - 1, change}

/* Appendix B. */
// clang-format off
const br_form br_forms[BR_FORM_COUNT] = {
    FORM("", WHOLE, ""), FORM("", WHOLE, " "), FORM(" ", WHOLE, " "), FORM("", OMIT_FIRST(1), ""),
    FORM("", UPPER_FIRST, " "), FORM("", WHOLE, " the "), FORM(" ", WHOLE, ""),
    FORM("s ", WHOLE, " "), FORM("", WHOLE, " of "), FORM("", UPPER_FIRST, ""),
    FORM("", WHOLE, " and "), FORM("", OMIT_FIRST(2), ""), FORM("", OMIT_LAST(1), ""),
    FORM(", ", WHOLE, " "), FORM("", WHOLE, ", "), FORM(" ", UPPER_FIRST, " "),
    FORM("", WHOLE, " in "), FORM("", WHOLE, " to "), FORM("e ", WHOLE, " "), FORM("", WHOLE, "\""),
    FORM("", WHOLE, "."), FORM("", WHOLE, "\">"), FORM("", WHOLE, "\n"), FORM("", OMIT_LAST(3), ""),
    FORM("", WHOLE, "]"), FORM("", WHOLE, " for "), FORM("", OMIT_FIRST(3), ""),
    FORM("", OMIT_LAST(2), ""), FORM("", WHOLE, " a "), FORM("", WHOLE, " that "),
    FORM(" ", UPPER_FIRST, ""), FORM("", WHOLE, ". "), FORM(".", WHOLE, ""), FORM(" ", WHOLE, ", "),
    FORM("", OMIT_FIRST(4), ""), FORM("", WHOLE, " with "), FORM("", WHOLE, "'"),
    FORM("", WHOLE, " from "), FORM("", WHOLE, " by "), FORM("", OMIT_FIRST(5), ""),
    FORM("", OMIT_FIRST(6), ""), FORM(" the ", WHOLE, ""), FORM("", OMIT_LAST(4), ""),
    FORM("", WHOLE, ". The "), FORM("", UPPER_ALL, ""), FORM("", WHOLE, " on "),
    FORM("", WHOLE, " as "), FORM("", WHOLE, " is "), FORM("", OMIT_LAST(7), ""),
    FORM("", OMIT_LAST(1), "ing "), FORM("", WHOLE, "\n\t"), FORM("", WHOLE, ":"),
    FORM(" ", WHOLE, ". "), FORM("", WHOLE, "ed "), FORM("", OMIT_FIRST(9), ""),
    FORM("", OMIT_FIRST(7), ""), FORM("", OMIT_LAST(6), ""), FORM("", WHOLE, "("),
    FORM("", UPPER_FIRST, ", "), FORM("", OMIT_LAST(8), ""), FORM("", WHOLE, " at "),
    FORM("", WHOLE, "ly "), FORM(" the ", WHOLE, " of "), FORM("", OMIT_LAST(5), ""),
    FORM("", OMIT_LAST(9), ""), FORM(" ", UPPER_FIRST, ", "), FORM("", UPPER_FIRST, "\""),
    FORM(".", WHOLE, "("), FORM("", UPPER_ALL, " "), FORM("", UPPER_FIRST, "\">"),
    FORM("", WHOLE, "=\""), FORM(" ", WHOLE, "."), FORM(".com/", WHOLE, ""),
    FORM(" the ", WHOLE, " of the "), FORM("", UPPER_FIRST, "'"), FORM("", WHOLE, ". This "),
    FORM("", WHOLE, ","), FORM(".", WHOLE, " "), FORM("", UPPER_FIRST, "("),
    FORM("", UPPER_FIRST, "."), FORM("", WHOLE, " not "), FORM(" ", WHOLE, "=\""),
    FORM("", WHOLE, "er "), FORM(" ", UPPER_ALL, " "), FORM("", WHOLE, "al "),
    FORM(" ", UPPER_ALL, ""), FORM("", WHOLE, "='"), FORM("", UPPER_ALL, "\""),
    FORM("", UPPER_FIRST, ". "), FORM(" ", WHOLE, "("), FORM("", WHOLE, "ful "),
    FORM(" ", UPPER_FIRST, ". "), FORM("", WHOLE, "ive "), FORM("", WHOLE, "less "),
    FORM("", UPPER_ALL, "'"), FORM("", WHOLE, "est "), FORM(" ", UPPER_FIRST, "."),
    FORM("", UPPER_ALL, "\">"), FORM(" ", WHOLE, "='"), FORM("", UPPER_FIRST, ","),
    FORM("", WHOLE, "ize "), FORM("", UPPER_ALL, "."), FORM("\xc2\xa0", WHOLE, ""),
    FORM(" ", WHOLE, ","), FORM("", UPPER_FIRST, "=\""), FORM("", UPPER_ALL, "=\""),
    FORM("", WHOLE, "ous "), FORM("", UPPER_ALL, ", "), FORM("", UPPER_FIRST, "='"),
    FORM(" ", UPPER_FIRST, ","), FORM(" ", UPPER_ALL, "=\""), FORM(" ", UPPER_ALL, ", "),
    FORM("", UPPER_ALL, ","), FORM("", UPPER_ALL, "("), FORM("", UPPER_ALL, ". "),
    FORM(" ", UPPER_ALL, "."), FORM("", UPPER_ALL, "='"), FORM(" ", UPPER_ALL, ". "),
    FORM(" ", UPPER_FIRST, "=\""), FORM(" ", UPPER_ALL, "='"), FORM(" ", UPPER_FIRST, "='"),
};
// clang-format on

/* The format's rough upper-casing of one UTF-8 character. Returns the character's length. */
static size_t raise_case(uint8_t *character, size_t left) {
    if (*character < BR_UTF8_PAIR) {
        if (*character >= 'a' && *character <= 'z')
            *character ^= 32;
        return 1;
    }
    size_t last = *character < BR_UTF8_TRIPLE ? 1 : 2;
    if (last < left)
        character[last] ^= last == 1 ? 32 : 5;
    return last + 1;
}

void br_change_case(uint8_t *word, size_t length, br_letter_case letter_case) {
    if (letter_case == BR_UPPER_FIRST)
        raise_case(word, length);
    for (size_t done = 0; letter_case == BR_UPPER_ALL && done < length;)
        done += raise_case(word + done, length - done);
}

int br_expand_word(uint8_t out[BR_FORM_ROOM], size_t length, size_t id) {
    if (length < BR_MIN_WORD || length > BR_MAX_WORD)
        return -1;
    unsigned index_bits = br_word_index_bits[length];
    if (id >> index_bits >= BR_FORM_COUNT)
        return -1;
    const br_form *form = &br_forms[id >> index_bits];
    const uint8_t *source = br_word_at(length, id & ((1u << index_bits) - 1));
    size_t kept = length - BP_MIN(length, (size_t)form->omit_first + form->omit_last);

    memcpy(out, form->prefix, sizeof form->prefix);
    uint8_t *word = out + form->prefix_length;
    memcpy(word, source + form->omit_first, BR_MAX_WORD);
    br_change_case(word, kept, form->letter_case);
    memcpy(word + kept, form->suffix, sizeof form->suffix);
    return (int)(form->prefix_length + kept + form->suffix_length);
}
