/* Words are hashed on their first four bytes, without the case of the first, so one lookup serves
 * both spellings. A tag of further hash bits rejects most strangers without touching the word. */
#include "codecs/brotli/word_search.h"

#include "codecs/common/matching/match.h"

static uint32_t hash_with_tag(const uint8_t *text) {
    return (bp_load32(text) | 32) * 0x9E3779B1u >> (24 - BR_WORD_HASH_BITS);
}

static const uint8_t *word_at(size_t length, size_t index) {
    return br_dictionary + br_word_offsets[length] + index * length;
}

static void group_forms(br_word_index *index) {
    for (uint8_t id = 0; id < BR_FORM_COUNT; id++) {
        const br_form *form = &br_forms[id];
        bool spaced = form->prefix_length == 1 && form->prefix[0] == ' ';
        if (form->omit_first || form->letter_case == BR_UPPER_ALL || form->prefix_length != spaced)
            continue;
        uint8_t *count = &index->whole[spaced][form->letter_case].count;
        if (!form->omit_last)
            index->whole[spaced][form->letter_case].forms[(*count)++] = id;
        else if (!form->suffix_length)
            index->shortened[form->omit_last] = id;
    }
}

void br_prepare_word_index(br_word_index *index) {
    for (size_t length = BR_MIN_WORD; length <= BR_MAX_WORD; length++)
        for (size_t i = 0; i < 1u << br_word_index_bits[length]; i++)
            index->starts[hash_with_tag(word_at(length, i)) >> 8]++;
    for (size_t hash = 1; hash < BP_COUNT(index->starts); hash++)
        index->starts[hash] += index->starts[hash - 1];
    for (uint8_t length = BR_MIN_WORD; length <= BR_MAX_WORD; length++) {
        for (uint16_t i = 0; i < 1u << br_word_index_bits[length]; i++) {
            uint32_t hash = hash_with_tag(word_at(length, i));
            index->entries[--index->starts[hash >> 8]] = (br_word_entry){i, length, (uint8_t)hash};
        }
    }
    group_forms(index);
    index->prepared = true;
}

static void consider(br_word *best, size_t length, br_word_entry entry, unsigned form) {
    uint32_t id = form << br_word_index_bits[entry.length] | entry.index;
    if (length > best->length || (length == best->length && id < best->id))
        *best = (br_word){(uint32_t)length, entry.length, id};
}

/* With `spaced`, a space precedes `text` and counts as part of the result. */
static void search(const br_word_index *index, br_word *best, const uint8_t *text, size_t limit,
                   bool spaced) {
    uint32_t hash = hash_with_tag(text);
    for (size_t i = index->starts[hash >> 8]; i < index->starts[(hash >> 8) + 1]; i++) {
        br_word_entry entry = index->entries[i];
        if (entry.tag != (uint8_t)hash)
            continue;
        const uint8_t *word = word_at(entry.length, entry.index);
        bool raised = word[0] != text[0];
        if (raised && (word[0] - 32 != text[0] || word[0] < 'a' || word[0] > 'z'))
            continue;
        size_t equal = 1 + bp_common_length(word + 1, text + 1, BP_MIN(entry.length, limit) - 1);
        if (equal < entry.length) {
            if (!raised && !spaced && equal >= BR_MIN_WORD &&
                entry.length - equal <= BR_MOST_OMITTED)
                consider(best, equal, entry, index->shortened[entry.length - equal]);
            continue;
        }
        for (size_t k = 0; k < index->whole[spaced][raised].count; k++) {
            unsigned form = index->whole[spaced][raised].forms[k];
            size_t suffix = br_forms[form].suffix_length;
            if (equal + suffix <= limit &&
                bp_common_length(text + equal, (const uint8_t *)br_forms[form].suffix, suffix) ==
                    suffix)
                consider(best, spaced + equal + suffix, entry, form);
        }
    }
}

br_word br_find_word(const br_word_index *index, const uint8_t *text, size_t limit) {
    br_word best = {0};
    if (limit > BR_MIN_WORD) {
        search(index, &best, text, limit, false);
        if (*text == ' ')
            search(index, &best, text + 1, limit - 1, true);
    }
    return best;
}
