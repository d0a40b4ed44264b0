/* Each thread reads the stored bytes of its block into one small buffer of its own, so that they
 * go from the page cache to the decoder without leaving the CPU's cache. */
#include "native/nd/stored_chunk.h"

#include <errno.h>
#include <stdlib.h>

#include "native/chunk/checksums.h"
#include "native/error.h"
#include "native/kernels/kernels.h"

enum { SMALL_CHUNK = 16 << 10, NEIGHBOURS = 32 };
/* A system call costs as much as copying some kilobytes, and this much stays in the cache. */
enum { MAX_READ_AHEAD = 64 << 10 };
enum { ZEROS_ENTRY = 0x81, NANS_ENTRY = 0x82, UNINITIALISED_ENTRY = 0x84 };

uint32_t bp_crc32c(const void *bytes, size_t length) {
    return bp_cpu.checksum.crc32c(0, bytes, length);
}

/* The last piece that begins at or before `start`, if it reaches `stop`. */
static const bp_piece *piece_holding(const bp_chunk_map *map, int64_t start, int64_t stop) {
    size_t low = 0, high = map->piece_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (map->pieces[middle].start <= start)
            low = middle + 1;
        else
            high = middle;
    }
    return low && map->pieces[low - 1].stop >= stop ? &map->pieces[low - 1] : NULL;
}

static int read_file(bp_fetcher *fetcher, int64_t start, size_t length, uint8_t *dst,
                     bp_error *error) {
    for (size_t done = 0; done < length;) {
        const bp_chunk_map *map = fetcher->map;
        int64_t got = map->read(map->file, dst + done, length - done, start + (int64_t)done);
        if (got == -EINTR)
            continue;
        if (got < 0)
            fetcher->read_errno = (int)-got;
        if (got <= 0)
            return bp_fail(error, BP_CORRUPT, "the file is cut: it ends within this chunk");
        done += (size_t)got;
    }
    return BP_OK;
}

/* Sets `*bytes` to a range of the chunk map. From a file it is read into `room`. */
static int fetch(bp_fetcher *fetcher, int64_t start, size_t length, uint8_t *room,
                 const uint8_t **bytes, bp_error *error) {
    *bytes = room;
    if (fetcher->map->read)
        return read_file(fetcher, start, length, room, error);
    int64_t stop = start + (int64_t)length;
    const bp_piece *piece = piece_holding(fetcher->map, start, stop);
    if (piece) {
        *bytes = (const uint8_t *)piece->bytes + (start - piece->start);
        return BP_OK;
    }
    if (!fetcher->missing)
        return bp_fail(error, BP_CORRUPT, "the chunk is cut: some of its bytes are missing");
    if (fetcher->missing_count < fetcher->missing_capacity)
        fetcher->missing[fetcher->missing_count++] = (bp_piece){start, stop, NULL};
    return BP_MISSING_BYTES;
}

/* Has at least the first `length` bytes at stored->chunk.bytes. No byte of a file is read twice,
 * so what has been checked stays true even if the file changes. */
static int hold(bp_stored_chunk *stored, bp_fetcher *fetcher, size_t length, bp_error *error) {
    size_t held = stored->held;
    if (length <= held)
        return BP_OK;
    stored->held = length;
    if (!fetcher->map->read)
        return fetch(fetcher, stored->start, length, NULL, &stored->chunk.bytes, error);
    uint8_t *copy = realloc(stored->copy, length);
    if (!copy)
        return bp_out_of_memory(error);
    stored->chunk.bytes = stored->copy = copy;
    stored->allocated += length - held;
    return read_file(fetcher, stored->start + (int64_t)held, length - held, copy + held, error);
}

static int allocate_content(bp_stored_chunk *stored, size_t length, bp_error *error) {
    stored->allocated += length;
    return (stored->content = malloc(length)) ? BP_OK : bp_out_of_memory(error);
}

static int keep_one_item(bp_stored_chunk *stored, const bp_fetcher *fetcher, bp_error *error) {
    stored->form = BP_ONE_ITEM;
    int status = allocate_content(stored, fetcher->itemsize, error);
    if (status >= 0)
        bp_read_plain(&stored->chunk, 0, fetcher->itemsize, stored->content);
    return status;
}

