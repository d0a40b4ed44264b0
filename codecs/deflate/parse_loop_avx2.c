#include "codecs/deflate/parse_loop.h"

void bp_parse_step_avx2(deflate_parser *parser) {
    parse_step(parser);
}
