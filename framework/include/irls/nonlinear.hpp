// A path of release 0.1.0.
#pragma once

#include "irls/kit/operator_parts.hpp"
#include "irls/plugin/nonlinear.hpp"
