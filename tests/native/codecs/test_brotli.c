#include "codecs/brotli/brotli_codec.h"
#include "codecs/brotli/levels.h"
#include "codecs/brotli/word_search.h"
#include "tests/support/stretches.h"

enum { LEVELS = BP_BROTLI_TOP_LEVEL + 1, CASES = 15 * LEVELS };
static bp_workspace workspace;

static uint32_t crc32(const uint8_t *data, size_t length) {
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < 8 * length; i++)
        crc = crc >> 1 ^ ((crc ^ data[i / 8] >> i % 8) & 1 ? 0xEDB88320 : 0);
    return ~crc;
}

/* Against the check values in RFC 7932. */
static void test_constants(void) {
    br_context_table utf8, numbers;
    br_fill_context_table(&utf8, BR_UTF8);
    br_fill_context_table(&numbers, BR_SIGNED);
    CHECK(crc32(utf8.last, 256) == 0x8E91EFB7, "Lut0");
    CHECK(crc32(utf8.second_last, 256) == 0xD01A32F4, "Lut1");
    CHECK(crc32(numbers.second_last, 256) == 0x0DD7A0D6, "Lut2");
    CHECK(crc32(br_dictionary, BR_DICTIONARY_SIZE) == 0x5136CB04, "the dictionary");
}

/* Arrays in the encoder are sized by these bounds. */
static void test_levels(void) {
    for (int clevel = 1; clevel < LEVELS; clevel++) {
        for (int is_text = 0; is_text <= (clevel >= BR_FIRST_TEXT_LEVEL); is_text++) {
            const br_level *level = &(is_text ? br_text_levels : br_levels)[clevel];
            CHECK((level->finder == BR_TREES) == (level->passes > 0), "level %d", clevel);
            CHECK((level->words == BR_NO_WORDS) == !level->words_below, "level %d", clevel);
            CHECK(!level->passes ||
                      (level->depth <= BR_DEEPEST_TREE && level->sampled_passes < level->passes &&
                       level->starts >= 1 && level->starts <= BR_MOST_STARTS),
                  "level %d", clevel);
        }
    }
}

/* The search must find a word for all of `text`, and every word that it finds must be right. */
static void check_word_is_found(const br_word_index *index, const uint8_t *text, size_t length) {
    uint8_t *exact = memcpy(exact_buffer(length), text, length), made[BR_FORM_ROOM];
    br_match found[BR_LONGEST_FORM];
    br_word_query query = {.text = exact, .limit = length, .with_ends = true};
    size_t count = br_find_words(index, &query, found);
    CHECK(count && found[count - 1].length == length, "no word for '%.*s'", (int)length, text);
    for (size_t i = 0; i < count; i++)
        CHECK(br_expand_word(made, found[i].word_length, found[i].distance - 1) ==
                      (int)found[i].length &&
                  memcmp(made, text, found[i].length) == 0,
              "a wrong word for '%.*s'", (int)length, text);
    free(exact);
}

static bool begins_with_small_letters(const uint8_t *word) {
    return word[0] >= 'a' && word[0] <= 'z' && word[1] >= 'a' && word[1] <= 'z' && word[2] < 128 &&
           word[3] < 128;
}

/* Every form that keeps four bytes of its word, on a share of the words. */
static void test_words(void) {
    static br_word_index index;
    br_prepare_word_index(&index, true);
    CHECK(index.whole.starts[1 << BR_WORD_HASH_BITS] == BR_WORD_COUNT, "the words");
    CHECK(index.ends.starts[1 << BR_WORD_HASH_BITS] == BR_WORD_END_COUNT, "the ends of words");
    for (size_t id = 0; id < BR_FORM_COUNT; id++) {
        if (!takes_case(id))
            continue;
        const br_form *form = &br_forms[id];
        size_t checked = 0, omitted = (size_t)form->omit_first + form->omit_last;
        for (size_t length = BR_MIN_WORD + omitted; length <= BR_MAX_WORD; length++) {
            unsigned bits = br_word_index_bits[length];
            for (size_t word = id % 29; word < 1u << bits; word += 29) {
                if (form->letter_case && !begins_with_small_letters(br_word_at(length, word)))
                    continue;
                uint8_t text[BR_FORM_ROOM];
                int made = br_expand_word(text, length, id << bits | word);
                check_word_is_found(&index, text, (size_t)made);
                checked++;
            }
        }
        CHECK(checked, "form %zu", id);
    }
}

