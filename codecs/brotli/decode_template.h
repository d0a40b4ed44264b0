/* The command loop. A distance costs no branch on its kind: an implicit one reads a code of no
 * bits, and every distance adds a slot of the ring of recent ones. A new distance adds a slot
 * beyond the ring, which always holds zero. */
#pragma once

#include "codecs/brotli/decode_literals.h"
#include "codecs/brotli/dictionary.h"
#include "codecs/common/entropy/literal_decoder.h"
#include "codecs/common/matching/match_copy.h"

/* So many literals of one code repay the wider tables of the shared literal decoder. */
enum { FEWEST_FOR_OWN_TABLES = 2048 };

/* Literals of one block type, from decoder->reader. */
static int decode_literal_block(br_decoder *decoder, uint8_t *out, size_t count) {
    static const char lane_area;
    br_literal_route route = decoder->route;
    if (route == BR_ONE_CODE && count >= FEWEST_FOR_OWN_TABLES) {
        const uint32_t *table = decoder->literal_table_of[0];
        if (!bp_entry_code_length(table[0])) {
            memset(out, (uint8_t)bp_entry_value(table[0]), count);
            return BP_OK;
        }
        size_t code = (size_t)(table - decoder->literal_tables) >> decoder->literal_root;
        return bp_decode_literals(decoder->workspace, decoder->literal_lengths + code * BR_LITERALS,
                                  BR_LITERALS, &decoder->reader, out, count);
    }
    if (count >= FEWEST_FOR_LANES) {
        lane_output *output = bp_workspace_area(decoder->workspace, &lane_area, sizeof *output);
        if (!output)
            return BP_NO_MEMORY;
        take_literals_on_lanes(decoder, output, out, count);
    } else {
        take_literals_in_turn(decoder, out, count);
    }
    return BP_OK;
}

/* One of the first two literals of a stream, whose context includes zeros before the stream. */
static void take_opening_literal(br_decoder *decoder, uint8_t *out) {
    uint8_t bytes[BR_CONTEXT_BYTES + 1] = {0, out > decoder->start ? out[-1] : 0};
    take_literals_in_turn(decoder, bytes + BR_CONTEXT_BYTES, 1);
    *out = bytes[BR_CONTEXT_BYTES];
}

static BP_NOINLINE int decode_any_literals(br_decoder *decoder, uint8_t *out, size_t count) {
    br_switches *switches = &decoder->literal_switches;
    while (count && !bp_read_past_end(&decoder->reader)) {
        if (!switches->left)
            br_switch_literals(decoder);
        size_t part = 1;
        if (out - decoder->start < BR_CONTEXT_BYTES) {
            take_opening_literal(decoder, out);
        } else {
            part = BP_MIN(count, switches->left);
            int status = decode_literal_block(decoder, out, part);
            if (status < 0)
                return status;
        }
        switches->left -= part;
        out += part;
        count -= part;
    }
    bp_refill(&decoder->reader);
    return BP_OK;
}

/* Returns the word's length or a bp_status. */
static BP_NOINLINE int copy_word(br_decoder *decoder, uint8_t *out, size_t room, size_t length,
                                 size_t id) {
    uint8_t spare[BR_FORM_ROOM], *word = room >= BR_FORM_ROOM ? out : spare;
    int made = br_expand_word(word, length, id);
    if (made < 0)
        return bp_corrupt(decoder->workspace, "a distance names neither earlier data nor a word");
    if ((size_t)made > room)
        return bp_corrupt(decoder->workspace, "a word passes the end of its meta-block");
    if (word == spare)
        memcpy(out, spare, (size_t)made);
    return made;
}

/* Runs a function that works on decoder->reader, while the loop keeps its own copy in registers. */
#define WITH_SHARED_READER(statement)                                                              \
    do {                                                                                           \
        decoder->reader = reader;                                                                  \
        statement;                                                                                 \
        reader = decoder->reader;                                                                  \
    } while (0)

