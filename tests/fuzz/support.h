/* What the fuzz targets and the writer of their seeds share. An input is one of the structs below,
 * followed by a body. */
#pragma once

#include "codecs/codec.h"
#include "tests/support/check.h"
#include "tests/support/numbers.h"

enum { MAX_CONTENT = 1 << 18 };

/* The body is a dictionary and a stream. */
typedef struct {
    uint8_t level;
    uint8_t exact; /* if even, the end and the checksum are put right; 6 and 7 want only a part */
    int8_t length_error; /* of the output buffer, against the length of the content */
    uint8_t dictionary;  /* its length, in steps of 16 */
    uint16_t length;     /* of the output buffer for an invalid stream, in steps of 4 */
} stream_input;

/* The body is a chunk. */
typedef struct {
    uint8_t level;
    uint8_t exact;        /* if even, the stored size and the checksums are put right */
    uint16_t start, stop; /* a range, in 65536ths of the content */
} chunk_input;

/* The body is the content, or a recipe for it with eight bytes for each stretch. */
typedef struct {
    uint8_t level, other_level, recipe;
    uint8_t codec, clevel, typesize, split, format, bare, strategy, room;
    uint8_t filters[3];
    uint16_t blocksize;
} round_trip_input;

typedef struct {
    uint8_t level, other_level, clevel;
    uint8_t body; /* which is changes to the stream, the content, or the stream itself */
    uint16_t length;
    number_recipe recipe;
} numeric_input;

/* Starts the engine, with the system's libzstd. */
void start_engine(void);

/* A function of the system's libzstd. */
void *libzstd_function(const char *name);

/* Any byte names a SIMD level that this CPU has. */
void use_level(uint8_t choice);

/* Moves the front of the input into `front`. False if the input is too short. */
bool take_front(void *front, size_t length, const uint8_t **data, size_t *size);

/* A heap copy of exactly that length; with no `data`, a buffer full of a byte other than zero. */
uint8_t *exact_copy(const uint8_t *data, size_t length);

typedef struct {
    bool valid;
    size_t length;          /* of the content, as far as it was decoded */
    const uint8_t *content; /* lasts until the next call */
    size_t consumed;
} reference_result;

/* Decodes up to MAX_CONTENT bytes with another decoder than ours, ignoring stream->dst. With
 * `repaired`, zlib accepts any Adler-32 and writes the right one into that copy of the stream. */
reference_result decode_by_reference(int codec_id, const bp_stream *stream, uint8_t *repaired);
