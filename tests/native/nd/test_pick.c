/* Picking by a mask, against a plain loop, on buffers with no slack. */
#include "bloscpy.h"
#include "tests/support/check.h"

static void check_case(size_t count, size_t width, uint64_t *random) {
    uint8_t *items = exact_buffer(count * width), *expected = exact_buffer(count * width);
    uint8_t *mask = exact_buffer(count), mark = 0;
    fill_random(items, count * width, random);
    size_t marked = 0, run_length = 1 + next_random(random) % 30;
    for (size_t i = 0; i < count; i++) {
        static const uint8_t marks[] = {0, 0, 1, 1, 2, 255};
        if (next_random(random) % run_length == 0)
            mark = marks[next_random(random) % BP_COUNT(marks)];
        if ((mask[i] = mark))
            memcpy(expected + marked++ * width, items + i * width, width);
    }
    size_t capacity = next_random(random) % 2 ? marked : next_random(random) % (count + 1);
    uint8_t *picked = exact_buffer(capacity * width);
    size_t done = bp_pick_items(picked, capacity, items, mask, count, width);
    CHECK(done == BP_MIN(marked, capacity) && !memcmp(picked, expected, done * width),
          "%zu items of %zu bytes", count, width);
    free(items);
    free(expected);
    free(mask);
    free(picked);
}

int main(void) {
    uint64_t random = 1;
    for (size_t count = 0; count < 200; count++)
        for (size_t width = 1; width <= 12; width++)
            check_case(count, width, &random);
}