BP_INLINE int decode_commands(br_decoder *decoder, size_t length) {
    enum { ZERO_SLOT = BR_RECENT_DISTANCES, LONGEST_DISTANCE = BP_MAX_CODE_LENGTH + 24 /* bits */ };
    bp_bit_reader reader = decoder->reader;
    uint8_t *out = decoder->out, *const end = out + length;
    const uint32_t *command_table = decoder->command_tables[0];
    uint32_t ring[2 * ZERO_SLOT] = {0};
    size_t newest = 0;
    memcpy(ring, &decoder->recent, sizeof decoder->recent);
    const char *fault = NULL;

    while (out < end) {
        if (BP_UNLIKELY(!decoder->command_switches.left)) {
            WITH_SHARED_READER(br_switch_commands(decoder));
            command_table = decoder->command_tables[decoder->command_switches.type];
        }
        decoder->command_switches.left--;
        bp_refill(&reader);
        const br_command_meaning *command =
            &decoder->commands[bp_take_symbol(&reader, command_table, BR_COMMAND_ROOT)];
        size_t insert = command->insert_base + bp_take_bits(&reader, command->insert_bits);
        size_t copy = command->copy_base + bp_read_bits(&reader, command->copy_bits);
        /* One refill serves most commands. Literals and switches leave enough for a distance too.
         */
        if (BP_UNLIKELY(reader.count < LONGEST_DISTANCE))
            bp_refill(&reader);

        if (insert) {
            if (BP_UNLIKELY(insert > (size_t)(end - out))) {
                fault = "literals pass the end of their meta-block";
                break;
            }
            br_literal_route route = decoder->route;
            if (BP_LIKELY(insert < FEWEST_FOR_OWN_TABLES &&
                          insert <= decoder->literal_switches.left && route != BR_MIXED_MODES &&
                          out - decoder->start >= BR_CONTEXT_BYTES)) {
                literal_code code = current_literal_code(decoder);
                decoder->literal_switches.left -= insert;
                if (route == BR_ONE_CODE)
                    take_literals(code, &reader, out, insert, BR_ONE_CODE);
                else if (route == BR_NEXT_CODE)
                    take_literals(code, &reader, out, insert, BR_NEXT_CODE);
                else
                    take_literals(code, &reader, out, insert, BR_NEXT_CONTEXT);
            } else {
                int status;
                WITH_SHARED_READER(status = decode_any_literals(decoder, out, insert));
                if (status < 0 || bp_read_past_end(&reader))
                    return status;
            }
            out += insert;
            if (out == end)
                break;
        }

        if (BP_UNLIKELY(decoder->distance_switches.left < command->reads_distance))
            WITH_SHARED_READER(br_switch_distances(decoder));
        decoder->distance_switches.left -= command->reads_distance;
        uint32_t entry = bp_entry_for(decoder->distance_table_of[command->distance_context],
                                      BR_DISTANCE_ROOT, reader.bits);
        size_t symbol = bp_entry_value(entry);
        br_distance_meaning meaning = decoder->distances[symbol];
        uint32_t distance =
            (uint32_t)meaning.base + (bp_entry_extra(entry, reader.bits) << decoder->postfix_bits) +
            ring[(newest + meaning.age) % BR_RECENT_DISTANCES + meaning.is_new * ZERO_SLOT];
        bp_drop_bits(&reader, bp_entry_bits(entry));

        size_t reach = BP_MIN((size_t)(out - decoder->start), decoder->window);
        if (BP_UNLIKELY(distance - 1 >= reach)) {
            if ((int32_t)distance <= 0)
                fault = "a distance is not positive";
            /* A word may be empty, so only the end of the input bounds this loop. */
            if (fault || bp_read_past_end(&reader))
                break;
            int made = copy_word(decoder, out, (size_t)(end - out), copy, distance - reach - 1);
            if (made < 0) {
                decoder->reader = reader;
                return made;
            }
            out += made;
            continue;
        }
        newest -= symbol != 0;
        ring[newest % BR_RECENT_DISTANCES] = distance;
        if (BP_LIKELY(copy + BP_COPY_SLACK <= (size_t)(end - out))) {
            bp_copy_match_wide(out, distance, copy);
        } else if (copy <= (size_t)(end - out)) {
            bp_copy_match(out, distance, copy, (size_t)(end - out));
        } else {
            fault = "a match passes the end of its meta-block";
            break;
        }
        out += copy;
    }
    decoder->reader = reader;
    for (size_t age = 0; age < BR_RECENT_DISTANCES; age++)
        decoder->recent.distances[age] = ring[(newest + age) % BR_RECENT_DISTANCES];
    return fault ? bp_corrupt(decoder->workspace, fault) : BP_OK;
}
