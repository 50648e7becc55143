// A completion as its user gets it: tidy values, filled categories, intervals, draws and an
// account.
#pragma once

#include "irls/app/completion.hpp"
#include "irls/job/job.hpp"

namespace irls {

/// Throws Error, which names the option, unless the columns were validated.
IRLS_API const Selection& require_scores(const std::optional<Selection>& selection,
                                         std::string_view option);

/// Whether a config knows a column of which there is no value, as from the times around it.
IRLS_API bool fills_empty_columns(const Value& config);

/// Whether some cells of the result are NaN on purpose.
IRLS_API bool leaves_empty_lines(const Value& config);

class EmptyLines;

/// It refers to its arguments. The job must have a source.
class IRLS_API Filling {
 public:
  /// With `round`, a column of whole numbers gets whole numbers.
  Filling(const Job& job, const Solution& solution, const std::optional<Selection>& selection,
          bool round);

  /// The estimate. After validation, a column that is never negative stays so, and one of a few
  /// whole numbers stays in its range. `as_text` also drops the digits that its error makes
  /// meaningless.
  std::shared_ptr<const MatrixSource> values(bool as_text) const;

  /// The source's categories with their holes filled, or none if the solve did not use them.
  const std::vector<Category>& categories() const { return categories_; }

  /// The lower or upper end of intervals that held the share `level` of the held-out cells. These
  /// two throw Error if the columns were not validated.
  std::shared_ptr<const MatrixSource> bound(double level, bool upper, bool as_text) const;

  struct Draw {
    std::shared_ptr<const MatrixSource> values;
    std::vector<Category> categories;
  };
  /// A plausible table, for multiple imputation. It differs with `number` and with the config's
  /// seed.
  Draw draw(Index number, bool as_text) const;

  /// What was read, what was filled and what was not, in whole sentences.
  std::vector<std::string> account() const;

  /// For each column with holes, the numbers first. Without validation there are none.
  struct Row {
    std::string name;
    Index holes;
    /// Such as "2.3" or "12% wrong".
    std::string error;
    std::string plain_error;
  };
  std::vector<Row> errors() const;

 private:
  struct Column {
    /// An empty column that is filled has the range of all the data.
    bool has_range() const { return range.low <= range.high; }

    Index seen = 0;
    Bounds range{HUGE_VAL, -HUGE_VAL};
    bool is_whole = true;
  };

  class Tidied;
  RealMatrix spreads() const;
  void widen_voids(RealMatrix& all, double usual_ratio) const;
  /// 1 in the large blocks of an array's holes. Empty if validation has tested such blocks.
  Matrix<char> untested_blocks() const;
  std::string name_of_column(Index col) const;
  std::vector<std::string> array_account() const;

  const Job& job_;
  const Solution& solution_;
  const std::optional<Selection>& selection_;
  bool round_;
  std::vector<Column> columns_;
  std::vector<Category> categories_;
  /// Null unless they are left empty.
  std::shared_ptr<const EmptyLines> empty_lines_;
};

}  // namespace irls
