#pragma once

#include "bloscpy.h"

/* Our own codec with this Blosc id, or NULL. */
const bp_codec *bp_builtin_codec(int id);
