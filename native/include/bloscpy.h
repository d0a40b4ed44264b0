/* The engine's interface, which cffi binds as it stands: no macros beyond the includes.
 * It is internal to the package and may change in any release. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* ---- Errors ---- */

typedef enum {
    BP_OK = 0,
    BP_CORRUPT = -1,
    BP_BAD_CHECKSUM = -2,
    BP_UNSUPPORTED = -3,
    BP_BAD_ARGUMENT = -4,
    BP_NO_MEMORY = -5,
    BP_CODEC_FAILED = -6,
    BP_MISSING_CODEC = -7 /* register codec_id and call again */
} bp_status;

/* Written only by a call that returns a negative bp_status. */
typedef struct {
    int codec_id;
    char message[200];
} bp_error;

/* ---- Set-up ---- */

/* Call first. `simd_cap` is a level's name or NULL; only the first valid call has an effect. */
bool bp_init(const char *simd_cap);

/* For cpu_info. The lists end with NULL. */
const char *bp_simd_level(void);
const char *bp_found_feature(size_t index);
const char *bp_operation_name(size_t index);
const char *bp_operation_kernel(size_t index);

/* Makes the first writes to a large, new buffer cheaper. */
void bp_prefer_huge_pages(void *memory, size_t length);

/* One read or write at a position, which several threads may do at once. `file` is a descriptor, or
 * on Windows a HANDLE, whose file pointer then moves. Both return the count of bytes, which may be
 * short and is 0 at the end of the file, or else an errno value, negated. */
int64_t bp_read_at(int file, void *dst, size_t length, int64_t position);
int64_t bp_write_at(int file, const void *src, size_t length, int64_t position);

/* ---- Inner codecs ---- */

/* One whole input and its output. Neither has slack: a codec touches no byte outside them. */
typedef struct {
    const uint8_t *src;
    size_t src_length;
    uint8_t *dst;
    size_t dst_length;
    const uint8_t *dictionary; /* decoding only; NULL if there is none */
    size_t dictionary_length;
    size_t wanted; /* decoding only; unless 0, the codec may stop after this many bytes */
} bp_stream;

typedef enum {
    BP_PROBE,         /* the codec looks at the stream and chooses */
    BP_LITERALS_ONLY, /* entropy coding with no match search, where the format has it */
    BP_MATCHES        /* search for matches without probing first */
} bp_strategy;

typedef enum { BP_UNKNOWN_KIND, BP_UNSIGNED, BP_SIGNED, BP_FLOAT } bp_kind;

/* `count` neighbouring numbers of one type within an item, such as the two parts of a complex. */
typedef struct {
    uint32_t count;
    uint8_t width; /* 1, 2, 4 or 8 bytes */
    uint8_t kind;  /* a bp_kind */
    bool big_endian;
} bp_field;

enum { BP_MODELLED_AXES = 3 };

/* What the bytes of a block mean, for a codec that models values. It guides the encoder only: a
 * wrong description costs size, never data. */
typedef struct {
    const bp_field *fields; /* they cover an item, in order */
    size_t field_count;
    size_t itemsize;
    size_t lengths[BP_MODELLED_AXES]; /* of the inner axes, fastest first; 0 after the last */
} bp_items;

typedef struct {
    int clevel; /* 1 to 9; bare use also passes 0, which stores, and for Brotli 10 and 11 */
    bp_strategy strategy;
    size_t item_width;     /* of the items in this stream: 1 for a byte plane or text */
    bool bit_planes;       /* the stream is bitshuffled */
    const bp_items *items; /* NULL if unknown, or if filters have rearranged them */
    /* What the block's earlier streams came to. A saving that is small beside this is not worth
     * much time. */
    size_t earlier_bytes;
} bp_encode_options;

/* Lasting memory of the calling thread; see codecs/codec.h. */
typedef struct bp_workspace bp_workspace;

typedef struct bp_codec bp_codec;
struct bp_codec {
    const char *name;
    /* Returns the encoded length, 0 if that would pass dst_length, or a bp_status. With
     * dst_length < src_length the caller stores the stream raw after a 0, so the codec may give up
     * early on data not worth its time. With dst_length >= bp_encode_bound it never returns 0. */
    int64_t (*encode)(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream,
                      const bp_encode_options *options);
    /* Consumes all of src and fills exactly dst_length bytes, or returns a negative bp_status. */
    int (*decode)(const bp_codec *codec, bp_workspace *workspace, const bp_stream *stream);
    bool takes_dictionary;
    bool needs_caller_thread; /* it is never run on the pool */
    void *context;
};

size_t bp_encode_bound(size_t length);

/* The codecs by their Blosc id. A registered codec must last as long as the process, and takes the
 * place of a built-in one. */
