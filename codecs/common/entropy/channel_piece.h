/* What channel_decoder.c shares with its inner loop. */
#pragma once

#include "codecs/common/entropy/channel_decoder.h"

enum {
    BP_CHANNELS = 8,
    BP_PIECE_LITERALS = 1 << 14,
    BP_PIECE_SLACK = 128, /* for the round that crosses the limit, and for wide copies */
    BP_PIECE_MATCHES = 1024
};

typedef struct {
    uint16_t literals_before, length;
    uint32_t distance;
} bp_piece_match;

/* A part of the input, decoded as if a code began at `start`. Positions count bits. */
typedef struct {
    uint64_t start, limit, position;
    size_t literal_count, match_count;
    bool stopped; /* short of its limit, and cannot go on */
    uint8_t literals[BP_PIECE_LITERALS + BP_PIECE_SLACK];
    bp_piece_match matches[BP_PIECE_MATCHES];
} bp_channel_piece;

BP_INLINE bool bp_piece_is_done(const bp_channel_piece *piece) {
    return piece->stopped || piece->position >= piece->limit;
}

/* At least 57 bits from that position on. */
BP_INLINE uint64_t bp_bits_at(const uint8_t *data, uint64_t position) {
    return bp_load64(data + (position >> 3)) >> (position & 7);
}

/* Advances the pieces until one is done. None is done yet; one may be listed several times. */
typedef void bp_channel_loop(const bp_channel_code *code, const uint8_t *data,
                             bp_channel_piece *const pieces[BP_CHANNELS]);
bp_channel_loop bp_run_channels_generic, bp_run_channels_avx2;
