/* Random arrays to chunks and selections of them back, against one item at a time: from memory,
 * through `read`, and from just the ranges that are said to be missing. */
#include "native/nd/box.h"
#include "tests/support/check.h"

enum { MAX_NDIM = 3, MAX_PIECES = 512 };

static uint64_t state = 1;
static const uint8_t *file_bytes;
static int64_t file_length;

static int64_t below(int64_t limit) {
    return (int64_t)(next_random(&state) % (uint64_t)limit);
}

/* In short steps, as pread may. */
static int64_t read_file(int file, void *dst, size_t length, int64_t position) {
    (void)file;
    int64_t got = BP_MAX(0, BP_MIN(BP_MIN((int64_t)length, 700), file_length - position));
    if (got)
        memcpy(dst, file_bytes + position, (size_t)got);
    return got;
}

typedef struct {
    bp_axis axes[MAX_NDIM];
    bp_selection array;
    int64_t chunk_count, *index, length;
    uint8_t *stored;
    bool has_checksums;
} sample;

static void make_array(sample *s, bool one_chunk) {
    static const size_t itemsizes[] = {1, 2, 3, 4, 8};
    size_t ndim = (size_t)below(MAX_NDIM + 1), itemsize = itemsizes[below(5)];
    size_t nbytes = itemsize, chunk_nbytes = itemsize;
    s->chunk_count = 1;
    for (size_t d = ndim; d--;) {
        bp_axis *axis = &s->axes[d];
        axis->count = 1 + below(ndim == 1 ? 9000 : ndim == 2 ? 120 : 24);
        axis->chunk = one_chunk ? axis->count : axis->count / 4 + 1 + below(axis->count);
        axis->block = axis->chunk / 5 + 1 + below(axis->chunk - axis->chunk / 5);
        axis->grid_stride = s->chunk_count;
        axis->start = 0, axis->step = 1;
        s->chunk_count *= (axis->count + axis->chunk - 1) / axis->chunk;
        chunk_nbytes *= (size_t)(bp_blocks_along(axis) * axis->block);
    }
    bool fortran = below(2);
    for (size_t i = 0; i < ndim; i++) {
        bp_axis *axis = &s->axes[fortran ? i : ndim - 1 - i];
        axis->stride = (int64_t)nbytes;
        nbytes *= (size_t)axis->count;
    }
    uint8_t *items = exact_buffer(nbytes);
    for (size_t i = one_chunk ? 0 : nbytes / 2; i < nbytes; i++)
        items[i] = (uint8_t)(1 + i / 50 + (below(8) ? 0 : below(200)));
    s->array = (bp_selection){.axes = s->axes,
                              .ndim = ndim,
                              .itemsize = itemsize,
                              .chunk_nbytes = chunk_nbytes,
                              .items = items};
}

static void encode(sample *s) {
    bp_settings settings = {
        .codec_id = BP_LZ4,
        .clevel = below(5) ? 5 : 0,
        .filters = {.ids = {[4] = below(4) ? BP_NO_FILTER : BP_DELTA, [5] = BP_SHUFFLE}},
        .typesize = (uint32_t)s->array.itemsize,
        .blocksize = (uint32_t)bp_block_nbytes(&s->array),
        .split = BP_AUTO,
        .checksum = below(2),
        .specials = BP_ZEROS_ONLY};
    s->has_checksums = settings.checksum;
    size_t count = (size_t)s->chunk_count;
    uint8_t *room = exact_buffer(count * bp_compress_bound(&settings, s->array.chunk_nbytes));
    s->index = (int64_t *)exact_buffer(count * sizeof *s->index);
    bp_error error;
    s->length = bp_encode_chunks(&settings, &s->array, 0, count, true, room, s->index, 2, &error);
    CHECK(s->length >= 0, "%s", error.message);
    s->stored = memcpy(exact_buffer((size_t)s->length), room, (size_t)s->length);
    free(room);
    for (int64_t i = 0, start = 0; i < s->chunk_count; i++) {
        int64_t length = s->index[i];
        s->index[i] = length ? start : (int64_t)((uint64_t)0x81 << 56);
        start += length;
    }
}

/* Returns how many items it has. */
static size_t select_box(const sample *s, bp_axis *axes) {
    size_t size = 1;
    for (size_t d = s->array.ndim; d--;) {
        bp_axis *axis = &axes[d];
        *axis = s->axes[d];
        axis->start = below(3) ? below(axis->count) : 0;
        axis->step = below(2) ? 1 : 1 + below(9);
        axis->count = 1 + below((axis->count - axis->start - 1) / axis->step + 1);
        axis->stride = (int64_t)(size * s->array.itemsize);
        size *= (size_t)axis->count;
    }
    return size;
}

