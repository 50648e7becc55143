#include "kit/splitting/loose_entries.hpp"

#include "irls/base/random.hpp"

namespace irls::splitting {
namespace {

/// 1 at each entry whose pivot is nothing but the lift of the diagonal, or empty if none is.
template <Scalar S>
RealVector dependent_entries(const Method& method, const std::vector<Piece<S>>& pieces,
                             const Pins& pins) {
  const RealVector low = relative_pivots(method, pieces, pins, 1e-12);
  if (low.size() == 0 || low.minCoeff() > 1e-3) return {};
  const RealVector high = relative_pivots(method, pieces, pins, 1e-10);
  if (high.size() == 0 || !(high.array() > 30 * low.array()).any()) return {};
  return (high.array() > 30 * low.array()).cast<double>();
}

/// Whether the entries that are still free can make up for any change of the `loose` ones. It asks
/// the maps themselves, which tell weak directions from absent ones far better than pivots do.
template <Scalar S>
bool is_made_up_for(const RealMatrix& loose, const std::vector<Piece<S>>& pieces,
                    const Inverse<S>& inverse) {
  Random random(0, 0);
  Matrix<S> change = loose.cast<S>();
  for (S& entry : change.reshaped()) entry *= 1 + random.uniform();
  for (int round = 0; round < 6; ++round) {
    Matrix<S> gradient = Matrix<S>::Zero(change.rows(), change.cols());
    double seen = 0;
    for (const Piece<S>& piece : pieces) {
      const Matrix<S> image = piece.map->apply(change);
      seen += piece.scale * image.squaredNorm();
      add_scaled<S>(gradient, piece.scale, piece.map->adjoint(image));
    }
    if (seen <= 1e-26 * change.squaredNorm()) return true;
    change -= inverse(gradient);
  }
  return false;
}

}  // namespace

template <Scalar S>
Pins with_loose_entries(const Method& method, const std::vector<Piece<S>>& pieces,
                        const Pins& pins) {
  if (!method.factorises()) return pins;
  std::vector<Piece<S>> unweighted;
  for (const Piece<S>& piece : pieces) {
    if (piece.general || piece.map->is_isometry()) return pins;
    unweighted.push_back({piece.map, 1 / std::max(piece.map->mean_gram(), 1e-300)});
  }
  const RealVector dependent = dependent_entries(method, unweighted, pins);
  if (dependent.size() == 0) return pins;
  const auto [rows, cols] = pieces.front().map->input();
  const RealMatrix loose = dependent.reshaped(rows, cols);
  Pins more{.free_entries = 1 - loose.array()};
  if (pins.any()) more.free_entries.array() *= pins.free_entries.array();
  return is_made_up_for(loose, unweighted, factorise(method, unweighted, more)) ? more : pins;
}

template Pins with_loose_entries(const Method&, const std::vector<Piece<double>>&, const Pins&);
template Pins with_loose_entries(const Method&, const std::vector<Piece<Complex>>&, const Pins&);

}  // namespace irls::splitting
