/* Windows are spread evenly, each at an irregular place in its stretch, so that they do not keep to
 * the same columns of an array. A window slides past constant content, which every choice stores in
 * next to nothing: on sparse data, what matters is the rest. */
#include "native/chunk/auto/sample.h"

enum {
    FEWEST_WINDOWS = 4,
    WINDOW_BYTES = 768, /* at least: repeats need some room to show */
    GATHERED_BLOCKS = 4,
    MOST_CHANNELS = 4,
    MOST_COMPARED = 16384,
};

typedef struct {
    uint8_t *data;
    size_t length;
    size_t typesize, unit, window;
    size_t most_history; /* how far back recurring items are looked for; 0 for not at all */
    bp_repeats recurring;
} collector;

/* The first position from `from` on whose byte differs from the one an item later, or `to`. */
static size_t next_change(const uint8_t *data, size_t from, size_t to, size_t typesize) {
    size_t limit = to - from - typesize;
    size_t equal = bp_cpu.match.match_length(data + from + typesize, data + from, limit);
    return equal < limit ? from + equal : to;
}

static void collect(collector *sample, const uint8_t *data, size_t length, size_t windows) {
    size_t window = sample->window, unit = sample->unit;
    size_t stretch = length / windows / unit * unit;
    for (size_t number = 0; number < windows; number++, data += stretch) {
        /* Multiples of the golden ratio, 40503 / 65536, never fall into a short cycle. */
        uint64_t jitter = (number + 1) * 40503 % 65536;
        size_t start = (size_t)((stretch - window) * jitter / 65536);
        size_t change = next_change(data, start, stretch, sample->typesize);
        if (change == stretch &&
            (change = next_change(data, 0, stretch, sample->typesize)) == stretch)
            continue;
        start = BP_MIN(change, stretch - window) / unit * unit;
        memcpy(sample->data + sample->length, data + start, window);
        sample->length += window;
        if (sample->most_history) {
            size_t history = BP_MIN(number * stretch + start, sample->most_history);
            bp_add_recurring_items(&sample->recurring, data + start, window, history,
                                   sample->typesize);
        }
    }
}

bp_sample bp_take_sample(const bp_source *source, const bp_settings *settings,
                         bp_sample_request request, bp_workspace *workspace) {
    static const char sample_area;
    size_t typesize = settings->typesize, unit = BP_SAMPLE_UNIT * typesize, wanted = request.length;
    bp_header blocks = {.blocksize =
                            source->gather ? settings->blocksize : (uint32_t)source->nbytes};
    size_t block_count = source->nbytes / blocks.blocksize;

    size_t window = BP_MAX(BP_MAX(WINDOW_BYTES, wanted / request.most_windows),
                           BP_MIN(96 * typesize, wanted / 2));
    window = bp_round_up(window, unit);
    if (window > blocks.blocksize) { /* tiny blocks: take them whole, however they join */
        unit = typesize;
        window = blocks.blocksize / unit * unit;
    }
    size_t windows = BP_MAX(wanted / window, FEWEST_WINDOWS), fit = blocks.blocksize / window;
    size_t visited = BP_MIN(block_count, BP_MAX(bp_ceil_div(windows, fit), GATHERED_BLOCKS));
    size_t per_block = BP_MIN(bp_ceil_div(windows, visited), fit);

    collector sample = {
        .data = bp_workspace_area(workspace, &sample_area, visited * per_block * window),
        .typesize = typesize,
        .unit = unit,
        .window = window};
    /* A match cannot leave its block. Blocks that are given but not gathered start anywhere. */
    if (request.finds_recurring)
        sample.most_history =
            source->gather || !settings->blocksize ? SIZE_MAX : settings->blocksize / 2;
    for (size_t number = 0; number < visited && sample.data; number++) {
        size_t index = (2 * number + 1) * block_count / (2 * visited);
        const uint8_t *block = bp_source_block(source, &blocks, index, workspace);
        if (!block)
            return (bp_sample){0};
        collect(&sample, block, blocks.blocksize, per_block);
    }
    return (bp_sample){sample.data, sample.length, sample.recurring};
}

static uint32_t distance_sum(const uint8_t *a, const uint8_t *b, size_t length) {
    uint32_t sum = 0;
    for (size_t i = 0; i < length; i++)
        sum += (uint32_t)__builtin_abs(a[i] - b[i]);
    return sum;
}

/* In a greyish picture the nearest byte is the most alike, as if there were one channel. But the
 * steps within a pixel are then smaller than those between pixels. */
static size_t channels_by_steps(const uint8_t *data, size_t length) {
    enum { SPAN = 48 };
    uint32_t steps[SPAN] = {0};
    for (size_t at = 0; at + SPAN < length; at += SPAN)
        for (size_t i = 0; i < SPAN; i++)
            steps[i] += (uint32_t)__builtin_abs(data[at + i + 1] - data[at + i]);
    for (size_t channels = 3; channels <= MOST_CHANNELS; channels++) {
        uint64_t least = UINT64_MAX, most = 0;
        for (size_t channel = 0; channel < channels; channel++) {
            uint64_t sum = 0;
            for (size_t i = channel; i < SPAN; i += channels)
                sum += steps[i];
            least = BP_MIN(least, sum);
            most = BP_MAX(most, sum);
        }
        if (2 * most > 3 * least)
            return channels;
    }
    return 1;
}

size_t bp_count_channels(bp_sample sample, size_t typesize) {
    if (sample.length < 96 * MOST_CHANNELS * typesize || typesize > 8)
        return 1;
    size_t length = BP_MIN(sample.length - MOST_CHANNELS * typesize, MOST_COMPARED), best = 1;
    uint32_t to_beat = UINT32_MAX;
    for (size_t channels = 1; channels <= MOST_CHANNELS; channels++) {
        uint32_t sum = distance_sum(sample.data, sample.data + channels * typesize, length);
        if (sum < to_beat) {
            best = channels;
            to_beat = sum - sum / 16;
        }
    }
    return best == 1 && typesize == 1 ? channels_by_steps(sample.data, length) : best;
}
