/* Words are hashed on their first four bytes without their case, so one lookup serves every
 * spelling, and a tag of further hash bits rejects most other words without touching them. For a
 * word that fits the text, the forms to try are an intersection of prepared sets: those with this
 * prefix, this case, this many bytes omitted, and a suffix that begins like the text after it. */
#include "codecs/brotli/word_search.h"

#include "codecs/common/matching/match.h"

enum { CASE_BIT = 32, CASE_BITS = CASE_BIT * 0x01010101 };

static uint32_t hash_with_tag(const uint8_t *text) {
    uint8_t folded[BR_MIN_WORD];
    bp_store32(folded, bp_load32(text) | CASE_BITS);
    return bp_hash(folded, BR_MIN_WORD, BR_WORD_HASH_BITS + BR_WORD_TAG_BITS);
}

static uint32_t tag_of(uint32_t hash) {
    return hash % (1 << BR_WORD_TAG_BITS);
}

/* Counts the entries of each hash or, once `entries` is given, puts them in place. */
static void visit_words(br_word_buckets *buckets, br_word_entry *entries, bool ends) {
    for (unsigned length = BR_MIN_WORD; length <= BR_MAX_WORD; length++) {
        unsigned most_omitted = ends ? BP_MIN(length - BR_MIN_WORD, BR_MOST_OMITTED) : 0;
        for (unsigned omitted = ends; omitted <= most_omitted; omitted++) {
            for (unsigned i = 0; i < 1u << br_word_index_bits[length]; i++) {
                uint32_t hash = hash_with_tag(br_word_at(length, i) + omitted);
                uint16_t *start = &buckets->starts[hash >> BR_WORD_TAG_BITS];
                if (entries)
                    entries[--*start] = (br_word_entry){i, length, omitted, tag_of(hash)};
                else
                    ++*start;
            }
        }
    }
}

static BP_NOINLINE void fill_buckets(br_word_buckets *buckets, br_word_entry *entries, bool ends) {
    visit_words(buckets, NULL, ends);
    for (size_t hash = 1; hash < BP_COUNT(buckets->starts); hash++)
        buckets->starts[hash] += buckets->starts[hash - 1];
    visit_words(buckets, entries, ends);
    buckets->prepared = true;
}

static void add_form(br_form_set *set, unsigned form) {
    set->bits[form / 64] |= (uint64_t)1 << form % 64;
}

static br_form_set in_both(br_form_set a, br_form_set b) {
    return (br_form_set){{a.bits[0] & b.bits[0], a.bits[1] & b.bits[1]}};
}

static void group_forms(br_word_index *index) {
    for (unsigned id = 0; id < BR_FORM_COUNT; id++) {
        const br_form *form = &br_forms[id];
        unsigned prefix = 0;
        while (index->prefixes[prefix] && strcmp(index->prefixes[prefix]->prefix, form->prefix))
            prefix++;
        if (!index->prefixes[prefix])
            index->prefixes[prefix] = form;
        add_form(&index->by_prefix[prefix], id);
        add_form(&index->by_case[form->letter_case], id);
        add_form(&index->by_omitted_first[form->omit_first], id);
        add_form(&index->by_omitted_last[form->omit_last], id);
        for (unsigned byte = 0; byte < 256; byte++) {
            if (!form->prefix_length || byte == (uint8_t)form->prefix[0])
                index->prefixes_by_first_byte[byte] |= (uint16_t)(1 << prefix);
            if (!form->suffix_length || byte == (uint8_t)form->suffix[0])
                add_form(&index->by_next_byte[byte], id);
        }
    }
}

void br_prepare_word_index(br_word_index *index, bool with_ends) {
    if (!index->whole.prepared) {
        fill_buckets(&index->whole, index->whole_entries, false);
        group_forms(index);
    }
    if (with_ends && !index->ends.prepared)
        fill_buckets(&index->ends, index->end_entries, true);
}

typedef struct {
    const br_word_index *index;
    const br_word_query *query;
    uint64_t lengths; /* one bit for each length that has a word */
    br_match by_length[BR_LONGEST_FORM + 1];
} word_search;

/* `affix` is a prefix or a suffix, padded with zeros; the text has eight bytes to read. */
static bool begins_with(const uint8_t *text, const char *affix, size_t length) {
    uint64_t difference = bp_load64(text) ^ bp_load64(affix);
    return !difference || bp_lowest_bit(difference) / 8 >= length;
}

/* Notes each of the forms whose suffix the text has at `word_end`. */
static void try_suffixes(word_search *search, br_form_set forms, size_t word_end,
                         br_word_entry entry) {
    const br_word_query *query = search->query;
    forms = in_both(forms, search->index->by_next_byte[query->text[word_end]]);
    for (unsigned half = 0; half < BP_COUNT(forms.bits); half++) {
        for (uint64_t left = forms.bits[half]; left; left &= left - 1) {
            uint32_t id = 64 * half + (uint32_t)bp_lowest_bit(left);
            const br_form *form = &br_forms[id];
            size_t length = word_end + form->suffix_length;
            if (length <= query->longer_than || length > query->limit ||
                !begins_with(query->text + word_end, form->suffix, form->suffix_length))
                continue;
            uint32_t distance =
                (uint32_t)query->reach + 1 + (id << br_word_index_bits[entry.length] | entry.index);
            if (!(search->lengths >> length & 1) || distance < search->by_length[length].distance)
                search->by_length[length] = (br_match){
                    .length = (uint32_t)length, .word_length = entry.length, .distance = distance};
            search->lengths |= (uint64_t)1 << length;
        }
    }
}