static int open_special_entry(bp_stored_chunk *stored, const bp_fetcher *fetcher, int64_t entry,
                              bp_error *error) {
    static const uint8_t no_bytes[1];
    unsigned kind = (unsigned)((uint64_t)entry >> 56);
    bool is_nan = kind == NANS_ENTRY && (fetcher->itemsize == 4 || fetcher->itemsize == 8);
    if ((uint64_t)entry << 8 || !(is_nan || kind == ZEROS_ENTRY || kind == UNINITIALISED_ENTRY))
        return bp_fail(error, BP_CORRUPT, "its entry in the index is invalid");
    stored->chunk.bytes = no_bytes;
    stored->chunk.header.special = is_nan ? BP_NANS : BP_ZEROS;
    stored->chunk.header.typesize = (uint32_t)fetcher->itemsize;
    return keep_one_item(stored, fetcher, error);
}

static bool repeats_one_item(const bp_header *header, size_t itemsize) {
    size_t period = header->special == BP_REPEATED ? header->cbytes - header->length
                    : header->special == BP_NANS   ? header->typesize
                                                   : 1;
    return header->special && itemsize % period == 0;
}

static size_t head_length(size_t block_count) {
    return bp_clamp_size(BP_LONG_HEADER + 4 * (uint64_t)block_count +
                         bp_checksum_table_length(block_count));
}

/* A slot begins with a byte that says what is in it. */
enum { SLOT_EMPTY, SLOT_BEING_FILLED, SLOT_FULL };

size_t bp_head_slot_length(size_t block_count) {
    return 1 + head_length(block_count);
}

/* As hold, for the first bytes of a chunk that has this slot. */
static int hold_through_slot(bp_stored_chunk *stored, bp_fetcher *fetcher, size_t length,
                             uint8_t *slot, bp_error *error) {
    _Atomic uint8_t *state = (_Atomic uint8_t *)slot;
    if (atomic_load_explicit(state, memory_order_acquire) != SLOT_FULL) {
        int status = hold(stored, fetcher, length, error);
        uint8_t expected = SLOT_EMPTY;
        if (status >= 0 && atomic_compare_exchange_strong(state, &expected, SLOT_BEING_FILLED)) {
            memcpy(slot + 1, stored->copy, length);
            atomic_store_explicit(state, SLOT_FULL, memory_order_release);
        }
        return status;
    }
    if (!(stored->copy = malloc(length)))
        return bp_out_of_memory(error);
    stored->chunk.bytes = memcpy(stored->copy, slot + 1, length);
    stored->held = stored->allocated = length;
    return BP_OK;
}

/* Opening a chunk looks for a displaced checksum table half-way to the start of block 0, which it
 * reads after a header of either length. */
static size_t bytes_to_open(const bp_stored_chunk *stored, const bp_header *header) {
    size_t length = head_length(header->block_count);
    for (size_t at = BP_SHORT_HEADER; at <= BP_LONG_HEADER && at + 4 <= stored->held;
         at += BP_SHORT_HEADER) {
        size_t first_block = bp_load32(stored->chunk.bytes + at);
        if (first_block <= header->cbytes)
            length = BP_MAX(length, first_block / 2 + BP_LONG_HEADER);
    }
    return BP_MIN(length, header->cbytes);
}

static int read_header(bp_stored_chunk *stored, bp_fetcher *fetcher, size_t number,
                       bp_header *header, bp_error *error) {
    const bp_chunk_map *map = fetcher->map;
    size_t room = bp_clamp_size((uint64_t)(map->end - stored->start)),
           nbytes = fetcher->chunk_nbytes;
    size_t wanted = head_length(bp_ceil_div(nbytes, fetcher->block_nbytes));
    if (fetcher->map->read && nbytes <= SMALL_CHUNK)
        wanted += nbytes;
    uint8_t *slots = map->read && wanted + 1 == map->head_slot_length ? map->head_slots : NULL;
    size_t length = BP_MIN(wanted, room);
    int status =
        slots ? hold_through_slot(stored, fetcher, length, slots + number * (wanted + 1), error)
              : hold(stored, fetcher, length, error);
    if (status < 0 || (status = bp_read_header(stored->chunk.bytes, stored->held, header, error)))
        return status;
    if (header->cbytes > room)
        return bp_fail(error, BP_CORRUPT, "the chunk is cut: it has %zu of its %u bytes", room,
                       header->cbytes);
    if (header->nbytes != nbytes)
        return bp_fail(error, BP_CORRUPT, "it holds %u bytes where %zu are expected",
                       header->nbytes, nbytes);
    return BP_OK;
}