/* Decodes from and to buffers with no slack. Returns whether the result is `expected`. */
static bool decodes_to(const uint8_t *packed, size_t size, const uint8_t *expected, size_t length) {
    uint8_t *in = memcpy(exact_buffer(size), packed, size), *out = exact_buffer(length);
    bp_stream stream = {.src = in, .src_length = size, .dst = out, .dst_length = length};
    workspace.reason = NULL;
    int status = bp_brotli_codec.decode(&bp_brotli_codec, &workspace, &stream);
    CHECK(status == BP_OK || (status == BP_CORRUPT && workspace.reason), "status %d", status);
    bool same = status == BP_OK && memcmp(out, expected, length) == 0;
    free(in);
    free(out);
    return same;
}

static void try_damage(uint8_t *packed, size_t size, const uint8_t *data, size_t length,
                       uint64_t *seed) {
    CHECK(!decodes_to(packed, next_random(seed) % size, data, length), "a cut stream");
    for (size_t round = 0; round < 12; round++) {
        size_t bit = next_random(seed) % (8 * (round % 2 ? size : BP_MIN(size, 60)));
        packed[bit / 8] ^= (uint8_t)(1 << bit % 8);
        decodes_to(packed, size, data, length);
        packed[bit / 8] ^= (uint8_t)(1 << bit % 8);
    }
}

static size_t encode(const uint8_t *data, size_t length, uint8_t *out, size_t room,
                     bp_encode_options options) {
    bp_stream stream = {.src = data, .src_length = length, .dst = out, .dst_length = room};
    int64_t size = bp_brotli_codec.encode(&bp_brotli_codec, &workspace, &stream, &options);
    CHECK(size >= 0 && (size_t)size <= room, "result %lld", (long long)size);
    return (size_t)size;
}

/* Each level of SIMD after the first also inherits a used workspace, and must not show it. */
static void test_streams(void) {
    static uint32_t checksums[CASES];
    uint64_t seed = 1;
    for (size_t i = 0; i < CASES; i++) {
        if (!takes_case(i))
            continue;
        size_t length = next_random(&seed) % (i % 60 == 5                 ? 600000
                                              : i % 60 == 46 + i / 60 % 2 ? 80000
                                                                          : 8u << i % 13);
        uint8_t *data = make_data(length, (data_kind)(i / LEVELS % (KINDS + 1)), &seed);
        bp_encode_options options = {.clevel = (int)(i % LEVELS),
                                     .strategy = i % 7 < 3 ? (bp_strategy)(i % 7) : BP_PROBE,
                                     .item_width = 1};
        if (bp_cpu.level == BP_LEVEL_GENERIC)
            bp_workspace_clear(&workspace);
        uint8_t *packed = exact_buffer(bp_encode_bound(length));
        size_t size = encode(data, length, packed, bp_encode_bound(length), options);
        CHECK(size && decodes_to(packed, size, data, length), "case %zu", i);
        if (bp_cpu.level == BP_LEVEL_GENERIC)
            checksums[i] = crc32(packed, size);
        CHECK(checksums[i] == crc32(packed, size), "case %zu has other bytes", i);
        try_damage(packed, size, data, length, &seed);

        size_t room = i % 2 ? size : next_random(&seed) % size;
        uint8_t *tight = exact_buffer(room);
        CHECK(encode(data, length, tight, room, options) == (room == size ? size : 0),
              "case %zu in %zu bytes", i, room);
        CHECK(room < size || memcmp(tight, packed, size) == 0, "case %zu in exact room", i);
        free(tight);
        free(packed);
        free(data);
    }
}

int main(void) {
    test_constants();
    test_levels();
    test_words();
    at_every_level(test_streams);
    bp_workspace_clear(&workspace);
    return 0;
}