const bp_codec *bp_find_codec(int id);
void bp_register_codec(int id, const bp_codec *codec);

/* A third party's codec: docs/codecs.md has the contract. */
typedef struct {
    bp_codec codec;
    int64_t (*encode)(const uint8_t *src, size_t src_length, uint8_t *dst, size_t dst_capacity,
                      int clevel);
    int64_t (*decode)(const uint8_t *src, size_t src_length, uint8_t *dst, size_t dst_length);
} bp_plugin;

/* Fills plugin->codec, all but its name, so that it calls the two functions. */
void bp_adapt_plugin(bp_plugin *plugin);

/* The names of the libzstd functions that we call, ending with NULL, and the codec over their
 * addresses in that order. Bind once. */
const char *bp_zstd_symbol(size_t index);
const bp_codec *bp_bind_zstd(void *const *addresses);

/* A codec alone, with no chunk around it. Encoding returns the length, or 0 if it does not fit. */
int64_t bp_encode_bare(int id, int clevel, bp_strategy strategy, const void *src, size_t src_length,
                       void *dst, size_t dst_capacity, bp_error *error);
int64_t bp_encode_bare_items(int id, int clevel, const bp_items *items, const void *src,
                             size_t src_length, void *dst, size_t dst_capacity, bp_error *error);
int bp_decode_bare(int id, const void *src, size_t src_length, void *dst, size_t dst_length,
                   bp_error *error);

/* ---- Filters ---- */

enum {
    BP_NO_FILTER = 0,
    BP_SHUFFLE = 1,
    BP_BITSHUFFLE = 2,
    BP_DELTA = 3,
    BP_TRUNC_PREC = 4,
    BP_OLD_BYTEDELTA = 34, /* read only */
    BP_BYTEDELTA = 35,
    BP_INT_TRUNC = 36
};

enum { BP_FILTER_SLOTS = 6 };

typedef struct {
    uint8_t ids[BP_FILTER_SLOTS];
    uint8_t meta[BP_FILTER_SLOTS];
} bp_filters;

/* One filter over one block, for tests and benchmarks. */
void bp_apply_filter(int id, int meta, size_t typesize, bool reverse, const void *src, void *dst,
                     size_t length);

/* ---- Chunks ---- */

enum {
    BP_BLOSCLZ = 0,
    BP_LZ4 = 1,
    BP_LZ4HC = 2,
    BP_ZLIB = 4,
    BP_ZSTD = 5,
    BP_BROTLI = 187,
    BP_NUMERIC = 188
};

enum { BP_AUTO = -1, BP_MAX_NBYTES = 2147483615, BP_MAX_BLOCKSIZE = 536866816 };

typedef enum { BP_NOT_SPECIAL, BP_ZEROS, BP_NANS, BP_REPEATED, BP_UNINITIALISED } bp_special;

/* Which special chunks the writer may produce. They have no room for checksums. */
typedef enum { BP_NO_SPECIALS, BP_ZEROS_ONLY, BP_ALL_SPECIALS } bp_specials;

/* The caller has checked these: lossy filters come first and suit the typesize, and a Blosc1 chunk
 * has a built-in codec and at most one shuffle or bitshuffle. */
typedef struct {
    int codec_id; /* or BP_AUTO */
    int clevel;
    bp_filters filters;
    bool choose_filters;  /* the writer may replace `filters` with lossless ones of its choice */
    bool choose_typesize; /* with choose_filters: it may take up to 4 items as one */
    uint32_t typesize;    /* 1 to 255 */
    uint32_t lossy_width; /* of the numbers that lossy filters work on; 0 for the typesize */
    uint32_t blocksize;   /* 0 to have it tuned */
    int split;            /* 0, 1 or BP_AUTO */
    bool blosc1;
    bool checksum;
    bp_specials specials;
    const bp_items *items; /* may be NULL */
} bp_settings;

typedef struct {
    uint8_t version;
    uint8_t length; /* of the header: 16 or 32 */
    uint8_t codec_id;
    uint32_t typesize, nbytes, cbytes;
    uint32_t blocksize; /* 0 with variable blocks */
    uint32_t block_count;
    bp_filters filters;
    bp_special special;
    bool split, memcpyed, variable_blocks, has_dictionary;
    bool has_checksums; /* set by bp_inspect_chunk alone */
} bp_header;

/* Needs the header's bytes alone. */
int bp_read_header(const void *chunk, size_t length, bp_header *header, bp_error *error);

/* Needs the whole chunk, and also checks what lies between the header and the blocks. */
int bp_inspect_chunk(const void *chunk, size_t length, bp_header *header, bp_error *error);

/* `dst` must have room for bp_compress_bound bytes. Where no buffer can be that long, the bound is
 * PTRDIFF_MAX. Returns the chunk's length or a bp_status. */
