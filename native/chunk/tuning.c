#include "native/chunk/tuning.h"

#include "native/filters/pipeline.h"

enum { KIB = 1024 };

bool bp_tuned_split(const bp_header *header) {
    const bp_filters *filters = &header->filters;
    bool has_planes = bp_has_filter(filters, BP_BITSHUFFLE);
    for (size_t slot = 0; slot < BP_FILTER_SLOTS; slot++)
        has_planes |= filters->ids[slot] == BP_SHUFFLE && !filters->meta[slot];
    /* Short streams spend more on their sizes and tables than separate planes gain. */
    return has_planes && header->typesize <= BP_MOST_SPLIT_PLANES &&
           header->nbytes / header->typesize >= 256;
}

size_t bp_tuned_blocksize(const bp_header *header, int clevel) {
    /* Longer streams spread the cost of empty tables; shorter ones suit the cache and partial
     * reads. */
    size_t stream = clevel <= 3 ? 64 * KIB : clevel <= 6 ? 128 * KIB : 256 * KIB;
    bool entropy_coded = header->codec_id > BP_LZ4HC;
    if (header->codec_id == BP_ZSTD || (header->codec_id == BP_BROTLI && !header->split) ||
        (!entropy_coded && bp_has_filter(&header->filters, BP_BITSHUFFLE)))
        stream *= 2;
    if (header->codec_id == BP_ZLIB)
        stream = BP_MAX(stream, 128 * KIB);
    size_t block = header->split ? stream * header->typesize : stream * 2;
    /* The LZ codecs finish a chunk so soon that threads need more blocks to share it evenly. Eight
     * planes or more need the larger block all the same, or each would be too short to match well.
     */
    bool many_planes = header->split && header->typesize >= 8 && clevel > 3;
    return BP_MIN(block, clevel > 6                     ? 1024 * KIB
                         : entropy_coded || many_planes ? 512 * KIB
                                                        : 256 * KIB);
}
