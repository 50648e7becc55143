#include "generated/version.hpp"
#include "irls/base/core.hpp"

namespace irls {

std::string_view version() { return IRLS_VERSION; }

}  // namespace irls
