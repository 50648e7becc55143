#pragma once

#include "irls/app/completion.hpp"

namespace irls {

/// The blend for an array of real numbers with three or more axes. Its config has no operator.
/// `shared` has the keys that stand once for a blend, as the user set them.
CompletionPlan plan_array(const MatrixFile& data, const CompletionOptions& options,
                          const Value& shared, const Registry& registry);

}  // namespace irls
