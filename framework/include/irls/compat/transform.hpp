// Release 0.2.0 declared TakesPatches with the transforms.
#pragma once

#include "irls/kit/patch_layout.hpp"
