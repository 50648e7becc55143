#include "app/filling/hole_shapes.hpp"

#include <cmath>
#include <numeric>

#include "app/filling/voids.hpp"
#include "irls/kit/axis_products.hpp"

namespace irls {
namespace {

constexpr double held_share = 0.12;
constexpr double array_share = 0.1;

std::vector<Index> shuffled(Index count, Random& random) {
  std::vector<Index> order(count);
  std::iota(order.begin(), order.end(), 0);
  for (Index n = count; n > 1; --n) std::swap(order[n - 1], order[random.below(n)]);
  return order;
}

/// Cells chosen so far. Every column keeps at least a third of its values, and two.
struct Choice {
  explicit Choice(const Matrix<char>& real_holes)
      : holes(real_holes), held(Matrix<char>::Zero(holes.rows(), holes.cols())) {
    for (const auto& column : holes.colwise()) {
      const Index seen = (column.array() == 0).count();
      spare.push_back(std::min(seen - 2, 2 * seen / 3));
      wanted += held_share * seen;
    }
  }

  bool take(Index row, Index col) {
    if (holes(row, col) != 0 || held(row, col) != 0 || spare[col] <= 0) return false;
    held(row, col) = 1;
    --spare[col];
    --wanted;
    return true;
  }

  /// So that each column's error can be told, whether it has holes or not.
  void top_up(Index least, Random& random) {
    for (Index col = 0; col < holes.cols(); ++col) {
      const Index lacking = least - (held.col(col).array() != 0).count();
      for (Index n = 0; n < lacking; ++n) {
        // A row that has lost a cell already would have more holes than the real ones do.
        Index row = random.below(holes.rows());
        for (int retry = 0; retry < 8 && !held.row(row).isZero(0); ++retry)
          row = random.below(holes.rows());
        take(row, col);
      }
    }
  }

