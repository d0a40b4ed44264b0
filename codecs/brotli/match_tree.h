/* Collects the matches of every position, for the cheapest-path parser.
 *
 * Algorithm: the positions that share a hash form a binary tree, sorted by the bytes that follow
 * them, with later positions nearer to the root. A new position becomes the root, and the walk that
 * splits the old tree around it passes the nearest match of each length.
 *
 * Optimizations: each step of a walk waits for memory, so the walks of several positions take
 * turns, and a step has no branch on its direction. Bytes that both bounds of a walk share with its
 * position are not compared again. Inside a very long match, the rest of that match stands in for a
 * search. */
#pragma once

#include "codecs/brotli/parser.h"

enum {
    SURE_MATCH = 250,    /* a match of this length is taken at once */
    RECORDED_TAIL = 32,  /* only so many positions at the end of such a match enter the trees */
    SORTED_LENGTH = 256, /* positions that agree on so many bytes count as equal */
    WALKS = 16           /* positions whose walks take turns */
};

/* A link is a position plus one, or 0 for none. */
typedef struct {
    uint32_t *roots;
    uint32_t (*children)[2]; /* of each position in the window: the smaller side, and the larger */
    const uint8_t *data;
    size_t length, position_mask, max_distance;
    unsigned hash_bits, hash_width, depth;
} match_trees;

static match_trees resume_trees(br_encoder *encoder) {
    const br_level *level = encoder->level;
    bp_chain_shape shape = encoder->finder_shape;
    uint32_t *roots = encoder->finder_memory;
    if (!encoder->finder_started)
        memset(roots, 0, sizeof *roots << shape.hash_bits);
    encoder->finder_started = true;
    /* The walks overwrite the links of the window's oldest positions, so those are left out. */
    size_t window = (size_t)1 << shape.window_bits;
    return (match_trees){.roots = roots,
                         .children = (uint32_t (*)[2])(roots + ((size_t)1 << shape.hash_bits)),
                         .data = encoder->data,
                         .length = encoder->length,
                         .position_mask = window - 1,
                         .max_distance = BP_MIN(shape.max_distance, window - WALKS),
                         .hash_bits = shape.hash_bits,
                         .hash_width =
                             level->hash_width ? level->hash_width : encoder->survey.hash_width,
                         .depth = level->depth};
}

typedef struct {
    const uint8_t *here;
    size_t limit;       /* bytes to compare */
    uint32_t link;      /* the next position to compare */
    uint32_t too_old;   /* this link and lower ones lie outside the window */
    uint32_t *hooks[2]; /* where the next smaller and the next larger position will hang */
    size_t shared[2];   /* bytes that the last smaller and the last larger one had in common */
    size_t longest, count;
    bp_match found[BR_DEEPEST_TREE]; /* of growing length and distance */
} tree_walk;

BP_INLINE void prefetch_link(const match_trees *trees, uint32_t link) {
    __builtin_prefetch(trees->data + link);
    __builtin_prefetch(trees->children + (link & trees->position_mask));
}

/* Makes roots of positions from `first` on, up to one that needs the same tree as an earlier one.
 * Returns their number. */
BP_INLINE size_t start_walks(const match_trees *trees, tree_walk *walks, size_t first, size_t end) {
    size_t position = first;
    for (tree_walk *walk = walks; position < end; position++, walk++) {
        uint32_t *root =
            trees->roots + bp_hash(trees->data + position, trees->hash_width, trees->hash_bits);
        uint32_t link = *root, *own = trees->children[position & trees->position_mask];
        if (link > first)
            break;
        *root = (uint32_t)position + 1;
        prefetch_link(trees, link);
        walk->here = trees->data + position;
        walk->limit = BP_MIN(trees->length - position, SORTED_LENGTH);
        walk->link = link;
        walk->too_old = (uint32_t)(position - BP_MIN(position, trees->max_distance));
        walk->hooks[0] = &own[0];
        walk->hooks[1] = &own[1];
        walk->shared[0] = walk->shared[1] = walk->count = 0;
        walk->longest = trees->hash_width - 1;
    }
    return position - first;
}