/* For chunks whose blocks are not the array's. */
static int decode_whole(bp_stored_chunk *stored, const bp_fetcher *fetcher, bp_error *error) {
    stored->form = BP_DECODED;
    int status = fetcher->missing ? BP_OK : allocate_content(stored, fetcher->chunk_nbytes, error);
    if (status < 0 || fetcher->missing)
        return status;
    return bp_decompress(stored->chunk.bytes, stored->held, 0, fetcher->chunk_nbytes,
                         stored->content, fetcher->nthreads, error);
}

static int keep_reference(bp_stored_chunk *stored, bp_fetcher *fetcher, bp_workspace *workspace,
                          bp_error *error) {
    const uint8_t *unused;
    int status = allocate_content(stored, stored->chunk.header.blocksize, error);
    if (status >= 0)
        status = bp_stored_block(stored, fetcher, (bp_block_part){.stop = SIZE_MAX},
                                 stored->content, &unused, workspace, error);
    return status == BP_MISSING_BYTES ? BP_OK : status;
}

int bp_open_stored(bp_stored_chunk *stored, bp_fetcher *fetcher, size_t number,
                   bp_workspace *workspace, bp_error *error) {
    const bp_chunk_map *map = fetcher->map;
    int64_t entry = map->index ? map->index[number * map->index_stride] : 0;
    *stored = (bp_stored_chunk){0};
    if (entry < 0)
        return open_special_entry(stored, fetcher, entry, error);
    if (entry >= map->end - map->begin)
        return bp_fail(error, BP_CORRUPT, "it starts after the end of the stored data");
    stored->start = map->begin + entry;
    bp_header header;
    int status = read_header(stored, fetcher, number, &header, error);
    if (status < 0)
        return status;

    bool by_blocks = !header.special && !header.has_dictionary &&
                     (header.memcpyed || header.blocksize == fetcher->block_nbytes);
    size_t length = header.cbytes;
    if (by_blocks &&
        (map->read || !piece_holding(map, stored->start, stored->start + header.cbytes)))
        length = header.memcpyed ? BP_MIN(head_length(header.block_count), length)
                                 : bytes_to_open(stored, &header);
    if ((status = hold(stored, fetcher, length, error)) < 0 ||
        (status = bp_open_chunk(&stored->chunk, stored->chunk.bytes, header.cbytes, error)) < 0)
        return status;
    if (repeats_one_item(&header, fetcher->itemsize))
        return keep_one_item(stored, fetcher, error);
    if (!by_blocks)
        return decode_whole(stored, fetcher, error);
    stored->form = header.memcpyed ? BP_RAW_BLOCKS : BP_CODED_BLOCKS;
    return stored->chunk.pipeline.has_delta ? keep_reference(stored, fetcher, workspace, error)
                                            : BP_OK;
}

void bp_close_stored(bp_stored_chunk *stored) {
    free(stored->copy);
    free(stored->content);
}

/* A block ends no later than any block that starts after it. Writers with threads store blocks
 * out of order, but not far out. */
static size_t block_end(const bp_chunk *chunk, size_t index, size_t start) {
    const bp_header *header = &chunk->header;
    size_t end = BP_MIN(header->cbytes, start + 2 * bp_round_up(header->blocksize, 4096));
    size_t reach = header->has_checksums ? 1 : NEIGHBOURS;
    size_t last = BP_MIN(index + reach, header->block_count - 1);
    for (size_t other = index - BP_MIN(index, reach); other <= last; other++) {
        size_t other_start = bp_load32(chunk->bytes + header->length + 4 * other);
        if (other_start > start)
            end = BP_MIN(end, other_start);
    }
    return end;
}

/* Has bytes `start` to `stop` of the chunk in the window's area, after room for the chunk's head.
 */