/* The only case that could turn the first four bytes of `word` into those of `text`. */
static br_letter_case case_needed(const uint8_t *word, const uint8_t *text) {
    uint32_t changed = bp_load32(word) ^ bp_load32(text);
    if (!changed)
        return BR_SAME_CASE;
    uint32_t first_letter = word[0] < BR_UTF8_PAIR ? CASE_BIT : CASE_BIT << 8;
    return changed == first_letter ? BR_UPPER_FIRST : BR_UPPER_ALL;
}

static BP_NOINLINE void try_word(word_search *search, unsigned prefix, br_word_entry entry) {
    const br_word_index *index = search->index;
    size_t start = index->prefixes[prefix]->prefix_length, length = entry.length - entry.omitted;
    const uint8_t *text = search->query->text + start;
    const uint8_t *word = br_word_at(entry.length, entry.index) + entry.omitted;
    br_letter_case letter_case = case_needed(word, text);
    bool may_be_cut = !start && !entry.omitted && letter_case == BR_SAME_CASE;
    uint8_t raised[BR_DICTIONARY_SLACK];
    if (letter_case != BR_SAME_CASE) {
        word = memcpy(raised, word, sizeof raised);
        br_change_case(raised, length, letter_case);
    }
    size_t equal = BP_MIN(bp_equal_prefix32(word, text), length);

    br_form_set forms = in_both(in_both(index->by_prefix[prefix], index->by_case[letter_case]),
                                index->by_omitted_first[entry.omitted]);
    size_t most_omitted = may_be_cut ? BP_MIN(length - BR_MIN_WORD, BR_MOST_OMITTED) : 0;
    for (size_t omitted = length - equal; omitted <= most_omitted; omitted++) {
        size_t word_end = start + length - omitted;
        if (omitted > 1 && word_end <= search->query->longer_than)
            break; /* no form that omits so much has a suffix */
        try_suffixes(search, in_both(forms, index->by_omitted_last[omitted]), word_end, entry);
    }
}

/* How many of the first 32 bytes are equal but for their case bits. */
BP_INLINE size_t alike_length(const uint8_t *a, const uint8_t *b) {
    typedef uint8_t bytes __attribute__((vector_size(32)));
    bytes folded_a, folded_b;
    memcpy(&folded_a, a, sizeof folded_a);
    memcpy(&folded_b, b, sizeof folded_b);
    folded_a |= CASE_BIT;
    folded_b |= CASE_BIT;
    return bp_equal_prefix32((const uint8_t *)&folded_a, (const uint8_t *)&folded_b);
}

static void try_bucket(word_search *search, unsigned prefix, const br_word_buckets *buckets,
                       const br_word_entry *entries) {
    size_t start = search->index->prefixes[prefix]->prefix_length;
    const uint8_t *text = search->query->text + start;
    /* A word must fit whole, or be cut to more than this; only one without a prefix can be cut. */
    size_t longer_than = start ? BR_MAX_WORD : search->query->longer_than;
    uint32_t hash = hash_with_tag(text);
    const uint16_t *bounds = buckets->starts + (hash >> BR_WORD_TAG_BITS);
    for (const br_word_entry *entry = entries + bounds[0]; entry < entries + bounds[1]; entry++) {
        if (entry->tag != tag_of(hash))
            continue;
        size_t alike = alike_length(br_word_at(entry->length, entry->index) + entry->omitted, text);
        /* One byte less will do, since "ing " may take the place of the last. */
        if (alike + entry->omitted + (text[alike] == 'i') >= entry->length || alike > longer_than)
            try_word(search, prefix, *entry);
    }
}

size_t br_find_words(const br_word_index *index, const br_word_query *query,
                     br_match found[BR_LONGEST_FORM]) {
    /* Near its end the text is copied, so that no comparison needs a bound. */
    uint8_t padded[BR_FORM_ROOM];
    br_word_query padded_query;
    if (BP_UNLIKELY(query->limit < sizeof padded)) {
        padded_query = *query;
        padded_query.text = memcpy(memset(padded, 0, sizeof padded), query->text, query->limit);
        query = &padded_query;
    }
    word_search search;
    search.index = index;
    search.query = query;
    search.lengths = 0;
    const uint8_t *text = query->text;
    for (unsigned left = index->prefixes_by_first_byte[*text]; left; left &= left - 1) {
        unsigned prefix = (unsigned)bp_lowest_bit(left);
        const br_form *form = index->prefixes[prefix];
        if (begins_with(text, form->prefix, form->prefix_length))
            try_bucket(&search, prefix, &index->whole, index->whole_entries);
    }
    if (query->with_ends)
        try_bucket(&search, 0, &index->ends, index->end_entries);

    size_t count = 0;
    for (uint64_t left = search.lengths; left; left &= left - 1)
        found[count++] = search.by_length[bp_lowest_bit(left)];
    return count;
}
