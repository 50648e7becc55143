// Choosing how the normal equations are stored, and assembling them.
#include <utility>

#include "irls/kit/group_layout.hpp"
#include "kit/splitting/symmetric_system.hpp"

namespace irls::splitting {
namespace {

/// A few large groups would fill a sparse matrix. Conjugate gradients make up for each in one step.
template <Scalar S>
Structure sparse_groups(const Piece<S>& piece) {
  const GroupLayout groups(piece.groups, piece.map->output());
  return groups.count <= 16 && groups.members > 4 ? Structure::entries : piece.groups;
}

/// Rough time of adding up the outer products of the rows of a map with a sparse form.
template <Scalar S>
double sparse_gram_flops(const LinearMap<S>& map) {
  const double rows = map.output().size();
  const double length = parts_of<S> * (map.is_identity() ? 1 : map.sparse()->nonZeros() / rows);
  return 30 * rows * (length + 3) * (length + 3);
}

template <Scalar S>
double dense_gram_flops(const Piece<S>& piece) {
  const double n = parts_of<S> * piece.map->input().size();
  return n * n * (piece.weights ? parts_of<S> * piece.map->output().size() : 20);
}

template <Scalar S>
bool adds_as_sparse(const Piece<S>& piece) {
  return piece.map->may_be_sparse() && piece.map->sparse() &&
         sparse_gram_flops(*piece.map) < dense_gram_flops(piece);
}

/// Where the equations have entries, in both triangles. Empty if those would be too many.
template <Scalar S>
Eigen::SparseMatrix<double> pattern_of(const std::vector<Piece<S>>& pieces, Index order) {
  Eigen::SparseMatrix<double> pattern(order, order);
  pattern.setIdentity();
  for (const Piece<S>& piece : pieces) {
    const GroupLayout groups(sparse_groups(piece), piece.map->output());
    const SparseMatrix<double>& rows = piece.map->rows();
    SparseMatrix<double>::Entries entries;
    for (Index k = 0; k < rows.cols(); ++k) {
      for (SparseMatrix<double>::InnerIterator it(rows, k); it; ++it)
        entries.emplace_back(it.index(), groups.group_of(k / parts_of<S>), 1);
    }
    const SparseMatrix<double> merged({order, groups.count}, entries);
    double pairs = 0;
    for (Index k = 0; k < merged.cols(); ++k) pairs += std::pow(merged.col(k).nonZeros(), 2);
    if (pairs > 1000.0 * order) return {};
    pattern += merged.after(merged.flipped());
  }
  return pattern;
}

template <Scalar S>
class Assembly {
 public:
  Assembly(const Method& method, const std::vector<Piece<S>>& pieces, const Pins& pins)
      : system(method, parts_of<S> * pieces.front().map->input().size()) {
    for (const Piece<S>& piece : pieces) add(piece);
    if (pins.free_entries.size() > 0) system.pin(for_each_part(pins.free_entries.reshaped()));
  }

  SymmetricSystem system;

 private:
  static RealVector for_each_part(RealVector values) {
    if constexpr (is_complex<S>) return values.transpose().replicate(2, 1).reshaped();
    return values;
  }

  void add(const Piece<S>& piece) {
    if (piece.general) return add_general(piece);
    const LinearMap<S>& map = *piece.map;
    const bool is_sparse = !system.is_dense() || map.is_identity() || adds_as_sparse(piece);
    if (!is_sparse && !piece.weights)
      return add_scaled<double>(system.dense(), piece.scale, map.dense_gram());
    RealVector weights = for_each_part(
        weight_of_each(piece.weights ? *piece.weights : DiagonalForm{}, map.output()));
    weights *= piece.scale;
    if (map.is_identity()) {
      system.add_diagonal(weights);
    } else if (is_sparse) {
      const SparseMatrix<double>& rows = map.rows();
      for (Index k = 0; k < weights.size(); ++k) {
        const int* const start = rows.outerIndexPtr() + k;
        system.add_outer(weights(k),
                         {rows.innerIndexPtr() + start[0], rows.innerIndexPtr() + start[1]},
                         rows.valuePtr() + start[0]);
      }
    } else {
      add_gram<double>(system.dense(), RealMatrix(weights.cwiseSqrt().asDiagonal() * map.dense()));
    }
    if (piece.curvature && piece.curvature->radial.size() > 0 &&
        (system.is_dense() || sparse_groups(piece) == piece.groups))
      take_radial_parts(piece, is_sparse);
  }

  void take_radial_parts(const Piece<S>& piece, bool is_sparse) {
    const Curvature<S>& curvature = *piece.curvature;
    const auto* directions = reinterpret_cast<const double*>(curvature.directions.data());
    const GroupLayout groups(curvature.levels.structure, piece.map->output());
    const Index order = parts_of<S> * piece.map->input().size();
    RealMatrix combined = RealMatrix::Zero(order, is_sparse ? 1 : groups.count);
    for (Index group = 0; group < groups.count; ++group) {
      const double root = std::sqrt(piece.scale * curvature.radial(group));
      for (Index n = 0; root > 0 && n < parts_of<S> * groups.members; ++n) {
        const Index k = parts_of<S> * groups.place(group, n / parts_of<S>) + n % parts_of<S>;
        if (is_sparse) {
          gather(piece.map->rows(), k, root * directions[k], combined);
        } else {
          combined.col(group) += root * directions[k] * piece.map->dense().row(k).transpose();
        }
      }
      take_gathered(combined);
    }
    if (!is_sparse)
      multiply_into<double>(system.dense(), -1, combined, Form::plain, combined, Form::adjoint, 1);
  }

