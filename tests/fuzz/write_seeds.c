/* write_seeds TARGET FOLDER fills the folder with a fuzzer's first inputs, made by our encoders. */
#include "tests/fuzz/brotli_switches.h"
#include "tests/support/chunk_cases.h"
#include "tests/support/stretches.h"

static const char *folder;

static void write_seed(const void *front, size_t front_length, const void *body, size_t length) {
    static unsigned count;
    char path[4096];
    snprintf(path, sizeof path, "%s/seed-%u", folder, count++);
    FILE *file = fopen(path, "wb");
    CHECK(file && fwrite(front, 1, front_length, file) == front_length &&
              fwrite(body, 1, length, file) == length && fclose(file) == 0,
          "cannot write %s", path);
}

/* The longer ones reach the fast loops and the decoding on several channels. */
static void write_streams(int codec_id, uint64_t *random) {
    static const size_t lengths[] = {0, 40, 300, 1500, 6000, 40000};
    for (size_t i = 0; i < BP_COUNT(lengths) * (KINDS + 1) * 3; i++) {
        size_t length = lengths[i % BP_COUNT(lengths)], room = bp_encode_bound(length);
        data_kind kind = i / BP_COUNT(lengths) % (KINDS + 1);
        bp_strategy strategy = i / BP_COUNT(lengths) / (KINDS + 1);
        uint8_t *data = make_data(length, kind, random), *stream = exact_buffer(room);
        bp_error error;
        int clevel = 1 + (int)(next_random(random) % 9);
        int64_t size =
            bp_encode_bare(codec_id, clevel, strategy, data, length, stream, room, &error);
        CHECK(size >= 0, "%s", error.message);
        stream_input input = {
            .level = (uint8_t)next_random(random), .exact = i % 5 ? 0 : 6, .length = length / 4};
        write_seed(&input, sizeof input, stream, (size_t)size);
        free(data);
        free(stream);
    }
}

static void write_switching_streams(uint64_t *random) {
    for (int kept = 0, tries = 0; kept < 60; tries++) {
        CHECK(tries < 50000, "too few of these streams are valid");
        uint8_t stream[2048] = {0};
        draw_switching_stream(stream, sizeof stream, random);
        reference_result result = decode_by_reference(
            BP_BROTLI, &(bp_stream){.src = stream, .src_length = sizeof stream}, NULL);
        if (result.valid)
            write_seed(&(stream_input){.level = (uint8_t)kept++}, sizeof(stream_input), stream,
                       result.consumed);
    }
}

/* Short frames of several blocks, which reuse codes, tables and offsets. libzstd writes some,
 * ending a block wherever it is flushed. Ours has the runs, and the pairs of blocks under one code.
 */
static void write_zstd_blocks(uint64_t *random) {
    enum { LEVEL = 100, FLUSH = 1, END = 2, LONGEST = 70000 };
    typedef struct {
        uint8_t *bytes;
        size_t size, done;
    } buffer;
    size_t (*set)(void *, int, int) = libzstd_function("ZSTD_CCtx_setParameter");
    size_t (*compress)(void *, buffer *, buffer *, int) = libzstd_function("ZSTD_compressStream2");
    void *context = ((void *(*)(void))libzstd_function("ZSTD_createCCtx"))();
    static uint8_t stream[2 * LONGEST];
    for (int i = 0; i < 120; i++) {
        size_t length = i % 12 == 1 ? LONGEST : 200 + next_random(random) % 4000;
        uint8_t *data = make_data(length, i / 2 % (KINDS + 1), random);
        buffer in = {.bytes = data}, out = {.bytes = stream, .size = sizeof stream};
        if (i % 2) {
            for (size_t at = 1; at < length; at++)
                data[at] = next_random(random) % (2 + i / 2) ? data[at - 1] : data[at] % 8;
            out.done = (size_t)bp_encode_bare(BP_ZSTD, 1, BP_PROBE, data, length, stream,
                                              sizeof stream, &(bp_error){0});
        } else {
            set(context, LEVEL, 1 + i % 19);
            while (in.size < length) {
                size_t more = 1 + next_random(random) % 1200;
                in.size = BP_MIN(in.size + more, length);
                CHECK(!compress(context, &out, &in, in.size < length ? FLUSH : END), "libzstd");
            }
        }
        stream_input input = {
            .level = (uint8_t)(i / 2), .exact = i % 5 ? 0 : 6, .length = length / 4};
        write_seed(&input, sizeof input, stream, out.done);
        free(data);
    }
    ((size_t (*)(void *))libzstd_function("ZSTD_freeCCtx"))(context);
}

