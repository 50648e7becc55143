// A path of release 0.1.0.
#pragma once

#include "irls/config/compose.hpp"
#include "irls/config/read_options.hpp"
