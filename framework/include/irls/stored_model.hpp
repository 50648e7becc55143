#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "irls/data.hpp"

namespace irls {

/// A recovered matrix, U diag(s) V* + correction, as an .npz file holds it.
struct StoredModel {
  Shape shape;
  Array u;  ///< rows × rank
  std::vector<double> s;
  Array v;  ///< cols × rank
  /// Added at single cells: the part of the observed values that the factors do not explain.
  Cells correction_cells;
  Numbers correction;
  std::vector<std::string> row_names;     ///< One per row, or none.
  std::vector<std::string> column_names;  ///< One per column, or none.
};

IRLS_API void save_model(const std::filesystem::path& path, const StoredModel& model);
IRLS_API StoredModel load_model(const std::filesystem::path& path);

/// The model's values at `cells`, which must lie inside its shape.
IRLS_API Numbers predict(const StoredModel& model, const Cells& cells);

struct PredictionSummary {
  Index cells = 0;
  std::vector<std::string> warnings;
};

/// Writes the model's values for the cells that `query` lists, in its order.
IRLS_API PredictionSummary predict_file(const StoredModel& model,
                                        const std::filesystem::path& query,
                                        const std::filesystem::path& output);

}  // namespace irls
