#include "codecs/brotli/parse_lazy.h"
#include "codecs/brotli/parse_cheapest.h"

void br_parse_lazily_generic(br_encoder *encoder) {
    parse_lazily(encoder);
}

void br_parse_cheapest_generic(br_encoder *encoder) {
    parse_cheapest(encoder);
}
