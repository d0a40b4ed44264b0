#include "codecs/brotli/parse_lazy.h"
#include "codecs/brotli/parse_shortest.h"

void br_parse_lazily_generic(br_encoder *encoder) {
    parse_lazily(encoder);
}

void br_parse_shortest_generic(br_encoder *encoder) {
    parse_shortest(encoder);
}
