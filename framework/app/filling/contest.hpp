// Which lists of candidates a table gets.
#pragma once

#include "app/filling/candidates.hpp"
#include "app/filling/find_seasons.hpp"

namespace irls {

/// What a table has that a model can use.
struct TableForm {
  /// Throws Error if the options call for series that it does not have.
  TableForm(const MatrixFile& data, const CompletionOptions& options);

  Timing timing = Timing::none;
  Seasons seasons;
  /// Unset if all the categories get columns of 0 and 1.
  std::optional<Index> most_levels;
  bool has_unlike_series = false;
  bool has_groups = false;
  /// Whether some column never changes within a group.
  bool has_constants = false;
  /// With those columns.
  Index width = 0;
  /// Whether a weight that is dense on the columns is affordable and well enough known.
  bool takes_rows = false;
};

class Contest {
 public:
  /// It refers to its arguments.
  Contest(const MatrixFile& data, const TableForm& form, const Holdout& holdout)
      : data_(data), form_(form), holdout_(holdout) {}

  void try_gaussians();
  void try_the_others();

  std::vector<Member> members;

 private:
  /// Adds them to the members, and returns them too.
  std::vector<Member> run(const Value::List& candidates, const Setting& setting,
                          const std::vector<Member>& earlier = {});
  /// For models of the rows with this many sets of further columns, or nothing if they cost too
  /// much.
  std::optional<Setting> by_rows(Index further) const;
  Setting by_times(Index times) const;
  double least_error(const std::vector<Member>& some) const;
  void try_series();
  void try_panel();

  const MatrixFile& data_;
  const TableForm& form_;
  const Holdout& holdout_;
};

}  // namespace irls
