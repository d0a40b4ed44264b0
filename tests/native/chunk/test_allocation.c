/* Each allocation of a write and a read fails in turn. The call says so, and the next one gives the
 * usual bytes. The linker sends the engine's allocations through the wrappers here. */
#include <stdatomic.h>

#include "native/threads/pool.h"
#include "tests/support/chunk_cases.h"
#include "tests/support/stretches.h"

enum { NBYTES = 48 << 10, BLOCK = 16 << 10, ROOM = 2 * NBYTES };

/* The allocation that brings this to 0 fails. */
static atomic_long countdown;

typedef enum { COMPRESSING, DECOMPRESSING, SELECTING, STEPS } step;
static _Atomic step current_step;
static atomic_long refusals[STEPS];

static void *refuse(void) {
    refusals[current_step]++;
    return NULL;
}

static long all_refusals(void) {
    return refusals[COMPRESSING] + refusals[DECOMPRESSING] + refusals[SELECTING];
}

#define WRAP(name, parameters, arguments)                                                          \
    void *__real_##name parameters;                                                                \
    void *__wrap_##name parameters {                                                               \
        return --countdown ? __real_##name arguments : refuse();                                   \
    }
WRAP(malloc, (size_t size), (size))
WRAP(calloc, (size_t count, size_t size), (count, size))
WRAP(realloc, (void *memory, size_t size), (memory, size))
WRAP(bp_allocate_aligned, (size_t alignment, size_t size), (alignment, size))

static const uint8_t *data;
static uint8_t chunk[ROOM], expected[ROOM], back[NBYTES];
static int64_t cbytes;

static int64_t read_chunk(int file, void *dst, size_t length, int64_t position) {
    (void)file;
    memcpy(dst, chunk + position, length);
    return (int64_t)length;
}

/* As a chunk, and as an array in a file; the reads leave out the first byte. */
static int write_and_read(const bp_settings *settings, int nthreads, bp_error *error) {
    current_step = COMPRESSING;
    cbytes = bp_compress(settings, data, NBYTES, chunk, nthreads, error);
    if (cbytes < 0)
        return (int)cbytes;
    memset(back, 0, NBYTES);
    current_step = DECOMPRESSING;
    int status = bp_decompress(chunk, (size_t)cbytes, 1, NBYTES, back, nthreads, error);
    if (status < 0)
        return status;
    CHECK(memcmp(back, data + 1, NBYTES - 1) == 0, "the chunk's content");

    bp_axis axis = {NBYTES, BLOCK, 1, 1, 1, NBYTES - 1, 1};
    bp_selection selection = {
        .axes = &axis, .ndim = 1, .itemsize = 1, .chunk_nbytes = NBYTES, .items = back};
    bp_chunk_map storage = {.read = read_chunk, .end = cbytes};
    memset(back, 0, NBYTES);
    current_step = SELECTING;
    status = bp_read_selection(&storage, &selection, &(bp_progress){0}, nthreads, error);
    CHECK(status < 0 || memcmp(back, data + 1, NBYTES - 1) == 0, "the array's content");
    return status;
}

/* A read may hold two workspaces at once. */
static void empty_workspaces(void) {
    bp_workspace *first = bp_borrow_workspace(), *second = bp_borrow_workspace();
    bp_workspace_clear(first);
    bp_workspace_clear(second);
    bp_return_workspace(second);
    bp_return_workspace(first);
}

static void fail_each_allocation(const bp_settings *settings, int nthreads) {
    bp_error error;
    CHECK(write_and_read(settings, 1, &error) == BP_OK, "%s", error.message);
    int64_t expected_size = cbytes;
    memcpy(expected, chunk, (size_t)cbytes);
    for (step s = 0; s < STEPS; s++)
        refusals[s] = 0;
    for (long doomed = 1;; doomed++) {
        empty_workspaces();
        countdown = doomed;
        int status = write_and_read(settings, nthreads, &error);
        bool failed = atomic_exchange(&countdown, 0) <= 0;
        CHECK(all_refusals() == doomed - !failed, "allocation %ld was not refused", doomed);
        CHECK(status == (failed ? BP_NO_MEMORY : BP_OK), "codec %d, allocation %ld: status %d",
              settings->codec_id, doomed, status);
        CHECK(write_and_read(settings, 1, &error) == BP_OK, "%s", error.message);
        CHECK(cbytes == expected_size && memcmp(chunk, expected, (size_t)cbytes) == 0,
              "codec %d wrote other bytes after allocation %ld failed", settings->codec_id, doomed);
        if (!failed)
            break;
    }
    /* Otherwise that step's allocations do not pass through the wrappers. */
    for (step s = 0; s < STEPS; s++)
        CHECK(refusals[s] > 0, "codec %d: no allocation failed in step %d", settings->codec_id,
              (int)s);
}

static void one_workspace_has_areas_to_spare(const bp_settings *cases, size_t count) {
    bp_error error;
    for (size_t i = 0; i < count; i++)
        CHECK(write_and_read(&cases[i], 1, &error) == BP_OK, "%s", error.message);
    /* The margin is for the few areas that these cases do not reach. */
    bp_workspace *workspace = bp_borrow_workspace();
    CHECK(workspace->areas[20].owner && !workspace->areas[BP_WORKSPACE_AREAS - 16].owner,
          "raise BP_WORKSPACE_AREAS");
    bp_return_workspace(workspace);
}

int main(void) {
    static const struct {
        int codec_id, clevel;
    } efforts[] = {{BP_BLOSCLZ, 5}, {BP_LZ4HC, 3}, {BP_ZLIB, 1}, {BP_ZLIB, 6},    {BP_BROTLI, 1},
                   {BP_BROTLI, 6},  {BP_AUTO, 5},  {BP_AUTO, 7}, {BP_NUMERIC, 1}, {BP_NUMERIC, 9}};
    bp_init(NULL);
    stand_in_for_zstd();
    uint64_t random = 1;
    uint8_t *content = make_data(NBYTES, KINDS, &random);
    fill_planes(content, BLOCK, 4, &random);
    for (size_t at = BLOCK; at < 2 * BLOCK;)
        at = add_stretch(content, at, 2 * BLOCK, SKEWED, 15, next_random(&random), &random);
    data = content;

    bp_settings cases[2 * BP_COUNT(efforts)];
    for (size_t i = 0; i < BP_COUNT(cases); i++) {
        cases[i] = (bp_settings){.codec_id = efforts[i / 2].codec_id,
                                 .clevel = efforts[i / 2].clevel,
                                 .typesize = 4,
                                 .blocksize = i % 4 == 3 ? NBYTES / 2 : BLOCK,
                                 .split = i % 2};
        if (i % 2)
            cases[i].filters = (bp_filters){.ids = {BP_DELTA, BP_SHUFFLE}};
        cases[i].choose_filters = cases[i].codec_id == BP_AUTO && i % 2 == 0;
        if (takes_case(i))
            fail_each_allocation(&cases[i], 1 + 2 * (i % 2));
    }
    one_workspace_has_areas_to_spare(cases, BP_COUNT(cases));
    free(content);
}
