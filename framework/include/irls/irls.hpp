// The one header that a program needs: see irls::Session.
#pragma once

#include "irls/app/session.hpp"