static void write_chunks(uint64_t *random) {
    static const int other_codecs[] = {BP_ZSTD, BP_BROTLI};
    for (int i = 0; i < 200; i++) {
        bp_settings settings = random_settings(random);
        if (i % 5 == 0)
            settings.codec_id = PICK(random, other_codecs), settings.choose_filters = false;
        if (i % 10 == 1)
            settings = (bp_settings){.clevel = 5,
                                     .filters.ids[BP_FILTER_SLOTS - 1] = i / 10 % 3,
                                     .typesize = settings.typesize,
                                     .split = BP_AUTO,
                                     .blosc1 = true};
        size_t nbytes = next_random(random) % (i % 8 ? 3000 : 20000);
        uint8_t *data = exact_buffer(nbytes);
        uint8_t *chunk = exact_buffer(bp_compress_bound(&settings, nbytes));
        fill_planes(data, nbytes, settings.typesize, random);
        bp_error error;
        int64_t size = bp_compress(&settings, data, nbytes, chunk, 1, &error);
        CHECK(size > 0, "%s", error.message);
        chunk_input input = {.level = (uint8_t)i, .start = 20000, .stop = 50000};
        write_seed(&input, sizeof input, chunk, (size_t)size);
        free(data);
        free(chunk);
    }
}

static void write_round_trips(uint64_t *random) {
    for (int i = 0; i < 200; i++) {
        round_trip_input input;
        fill_random((uint8_t *)&input, sizeof input, random);
        size_t length = next_random(random) % (input.recipe % 2 ? 120 : 1500);
        uint8_t *body = make_data(length, input.recipe % 2 ? NOISE : i % (KINDS + 1), random);
        write_seed(&input, sizeof input, body, length);
        free(body);
    }
}

static void write_number_recipes(uint64_t *random) {
    for (int i = 0; i < 200; i++) {
        numeric_input input;
        uint8_t body[48];
        fill_random((uint8_t *)&input, sizeof input, random);
        fill_random(body, sizeof body, random);
        /* Most are short, so that a brief run gets past its seeds. */
        if (i % 8)
            input.length %= 6000;
        write_seed(&input, sizeof input, body, sizeof body);
    }
}

int main(int argc, char **argv) {
    static const struct {
        const char *target;
        int codec_id;
    } decoders[] = {{"blosclz", BP_BLOSCLZ},
                    {"lz4", BP_LZ4},
                    {"inflate", BP_ZLIB},
                    {"brotli", BP_BROTLI},
                    {"zstd", BP_ZSTD}};
    CHECK(argc == 3, "usage: write_seeds TARGET FOLDER");
    start_engine();
    folder = argv[2];
    uint64_t random = 1;
    for (size_t i = 0; i < BP_COUNT(decoders); i++)
        if (strcmp(argv[1], decoders[i].target) == 0)
            write_streams(decoders[i].codec_id, &random);
    if (strcmp(argv[1], "brotli") == 0)
        write_switching_streams(&random);
    if (strcmp(argv[1], "zstd") == 0)
        write_zstd_blocks(&random);
    if (strcmp(argv[1], "numeric") == 0)
        write_number_recipes(&random);
    if (strcmp(argv[1], "chunk") == 0)
        write_chunks(&random);
    if (strcmp(argv[1], "round_trip") == 0)
        write_round_trips(&random);
}
