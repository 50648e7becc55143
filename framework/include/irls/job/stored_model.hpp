#pragma once

#include <filesystem>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "irls/io/files.hpp"
#include "irls/io/side_columns.hpp"
#include "irls/kit/row_model.hpp"

namespace irls {

/// A rating is about mean + row[i] + column[j].
struct Biases {
  double mean = 0;
  std::vector<double> row;
  std::vector<double> column;
};

/// A row is centre + scale ∘ (b · basis*), for the b that minimises the squared error on its
/// observed cells, in units of `scale`, plus Σ stiffness |b|².
struct RowPrior {
  Numbers centre;                           ///< One per column.
  std::vector<double> scale;                ///< One per column, at least 0.
  Array basis;                              ///< cols × k
  std::vector<double> stiffness;            ///< k values above 0
  std::vector<std::int32_t> empty_columns;  ///< Those of which the data had no value.
};

/// Every real value that a model gives is clipped to these.
struct Bounds {
  double low = -std::numeric_limits<double>::infinity();
  double high = std::numeric_limits<double>::infinity();
};

/// A formula with its fitted parameters, which are also the model's one column.
struct StoredFormula {
  std::string model;
  /// The formula of each point's standard deviation, or empty.
  std::string sigma;
  std::vector<std::string> names;
  std::vector<double> values;
  /// A row and a column for each parameter, or empty if it is unknown.
  std::vector<double> covariance;
  /// Of one measurement, in units of its sigma, or NaN.
  double noise = 0;
  double degrees_of_freedom = 0;
  /// The names are those of the columns of a linear formula.
  bool is_linear = false;
  /// As FormulaFacts::coding.
  std::vector<std::pair<std::string, double>> coding;
  /// The table of the loss as TOML, or empty.
  std::string loss;
};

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
  /// For ratings. The factors include them already; they are what an unknown id falls back on.
  std::optional<Biases> biases;
  /// For filling in rows that the model has not seen.
  std::optional<RowPrior> row_prior;
  Bounds bounds;
  /// For ratings, the cells that were rated, unless `correction_cells` are those.
  Cells rated;
  /// If there are any, they fill new rows in place of the row prior. After the model's columns they
  /// have one for each level of each of the categories, which have no codes.
  RowModel mixtures;
  std::vector<Category> categories;
  std::optional<StoredFormula> formula;
  /// If the matrix holds an array.
  Axes axes;
};

IRLS_API void save_model(const std::filesystem::path& path, const StoredModel& model);
IRLS_API StoredModel load_model(const std::filesystem::path& path);
/// The same with the file's bytes.
IRLS_API std::string encode_model(const StoredModel& model);
IRLS_API StoredModel decode_model(std::string_view bytes);

/// The model's values at `cells`, which must lie inside its shape.
IRLS_API Numbers predict(const StoredModel& model, const Cells& cells);

/// New rows with their holes filled from the model's row prior, which it must have. `rows` has the
/// model's columns, in its order. Observed cells keep their values.
IRLS_API Numbers fill_rows(const StoredModel& model, const Observations& rows);

/// The same with the rows' categories, which are matched by name. Those that the model knows come
/// back in `categories`, filled.
IRLS_API Numbers fill_rows(const StoredModel& model, const Observations& rows,
                           const std::vector<TextColumn>& texts, std::vector<Category>& categories);

/// A model of ratings for the users in `ratings` alone, without refitting. Items are matched by
/// name, if both have names.
IRLS_API StoredModel for_new_users(const StoredModel& model, const MatrixFile& ratings,
                                   std::vector<std::string>& warnings);

struct PredictionSummary {
  Index cells = 0;
  std::vector<std::string> warnings;
};

struct PredictOptions {
  ReadOptions read;
  bool raw_text = false;  ///< As in WriteOptions.
};

/// Writes the model's values for the cells that `query` lists, in its order. A query that is a
/// table of new rows is written back with its holes filled, and so are new slices of an array. For
/// an array, an empty `query` asks for all of it.
IRLS_API PredictionSummary predict_file(const StoredModel& model,
                                        const std::filesystem::path& query,
                                        const std::filesystem::path& output,
                                        const PredictOptions& options = {});

/// Writes a .csv or .tsv list of the `count` columns with the highest values in each row, best
/// first, leaving out the cells that were rated.
IRLS_API PredictionSummary recommend_file(const StoredModel& model, Index count,
                                          const std::filesystem::path& output,
                                          const PredictOptions& options = {});

}  // namespace irls