static void check_items(const sample *s, const bp_selection *box, size_t size) {
    for (size_t i = 0; i < size; i++) {
        const uint8_t *expected = s->array.items;
        int64_t rest = (int64_t)i;
        for (size_t d = box->ndim; d--; rest /= box->axes[d].count)
            expected += (box->axes[d].start + rest % box->axes[d].count * box->axes[d].step) *
                        s->axes[d].stride;
        CHECK(!memcmp((uint8_t *)box->items + i * box->itemsize, expected, box->itemsize),
              "item %zu of %zu", i, size);
    }
    memset(box->items, 0xEE, size * box->itemsize);
}

static int read_all(const bp_chunk_map *storage, const bp_selection *box) {
    bp_progress progress = {0};
    bp_error error;
    int status = 1;
    while (status > 0)
        status = bp_read_selection(storage, box, &progress, 2, &error);
    return status;
}

static int by_start(const void *first, const void *second) {
    const bp_piece *a = first, *b = second;
    return a->start != b->start ? (a->start > b->start) - (a->start < b->start)
                                : (a->stop > b->stop) - (a->stop < b->stop);
}

/* Each range is copied to a buffer of its own, so that reading any other byte is noticed. */
static void read_missing_ranges(const sample *s, const bp_selection *box) {
    static bp_piece pieces[MAX_PIECES], usable[MAX_PIECES];
    bp_chunk_map storage = {.pieces = usable, .end = s->length};
    bp_error error;
    size_t count = 0;
    for (int64_t more = 1, round = 0; more; round++) {
        more = bp_missing_ranges(&storage, box, pieces + count, MAX_PIECES - count, &error);
        CHECK(more >= 0 && round < 4, "round %d", (int)round);
        for (size_t stop = count + (size_t)more; count < stop; count++) {
            size_t length = (size_t)(pieces[count].stop - pieces[count].start);
            pieces[count].bytes =
                memcpy(exact_buffer(length), s->stored + pieces[count].start, length);
        }
        qsort(pieces, count, sizeof *pieces, by_start);
        storage.piece_count = 0;
        for (size_t i = 0; i < count; i++)
            if (!storage.piece_count || pieces[i].stop > usable[storage.piece_count - 1].stop)
                usable[storage.piece_count++] = pieces[i];
    }
    CHECK(read_all(&storage, box) == BP_OK, "from %zu pieces", count);
    while (count--)
        free((void *)pieces[count].bytes);
}

static void check_sample(bool one_chunk) {
    sample s;
    make_array(&s, one_chunk);
    encode(&s);
    bp_piece whole = {0, s.length, s.stored};
    bp_chunk_map memory = {
        .pieces = &whole, .piece_count = 1, .end = s.length, .index = s.index, .index_stride = 1};
    bp_chunk_map file = {.read = read_file, .end = s.length, .index = s.index, .index_stride = 1};
    file_bytes = s.stored, file_length = s.length;

    bp_axis axes[MAX_NDIM];
    bp_selection box = s.array;
    size_t size = select_box(&s, axes);
    box.axes = axes;
    box.items = exact_buffer(size * box.itemsize);
    CHECK(read_all(&memory, &box) == BP_OK, "from memory");
    check_items(&s, &box, size);
    CHECK(read_all(&file, &box) == BP_OK, "from a file");
    check_items(&s, &box, size);
    if (one_chunk) {
        read_missing_ranges(&s, &box);
        check_items(&s, &box, size);
        file_length = 20;
        CHECK(read_all(&file, &box) == BP_CORRUPT, "from a cut file");
        file_length = s.length;
    }
    /* Damage stays within bounds, and with checksums gives no wrong item. Most goes to the first
     * chunk's head. */
    for (int turn = 0; turn < 12 && s.length; turn++) {
        uint8_t *byte = &s.stored[below(turn % 3 ? BP_MIN(s.length, 64) : s.length)], old = *byte;
        *byte ^= (uint8_t)(1 << below(8));
        bool is_read = read_all(turn % 2 ? &file : &memory, &box) == BP_OK;
        if (is_read && s.has_checksums)
            check_items(&s, &box, size);
        *byte = old;
    }
    free(box.items), free(s.array.items), free(s.index), free(s.stored);
}

static void check_samples(void) {
    for (int turn = 0; turn < 150; turn++)
        check_sample(turn % 3 == 0);
}

int main(void) {
    bp_init(NULL);
    at_every_level(check_samples);
    return 0;
}
