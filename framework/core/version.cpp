#include "irls/core.hpp"

namespace irls {

std::string_view version() { return IRLS_VERSION; }

}  // namespace irls
