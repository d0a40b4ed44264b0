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
    BP_CODEC_FAILED = -6
} bp_status;

/* ---- Inner codecs ---- */

/* One whole input and its output. Neither has slack: a codec touches no byte outside them. */
typedef struct {
    const uint8_t *src;
    size_t src_length;
    uint8_t *dst;
    size_t dst_length;
    const uint8_t *dictionary; /* decoding only; NULL if there is none */
    size_t dictionary_length;
} bp_stream;

typedef enum {
    BP_PROBE,         /* the codec looks at the stream and chooses */
    BP_LITERALS_ONLY, /* entropy coding with no match search, where the format has it */
    BP_MATCHES        /* search for matches without probing first */
} bp_strategy;

typedef struct {
    int clevel; /* 1 to 9; bare use also passes 0, which stores */
    bp_strategy strategy;
    size_t item_width; /* of the items in this stream: 1 for a byte plane or text */
    bool bit_planes;   /* the stream is bitshuffled */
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
    void *context;
};

size_t bp_encode_bound(size_t length);
