#pragma once

#include "irls/job/stored_model.hpp"

namespace irls {

/// predict_file() for the model of an array.
PredictionSummary predict_array_file(const StoredModel& model, const std::filesystem::path& query,
                                     const std::filesystem::path& output,
                                     const PredictOptions& options);

}  // namespace irls
