#include "codecs/deflate/parse_loop.h"

void bp_parse_step_generic(deflate_parser *parser) {
    parse_step(parser);
}