size_t bp_compress_bound(const bp_settings *settings, size_t nbytes);
int64_t bp_compress(const bp_settings *settings, const void *src, size_t nbytes, void *dst,
                    int nthreads, bp_error *error);

/* Writes bytes `start` to `stop` of the chunk's content, decoding only the blocks they lie in. */
int bp_decompress(const void *chunk, size_t length, size_t start, size_t stop, void *dst,
                  int nthreads, bp_error *error);

/* ---- N-d arrays ---- */

enum { BP_MAX_DIMS = 64 };

/* One dimension of an array in chunks of blocks, and of the items in memory that go with it. */
typedef struct {
    int64_t chunk, block;       /* their lengths in items */
    int64_t grid_stride;        /* between the numbers of neighbouring chunks */
    int64_t start, step, count; /* the coordinates; step is positive. Encoding takes 0, 1, count */
    int64_t stride;             /* in memory, in bytes */
} bp_axis;

/* Reading can repeat the axes' selection at each of many points. The dimensions of the points
 * select coordinate 0, and a point is given by what it adds to that. */
typedef struct {
    int64_t in_block, in_items; /* in bytes */
} bp_point;

/* The points that share their blocks; they end where the next group's begin. */
typedef struct {
    int64_t chunk, block; /* added to the numbers of these */
    int64_t first_point;
} bp_point_group;

/* The caller has checked that a chunk and a block are within the limits, and no count is 0. */
typedef struct {
    const bp_axis *axes;
    size_t ndim, itemsize;
    size_t chunk_nbytes; /* with the padding; in one dimension the last block may be short */
    void *items;
    bool zeroed; /* the items are zeros to begin with */
    const bp_point *points;
    const bp_point_group *groups; /* ordered by chunk, and one more to end the last; or NULL */
    size_t group_count;
} bp_selection;

/* Compresses `count` chunks of the array, from number `first`, one after another into `dst`, which
 * has room for bp_compress_bound of each. With `skip_zeros`, a special chunk of zeros is left out
 * and has length 0. Returns the sum of the lengths. */
int64_t bp_encode_chunks(const bp_settings *settings, const bp_selection *array, int64_t first,
                         size_t count, bool skip_zeros, void *dst, int64_t *lengths, int nthreads,
                         bp_error *error);

typedef struct {
    int64_t start, stop;
    const void *bytes;
} bp_piece;

/* Where chunks are stored: behind `read`, which works as bp_read_at, or else in pieces of memory,
 * in ascending order and none inside another. */
typedef struct {
    int64_t (*read)(int file, void *dst, size_t length, int64_t position);
    int file;
    const bp_piece *pieces;
    size_t piece_count;
    int64_t begin, end;
    const int64_t *index; /* a frame's entries, counted from `begin`; NULL for one chunk there */
    size_t index_stride;
    /* If not NULL, a zeroed slot for each chunk of a file that cannot change unnoticed. The engine
     * keeps the chunk's head there, so that later reads need not fetch it. */
    uint8_t *head_slots;
    size_t head_slot_length;
} bp_chunk_map;

/* How long a slot must be for chunks of this many blocks. */
size_t bp_head_slot_length(size_t block_count);

typedef struct {
    int64_t position[BP_MAX_DIMS]; /* all zeros before the first call */
    size_t group;
    int read_errno; /* set if the failure was that of `read` */
} bp_progress;

/* Fetches and decodes the blocks that the selection touches, into its items. It pauses after some
 * tens of megabytes: call again while it returns 1. */
int bp_read_selection(const bp_chunk_map *storage, const bp_selection *selection,
                      bp_progress *progress, int nthreads, bp_error *error);

/* The short way to a small box of neighbouring items, for `items` in C order. The axes need only
 * their chunk, block and grid_stride, and `bounds` holds a start and a count for each, as int64_t.
 * False means: take the long way, which says what is wrong, if anything is. */
bool bp_read_small_box(const bp_chunk_map *storage, const bp_selection *layout, const void *bounds,
                       void *items, int nthreads);

/* For one chunk in pieces: lists up to `capacity` ranges that reading the selection needs next, and
 * returns their count. Supply them and ask again, until there are none. */
int64_t bp_missing_ranges(const bp_chunk_map *storage, const bp_selection *selection,
                          bp_piece *ranges, size_t capacity, bp_error *error);

/* Of `count` items of `width` bytes, copies those whose byte in the mask is not 0, until `capacity`
 * of them fill dst. Returns how many it copied. */
size_t bp_pick_items(void *dst, size_t capacity, const void *src, const void *mask, size_t count,
                     size_t width);

uint32_t bp_crc32c(const void *bytes, size_t length);
