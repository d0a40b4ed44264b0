#include "codecs/common/entropy/channel_loop.h"

void bp_run_channels_generic(const bp_channel_code *code, const uint8_t *data,
                             bp_channel_piece *const pieces[BP_CHANNELS]) {
    run_channels(code, data, pieces);
}
