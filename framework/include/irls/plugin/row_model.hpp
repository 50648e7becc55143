// A path of release 0.2.0.
#pragma once

#include "irls/compat/step.hpp"