  void gather(const SparseMatrix<double>& rows, Index k, double factor, RealMatrix& sums) {
    for (SparseMatrix<double>::InnerIterator it(rows, k); it; ++it) {
      places_.push_back(it.index());
      sums(it.index()) += factor * it.value();
    }
  }

  /// Takes away q qᵀ for the sum q of what was gathered.
  void take_gathered(RealMatrix& sums) {
    std::ranges::sort(places_);
    places_.erase(std::unique(places_.begin(), places_.end()), places_.end());
    values_.clear();
    for (const int place : places_) values_.push_back(std::exchange(sums(place), 0));
    system.add_outer(-1, places_, values_.data());
    places_.clear();
  }

  void add_general(const Piece<S>& piece) {
    Matrix<S> unit = Matrix<S>::Zero(piece.map->input().rows, piece.map->input().cols);
    for (Index j = 0; j < system.dense().cols(); ++j) {
      as_real(unit)(j) = piece.scale;
      Matrix<S> column = piece.general(unit);
      system.dense().col(j) += as_real(column);
      as_real(unit)(j) = 0;
    }
  }

  std::vector<int> places_;
  std::vector<double> values_;
};

template <Scalar S>
Method dense_method(const std::vector<Piece<S>>& pieces, double n) {
  double flops = n * n * (n / 2 + 50);
  for (const Piece<S>& piece : pieces) {
    const Shape shape = piece.map->output();
    if (piece.general) {
      flops += n * (1e5 + 2 * piece.map->flops() + 30.0 * shape.size() * shape.shorter());
    } else if (n < 1e5) {
      flops += adds_as_sparse(piece) ? sparse_gram_flops(*piece.map) : dense_gram_flops(piece);
    }
  }
  return {Method::Kind::dense, flops, 15 * n * n, 4 * n * n, true, true};
}

}  // namespace

template <Scalar S>
Method factorising_method(const std::vector<Piece<S>>& pieces, bool thorough) {
  const double n = parts_of<S> * pieces.front().map->input().size();
  const auto is_general = [](const Piece<S>& piece) { return bool(piece.general); };
  const auto is_sparse = [&](const Piece<S>& piece) {
    if (thorough) piece.map->find_sparse_form();
    return piece.map->is_identity() || (piece.map->may_be_sparse() && piece.map->sparse());
  };
  if (std::ranges::any_of(pieces, is_general) || !std::ranges::all_of(pieces, is_sparse))
    return dense_method(pieces, n);
  Method best = dense_method(pieces, n);
  Index band = 0;
  double assembly = 0;
  for (const Piece<S>& piece : pieces) {
    band = std::max(band, parts_of<S> * (piece.map->bandwidth(sparse_groups(piece)) + 1) - 1);
    assembly += sparse_gram_flops(*piece.map);
  }
  const auto consider = [&](Method method) {
    if (method.flops < best.flops) best = std::move(method);
  };
  consider({Method::Kind::banded, assembly + 3 * n * (band + 12.0) * (band + 12.0),
            30 * n * (band + 5), 2 * n * (band + 1), true, true, band});
  constexpr double most_unknowns = 3e5;
  if (!thorough || best.flops < 4 * assembly || n > most_unknowns) return best;
  const Eigen::SparseMatrix<double> pattern = pattern_of(pieces, static_cast<Index>(n));
  if (pattern.size() == 0) return best;
  const auto ordering = std::make_shared<const SparseOrdering>(pattern);
  consider({Method::Kind::sparse, 3 * assembly + 25 * ordering->products + 300 * ordering->entries,
            60 * (ordering->entries + 5 * n), 3 * ordering->entries, true, true, 0, ordering});
  return best;
}

template <Scalar S>
RealVector relative_pivots(const Method& method, const std::vector<Piece<S>>& pieces,
                           const Pins& pins, double lift) {
  RealVector pivots = Assembly<S>(method, pieces, pins).system.relative_pivots(lift);
  if (!is_complex<S> || pivots.size() == 0) return pivots;
  return pivots.reshaped(2, pivots.size() / 2).colwise().minCoeff();
}

template <Scalar S>
Inverse<S> factorise(const Method& method, const std::vector<Piece<S>>& pieces, const Pins& pins) {
  return [solve = Assembly<S>(method, pieces, pins).system.factorised(),
          free = RealVector(pins.free_entries.reshaped())](const Matrix<S>& b) {
    Matrix<S> x = scaled_groups(Structure::entries, free, b);
    solve(as_real(x));
    return x;
  };
}

// NOLINTBEGIN(bugprone-macro-parentheses): S is a type.
#define IRLS_INSTANTIATE(S)                                                                     \
  template Method factorising_method(const std::vector<Piece<S>>&, bool);                       \
  template RealVector relative_pivots(const Method&, const std::vector<Piece<S>>&, const Pins&, \
                                      double);                                                  \
  template Inverse<S> factorise(const Method&, const std::vector<Piece<S>>&, const Pins&);
// NOLINTEND(bugprone-macro-parentheses)
IRLS_INSTANTIATE(double)
IRLS_INSTANTIATE(Complex)
#undef IRLS_INSTANTIATE

}  // namespace irls::splitting