  const Matrix<char>& holes;
  Matrix<char> held;
  std::vector<Index> spare;
  double wanted = 0;
};

/// The time of a column's first value, and the one after its last.
std::pair<Index, Index> observed_span(const Matrix<char>& holes, Index col) {
  const auto given = holes.col(col);
  const Index first = std::find(given.begin(), given.end(), 0) - given.begin();
  Index end = given.size();
  while (end > first && given(end - 1) != 0) --end;
  return {first, end};
}

/// Takes the values beside the gaps at a column's ends, for `share` of each gap's length.
void lengthen_ends(Index col, double share, Choice& choice) {
  const auto [first, end] = observed_span(choice.holes, col);
  for (Index n = 0; n < end - first; ++n) {
    if (n < share * (choice.holes.rows() - end)) choice.take(end - 1 - n, col);
    if (n < share * first) choice.take(first + n, col);
  }
}

/// Gaps that reach an end stay there, and are copied only `with_ends`.
void copy_gaps(Index from, Index col, Index shift, bool with_ends, Choice& choice) {
  const auto given = choice.holes.col(from);
  const Index times = given.size();
  const auto [first, end] = observed_span(choice.holes, from);
  for (Index t = 0; t < times && first < times; ++t) {
    const bool is_end = t < first || t >= end;
    if (given(t) != 0 && (!is_end || with_ends)) choice.take(is_end ? t : (t + shift) % times, col);
  }
}

/// The sides of boxes that are long enough to hold a run of holes along each axis.
std::vector<Index> box_extents(const Matrix<char>& holes, const Axes& axes, double share) {
  std::vector<Index> extents;
  for (Index k = 0; k < axes.count(); ++k) {
    const Matrix<char> lines = lines_along<char>(holes, axes.along(k));
    const Index pairs = lines.cols() - 1;
    const double changes =
        (lines.leftCols(pairs).array() != lines.rightCols(pairs).array()).count();
    // How much longer the runs are than those of scattered holes.
    const double run = 2 * share * (1 - share) * pairs * lines.rows() / std::max(changes, 1.0);
    extents.push_back(std::lround(std::clamp<double>(run * run, 1, lines.cols())));
  }
  return extents;
}

/// Adds moved copies of these holes to `held`, until they take about `portion` of the known cells.
void copy_runs(const Matrix<char>& holes, const Matrix<char>& known, const Axes& axes,
               double portion, Random& random, Matrix<char>& held) {
  std::vector<Index> cells;
  for (Index k = 0; k < holes.size(); ++k) {
    if (holes(k) != 0) cells.push_back(k);
  }
  const double share = static_cast<double>(cells.size()) / holes.size();
  const std::vector<Index> extents = box_extents(holes, axes, share);
  const double wanted = portion * (known.array() != 0).count();
  Index count = 0;
  for (int copy = 0; copy < 1000 && count < 0.7 * wanted; ++copy) {
    std::vector<std::pair<AxisLayout, Index>> shifts;
    shifts.reserve(axes.count());
    for (Index k = 0; k < axes.count(); ++k)
      shifts.emplace_back(axes.along(k), random.below(axes.lengths[k]));
    const std::uint64_t seed = random.below(Index{1} << 62);
    const double chance = (wanted - count) / wanted * portion / share;
    for (const Index cell : cells) {
      Index moved = 0;
      Index box = 0;
      for (Index k = 0; k < axes.count(); ++k) {
        const auto& [axis, shift] = shifts[k];
        const Index place = axis.position(cell);
        moved += (place + shift) % axis.length * axis.inner;
        box = box * axis.length + place / extents[k];
      }
      if (known(moved) == 0 || held(moved) != 0 || Random(seed, box).uniform() >= chance) continue;
      held(moved) = 1;
      ++count;
    }
  }
}

}  // namespace

Matrix<char> holes_like_rows(const Matrix<char>& holes, Random& random) {
  Choice choice(holes);
  std::vector<Index> donors;
  for (Index row = 0; row < holes.rows(); ++row) {
    if (!holes.row(row).isZero(0)) donors.push_back(row);
  }
  const Index few_rows = (holes.rows() + 19) / 20;
  std::vector<Index> rows = shuffled(holes.rows(), random);
  // Where holes lie in a few columns, a share of all the cells would empty those.
  rows.resize(donors.empty() ? 0 : std::max<Index>(holes.rows() / 4, 2 * std::ssize(donors) / 3));
  for (std::size_t n = 0; n < rows.size() && choice.wanted > 0; ++n) {
    const Index donor = donors[random.below(std::ssize(donors))];
    for (Index col = 0; col < holes.cols(); ++col) {
      if (holes(donor, col) != 0) choice.take(rows[n], col);
    }
  }
  choice.top_up(donors.empty() ? 2 * few_rows : std::min<Index>(few_rows, 20), random);
  return choice.held;
}

Matrix<char> holes_like_gaps(const Matrix<char>& holes, Index fold, Random& random) {
  const Index times = holes.rows();
  Choice choice(holes);
  const double share = std::lerp(0.3, 1.0, random.uniform());
  for (Index col = fold % 2; col < holes.cols(); col += 2) lengthen_ends(col, share, choice);
  for (int overlay = 0;
       overlay < 20 && (overlay == 0 || choice.wanted > held_share * holes.size() / 2); ++overlay) {
    const Index shift = 1 + random.below(std::max<Index>(times - 1, 1));
    const std::vector<Index> columns = shuffled(holes.cols(), random);
    for (Index col = 0; col < holes.cols(); ++col) {
      copy_gaps(columns[col], col, shift, overlay == 0, choice);
    }
  }
  if ((choice.held.array() != 0).count() < 10) choice.top_up((times + 9) / 10, random);
  return choice.held;
}

Matrix<char> holes_like_units(const Matrix<char>& holes, const std::vector<Index>& starts,
                              Random& random) {
  Choice choice(holes);
  // Where holes lie in a few columns, a share of all the cells would empty those.
  choice.wanted *= (holes.colwise().maxCoeff().array() != 0).count() / (1.0 * holes.cols());
  const Index units = std::ssize(starts) - 1;
  const auto zeros_of = [&](Index unit, const auto& cells) -> Eigen::ArrayX<Index> {
    return cells.middleRows(starts[unit], starts[unit + 1] - starts[unit])
        .cwiseEqual(0)
        .colwise()
        .count();
  };
  for (int overlay = 0; overlay < 20; ++overlay) {
    for (const Index unit : shuffled(units, random)) {
      if (choice.wanted <= 0) break;
      const Index donor = random.below(units);
      const Index length = starts[donor + 1] - starts[donor];
      const Index shift = overlay == 0 ? 0 : random.below(length);
      // A unit with no value is far harder, and so is made only as often as the data has one.
      Eigen::ArrayX<Index> spare =
          zeros_of(unit, holes + choice.held) - zeros_of(donor, holes).min(1);
      for (Index k = 0; k < (starts[unit + 1] - starts[unit]) * holes.cols(); ++k) {
        const Index at = k / holes.cols();
        const Index col = k % holes.cols();
        if (holes(starts[donor] + (at + shift) % length, col) != 0 && spare(col) > 0)
          spare(col) -= choice.take(starts[unit] + at, col) ? 1 : 0;
      }
    }
  }
  choice.top_up(std::min<Index>((holes.rows() + 19) / 20, 20), random);
  return choice.held;
}

Matrix<char> holes_like_runs(const Matrix<char>& holes, const Matrix<char>& known, const Axes& axes,
                             Random& random) {
  const auto count = [](const Matrix<char>& some) { return 1.0 * (some.array() != 0).count(); };
  const double all = count(holes);
  Matrix<char> held = Matrix<char>::Zero(holes.rows(), holes.cols());
  if (all == 0) {
    for (Index k = 0; k < held.size(); ++k)
      held(k) = static_cast<char>(known(k) != 0 && random.uniform() < array_share);
    return held;
  }
  // Scattered holes would shorten the boxes, and a slice with a few cells left is far easier than
  // an empty one. So empty slices are copied apart.
  Matrix<char> rest = holes;
  for (Index k = 0; k < axes.count(); ++k) {
    const Matrix<char> slices = in_empty_slices(rest, known, axes.along(k));
    if (count(slices) == 0) continue;
    copy_runs(slices, known, axes, array_share * count(slices) / all, random, held);
    rest -= slices;
  }
  if (count(rest) > 0)
    copy_runs(rest, known, axes, array_share * (count(rest) / all), random, held);
  return held;
}

}  // namespace irls