static int fill_window(bp_window *window, const bp_stored_chunk *stored, bp_fetcher *fetcher,
                       size_t start, size_t stop, bp_workspace *workspace, bp_error *error) {
    static const char window_area;
    size_t offset = stored->chunk.blocks_offset, length = stop - start;
    *window = (bp_window){0};
    uint8_t *area = bp_workspace_area(workspace, &window_area, offset + length);
    if (!area)
        return bp_out_of_memory(error);
    const uint8_t *fetched;
    int status =
        fetch(fetcher, stored->start + (int64_t)start, length, area + offset, &fetched, error);
    if (status < 0 || fetcher->missing)
        return status;
    if (fetched != area + offset)
        memcpy(area + offset, fetched, length);
    *window = (bp_window){stored, start, stop, area};
    return BP_OK;
}

/* Where a read that ends with block `index` at `stop` should end, to take following ones along. */
static size_t read_ahead(const bp_chunk *chunk, size_t index, size_t following, size_t start,
                         size_t stop) {
    for (size_t next = index + 1; next <= index + following; next++) {
        if (bp_load32(chunk->bytes + chunk->header.length + 4 * next) != stop ||
            stop >= chunk->header.cbytes || block_end(chunk, next, stop) - start > MAX_READ_AHEAD)
            break;
        stop = block_end(chunk, next, stop);
    }
    return stop;
}

/* Makes `view` a chunk in which only this block, its start and its checksum are present. */
static int fetch_block(const bp_stored_chunk *stored, bp_fetcher *fetcher, bp_block_part part,
                       bp_chunk *view, bp_workspace *workspace, bp_error *error) {
    const bp_chunk *chunk = &stored->chunk;
    size_t index = part.index, start_at = chunk->header.length + 4 * index;
    size_t start = bp_load32(chunk->bytes + start_at), offset = chunk->blocks_offset;
    if (start < offset || start >= chunk->header.cbytes)
        return bp_fail(error, BP_CORRUPT, "block %zu starts outside the chunk", index);
    size_t stop = block_end(chunk, index, start);
    bp_window own = {0}, *window = part.window ? part.window : &own;
    if (window->chunk != stored || start < window->start || stop > window->stop) {
        size_t end = read_ahead(chunk, index, fetcher->map->read ? part.following : 0, start, stop);
        int status = fill_window(window, stored, fetcher, start, end, workspace, error);
        if (status < 0 || fetcher->missing)
            return status;
    }
    bp_store32(window->area + start_at, (uint32_t)(offset + start - window->start));
    if (chunk->header.has_checksums) {
        size_t checksum_at = bp_block_checksums_offset(&chunk->header) + 4 * index;
        memcpy(window->area + checksum_at, chunk->bytes + checksum_at, 4);
    }
    view->bytes = window->area;
    view->header.cbytes = (uint32_t)(offset + stop - window->start);
    return BP_OK;
}

int bp_stored_block(const bp_stored_chunk *stored, bp_fetcher *fetcher, bp_block_part part,
                    uint8_t *room, const uint8_t **block, bp_workspace *workspace,
                    bp_error *error) {
    static const char block_area;
    const bp_header *header = &stored->chunk.header;
    size_t index = part.index, offset = index * fetcher->block_nbytes;
    size_t length = BP_MIN(fetcher->block_nbytes, fetcher->chunk_nbytes - offset);
    bool is_held = stored->held >= header->cbytes;
    if (fetcher->missing && is_held)
        return BP_OK;
    if (stored->form == BP_DECODED) {
        *block = stored->content + offset;
        return BP_OK;
    }
    if (stored->form == BP_RAW_BLOCKS && is_held) {
        *block = stored->chunk.bytes + header->length + offset;
        return BP_OK;
    }
    if (!room && !(room = bp_workspace_area(workspace, &block_area, length)))
        return bp_out_of_memory(error);
    if (stored->form == BP_RAW_BLOCKS)
        return fetch(fetcher, stored->start + header->length + (int64_t)offset, length, room, block,
                     error);

    bp_chunk view = stored->chunk;
    int status = is_held ? BP_OK : fetch_block(stored, fetcher, part, &view, workspace, error);
    if (status < 0 || fetcher->missing)
        return status;
    *block = room;
    bp_reference reference = {stored->content, stored->content ? header->blocksize : 0};
    return bp_decode_block(&view, index, room, length, part.start, BP_MIN(part.stop, length),
                           reference, workspace, error);
}