/* Compares one earlier position, and hangs it on its side. Returns whether the walk goes on. */
BP_INLINE bool take_step(const match_trees *trees, tree_walk *walk) {
    uint32_t link = walk->link, *own = trees->children[(link - 1) & trees->position_mask];
    const uint8_t *here = walk->here, *there = trees->data + link - 1;
    size_t length = BP_MIN(walk->shared[0], walk->shared[1]);
    length += bp_common_length(here + length, there + length, walk->limit - length);
    walk->found[walk->count] = (bp_match){(uint32_t)length, (uint32_t)(here - there)};
    walk->count += length > walk->longest;
    walk->longest = BP_MAX(walk->longest, length);
    if (BP_UNLIKELY(length == walk->limit)) {
        /* The new position takes the place of its equal, so no branch is left to close. */
        *walk->hooks[0] = own[0];
        *walk->hooks[1] = own[1];
        walk->hooks[0] = walk->hooks[1] = &walk->link;
        return false;
    }
    size_t side = there[length] > here[length];
    uint32_t *inner = own + 1 - side, next = walk->link = *inner;
    prefetch_link(trees, next);
    *walk->hooks[side] = link;
    walk->hooks[side] = inner;
    walk->shared[side] = length;
    return next > walk->too_old;
}

/* Records one or more positions from `first` on, and finds their matches. Returns their number. */
static BP_NOINLINE size_t walk_trees(const match_trees *shared_trees, tree_walk *walks,
                                     size_t first, size_t end) {
    const match_trees trees = *shared_trees; /* a copy, which no store can alias */
    size_t reach = bp_hash_reach(trees.hash_width);
    if (first + reach > trees.length) {
        walks->count = 0;
        return 1;
    }
    end = BP_MIN(BP_MIN(end, first + WALKS), trees.length - reach + 1);
    size_t count = start_walks(&trees, walks, first, end);
    tree_walk *active[WALKS], **active_end = active;
#pragma GCC unroll 1
    for (size_t i = 0; i < count; i++) {
        *active_end = &walks[i];
        active_end += walks[i].link > walks[i].too_old;
    }
    for (unsigned depth = trees.depth; depth && active_end > active; depth--) {
        tree_walk **turn = active, **last_turn = active_end;
        for (active_end = active; turn < last_turn; turn++) {
            tree_walk *walk = *active_end = *turn;
            active_end += take_step(&trees, walk);
        }
    }
    /* What a walk has not reached is cut off. */
#pragma GCC unroll 1
    for (size_t i = 0; i < count; i++)
        *walks[i].hooks[0] = *walks[i].hooks[1] = 0;
    return count;
}

/* Writes a walk's matches, fitted to the meta-block, and then a far match or words that are longer
 * still. Returns their count. */
BP_INLINE size_t list_matches(const br_encoder *encoder, size_t position, const tree_walk *walk,
                              br_match *found) {
    size_t limit = encoder->end - position, count = 0, longest = 0;
    for (; count < walk->count && longest < limit; count++) {
        bp_match match = walk->found[count];
        longest = match.length;
        if (BP_UNLIKELY(longest >= BP_MIN(limit, SORTED_LENGTH)))
            longest = long_common_length(walk->here, walk->here - match.distance, limit);
        found[count] = (br_match){.length = (uint32_t)longest, .distance = match.distance};
    }
    br_match far = far_match(encoder, position);
    if (far.length > longest)
        found[count++] = far;
    else if (longest < encoder->level->words_below)
        count += find_words(encoder, position, longest, found + count);
    return count;
}

/* Fills encoder->matches, and encoder->match_counts with how many belong to each position. */
static void collect_matches(br_encoder *encoder) {
    enum { LONGEST_LIST = BR_DEEPEST_TREE + BR_LONGEST_FORM };
    match_trees trees = resume_trees(encoder);
    tree_walk walks[WALKS];
    br_match *matches = encoder->matches;
    size_t start = encoder->start;
    for (size_t position = start; position < encoder->end;) {
        size_t first = position, end = first + walk_trees(&trees, walks, first, encoder->end);
        while (position < end) {
            size_t count = list_matches(encoder, position, &walks[position - first], matches);
            /* Room that earlier positions left unused is free to take; the longest matches stay. */
            size_t room = BR_MATCHES_PER_BYTE * (position + 1 - start) + BR_SPARE_MATCHES -
                          LONGEST_LIST - (size_t)(matches - encoder->matches);
            if (BP_UNLIKELY(count > room)) {
                memmove(matches, matches + count - room, room * sizeof *matches);
                count = room;
            }
            matches += count;
            encoder->match_counts[position++ - start] = (uint8_t)count;
            if (!count || matches[-1].length < SURE_MATCH)
                continue;
            for (br_match rest = matches[-1]; --rest.length > RECORDED_TAIL;) {
                *matches++ = rest;
                encoder->match_counts[position++ - start] = 1;
            }
        }
    }
}
