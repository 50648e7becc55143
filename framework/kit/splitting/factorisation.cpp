// Assembling the normal equations as a band or as a dense matrix, and factorising them.
#include "irls/base/error.hpp"
#include "kit/splitting/preconditioner.hpp"
#include "linalg/lapack.hpp"

namespace irls::splitting {
namespace {

template <Scalar S>
class Assembly {
 public:
  Assembly(const Method& method, Index order)
      : is_band_(method.kind == Method::Kind::banded),
        lower_(Matrix<S>::Zero(is_band_ ? method.bandwidth + 1 : order, order)) {}

  void add(const Piece<S>& piece) {
    if (piece.general) return add_general(piece);
    const LinearMap<S>& map = *piece.map;
    const bool is_sparse = is_band_ || (map.may_be_sparse() && map.sparse() &&
                                        8 * map.sparse()->nonZeros() < map.sparse()->size());
    if (!is_sparse && !piece.weights) return add_scaled<S>(lower_, piece.scale, map.dense_gram());
    const RealVector weights =
        piece.scale * weight_of_each(piece.weights ? *piece.weights : DiagonalForm{}, map.output());
    if (!is_sparse) add_gram<S>(lower_, Matrix<S>(weights.cwiseSqrt().asDiagonal() * map.dense()));
    for (Index k = 0; is_sparse && k < weights.size(); ++k) {
      gather(map, k, 1);
      add_gathered(weights(k));
    }
    if (piece.curvature && piece.curvature->radial.size() > 0) take_radial_parts(piece, is_sparse);
  }

  /// Makes the equations of the pinned entries read x = b.
  void pin(const RealMatrix& free) {
    for (Index j = 0; j < free.size(); ++j) {
      const Index end = is_band_ ? std::min(free.size(), j + lower_.rows()) : free.size();
      for (Index i = j; i < end; ++i) at(i, j) *= free(i) * free(j);
      if (free(j) == 0) at(j, j) = 1;
    }
  }

  /// As Cholesky does, it raises the diagonal of a band just enough.
  std::function<void(MutableView<S>)> factorised() && {
    if (!is_band_) {
      return [factor = std::make_shared<Cholesky<S>>(std::move(lower_))](MutableView<S> b) {
        factor->solve_in_place(b);
      };
    }
    const auto factor = std::make_shared<Matrix<S>>(lower_);
    double lift = 1e-16;
    while (!lapack::pbtrf(*factor)) {
      if ((lift *= 10) > 1e-3) throw Breakdown("a band that should be positive definite is not");
      *factor = lower_;
      for (S& entry : factor->row(0)) entry = entry == S{} ? 1 : entry * (1 + lift);
    }
    return [factor](MutableView<S> b) { lapack::pbtrs<S>(*factor, b); };
  }

  RealVector relative_pivots(double lift) && {
    const RealVector given = diagonal();
    const RealVector raised = (given.array() == 0).select(1, (1 + lift) * given);
    for (Index j = 0; j < raised.size(); ++j) at(j, j) = raised(j);
    if (!(is_band_ ? lapack::pbtrf(lower_) : lapack::potrf<S>(lower_))) return {};
    return diagonal().cwiseAbs2().cwiseQuotient(raised);
  }

 private:
  RealVector diagonal() {
    return RealVector::NullaryExpr(lower_.cols(), [&](Index j) { return std::real(at(j, j)); });
  }

  S& at(Index i, Index j) { return lower_(is_band_ ? i - j : i, j); }

  /// Notes the adjoint of row k of the map, times `factor`.
  void gather(const LinearMap<S>& map, Index k, S factor) {
    for (typename SparseMatrix<S>::InnerIterator it(map.rows(), k); it; ++it)
      gathered_.emplace_back(it.index(), factor * it.value());
  }

  /// Adds weight · q q* for the sum q of what was gathered.
  void add_gathered(double weight) {
    for (const auto& [j, right] : gathered_) {
      const S factor = weight * Eigen::numext::conj(right);
      for (const auto& [i, left] : gathered_) {
        if (i >= j) at(i, j) += left * factor;
      }
    }
    gathered_.clear();
  }

  void take_radial_parts(const Piece<S>& piece, bool is_sparse) {
    const auto& [levels, radial, directions] = *piece.curvature;
    const GroupLayout groups(levels.structure, piece.map->output());
    Matrix<S> combined = Matrix<S>::Zero(is_sparse ? 0 : groups.count, lower_.cols());
    for (Index group = 0; group < groups.count; ++group) {
      for (Index n = 0; radial(group) > 0 && n < groups.members; ++n) {
        const Index k = groups.place(group, n);
        const S factor = std::sqrt(piece.scale * radial(group)) * directions(k);
        if (is_sparse) {
          gather(*piece.map, k, factor);
        } else {
          combined.row(group) += Eigen::numext::conj(factor) * piece.map->dense().row(k);
        }
      }
      add_gathered(-1);
    }
    if (!is_sparse) multiply_into<S>(lower_, -1, combined, Form::adjoint, combined, Form::plain, 1);
  }

  void add_general(const Piece<S>& piece) {
    Matrix<S> unit = Matrix<S>::Zero(piece.map->input().rows, piece.map->input().cols);
    for (Index j = 0; j < unit.size(); ++j) {
      unit(j) = piece.scale;
      lower_.col(j) += piece.general(unit).reshaped();
      unit(j) = 0;
    }
  }

  bool is_band_;
  Matrix<S> lower_;
  std::vector<std::pair<Index, S>> gathered_;
};

template <Scalar S>
Assembly<S> assembled(const Method& method, const std::vector<Piece<S>>& pieces, const Pins& pins) {
  Assembly<S> assembly(method, pieces.front().map->input().size());
  for (const Piece<S>& piece : pieces) assembly.add(piece);
  assembly.pin(pins.free_entries);
  return assembly;
}

}  // namespace

template <Scalar S>
RealVector relative_pivots(const Method& method, const std::vector<Piece<S>>& pieces,
                           const Pins& pins, double lift) {
  return assembled(method, pieces, pins).relative_pivots(lift);
}

template <Scalar S>
Inverse<S> factorise(const Method& method, const std::vector<Piece<S>>& pieces, const Pins& pins) {
  return {[solve = assembled(method, pieces, pins).factorised(),
           free = RealVector(pins.free_entries.reshaped())](const Matrix<S>& b) {
            Matrix<S> x = scaled_groups(Structure::entries, free, b);
            solve(Vector<S>::Map(x.data(), x.size()));
            return x;
          },
          true};
}

template RealVector relative_pivots(const Method&, const std::vector<Piece<double>>&, const Pins&,
                                    double);
template RealVector relative_pivots(const Method&, const std::vector<Piece<Complex>>&, const Pins&,
                                    double);
template Inverse<double> factorise(const Method&, const std::vector<Piece<double>>&, const Pins&);
template Inverse<Complex> factorise(const Method&, const std::vector<Piece<Complex>>&, const Pins&);

}  // namespace irls::splitting
