#include "codecs/deflate/effort.h"

deflate_effort bp_deflate_effort(int clevel) {
    static const deflate_effort levels[9] = {
        {6, 0, 0, 0, 3000, 12, {0}},      {6, 0, 0, 0, 2000, 12, {0}},
        {7, 0, 0, 0, 1500, 12, {0}},      {6, 2, 128, 16, 1000, 12, {0}},
        {7, 6, 128, 64, 600, 12, {0}},    {8, 16, 258, 128, 300, 12, {0}},
        {10, 48, 258, 258, 100, 15, {0}}, {12, 150, 258, 258, 0, 15, {0}},
        {15, 600, 258, 258, 0, 15, {0}},
    };
    deflate_effort effort = levels[BP_MIN(clevel, 9) - 1];
    effort.probe = bp_probe_effort_at(clevel);
    return effort;
}
