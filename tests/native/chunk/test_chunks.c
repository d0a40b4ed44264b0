/* The chunk engine on exactly sized buffers: random settings, ranges, threads and damage. */
#include "tests/support/check.h"
#include "tests/support/chunk_cases.h"

static void check_damage_stays_in_bounds(const uint8_t *chunk, size_t cbytes, size_t nbytes,
                                         uint64_t *random) {
    for (int trial = 0; trial < 6; trial++) {
        size_t length = trial ? cbytes : next_random(random) % cbytes;
        uint8_t *altered = memcpy(exact_buffer(length), chunk, length);
        if (trial)
            altered[next_random(random) % BP_MIN(length, 20u << 2 * trial)] ^= 1 << trial;
        uint8_t *output = exact_buffer(nbytes);
        bp_error error;
        int status = bp_decompress(altered, length, 0, nbytes, output, 2, &error);
        CHECK(trial || status == BP_CORRUPT, "a cut chunk gave status %d", status);
        free(output);
        free(altered);
    }
}

static void check_case(uint64_t *random) {
    bp_settings settings = random_settings(random);
    size_t nbytes = next_random(random) % (next_random(random) % 16 ? 6000 : 300000);
    uint8_t *data = exact_buffer(nbytes);
    fill_planes(data, nbytes, settings.typesize, random);

    bp_error error;
    size_t bound = bp_compress_bound(&settings, nbytes);
    uint8_t *chunk = exact_buffer(bound), *threaded = exact_buffer(bound);
    int64_t cbytes = bp_compress(&settings, data, nbytes, chunk, 1, &error);
    CHECK(cbytes > 0, "%s", error.message);
    CHECK(bp_compress(&settings, data, nbytes, threaded, 4, &error) == cbytes, "length by threads");
    CHECK(memcmp(chunk, threaded, (size_t)cbytes) == 0, "bytes by threads");
    chunk = realloc(chunk, (size_t)cbytes);

    for (int whole = 0; whole < 2; whole++) {
        size_t stop = whole ? nbytes : next_random(random) % (nbytes + 1);
        size_t start = whole ? 0 : next_random(random) % (stop + 1);
        uint8_t *output = exact_buffer(stop - start);
        int status = bp_decompress(chunk, (size_t)cbytes, start, stop, output, 3, &error);
        CHECK(status == BP_OK, "%s", error.message);
        CHECK(memcmp(output, data + start, stop - start) == 0, "bytes %zu to %zu", start, stop);
        free(output);
    }
    check_damage_stays_in_bounds(chunk, (size_t)cbytes, nbytes, random);
    free(data);
    free(chunk);
    free(threaded);
}

static void random_cases(void) {
    uint64_t random = bp_cpu.level;
    for (int round = 0; round < 300; round++)
        if (takes_case((size_t)round))
            check_case(&random);
}

int main(void) {
    bp_init(NULL);
    stand_in_for_zstd();
    at_every_level(random_cases);
}
