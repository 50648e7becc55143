#include "kit/splitting/preconditioner.hpp"

#include "irls/kit/fourier.hpp"

namespace irls::splitting {
namespace {

/// The shape of the widest response, which the others must match or be a column of. Nothing if they
/// disagree, or if none is more than a number.
template <Scalar S>
std::optional<Shape> common_plane(const std::vector<Piece<S>>& pieces, Shape plane = {1, 1}) {
  for (const Piece<S>& piece : pieces) {
    const RealMatrix& response = piece.map->fourier().response;
    if (response.size() <= 1) continue;
    if (response.cols() > 1 && plane.cols > 1 && response.cols() != plane.cols) return std::nullopt;
    plane = {response.rows(), std::max(plane.cols, response.cols())};
  }
  return plane.size() > 1 ? std::optional(plane) : std::nullopt;
}

template <Scalar S>
std::optional<Index> common_band(const std::vector<Piece<S>>& pieces,
                                 const std::vector<Structure>& groups) {
  if (std::ranges::any_of(pieces, [](const Piece<S>& piece) {
        return piece.general || !piece.map->may_be_sparse();
      }))
    return std::nullopt;
  Index width = 0;
  for (std::size_t i = 0; i < pieces.size(); ++i) {
    if (!pieces[i].map->sparse()) return std::nullopt;
    width = std::max(width, pieces[i].map->bandwidth(groups[i]));
  }
  return width;
}

template <Scalar S>
double mean_weight(const Piece<S>& piece) {
  return piece.scale * (piece.weights ? mean_of(*piece.weights) : 1);
}

template <Scalar S>
bool is_bounded_by_response(const Piece<S>& piece) {
  return !piece.weights && !piece.general && piece.map->fourier().response.size() > 0 &&
         piece.map->fourier().match != FourierGram::Match::roughly;
}

template <Scalar S>
Inverse<S> fourier_inverse(const std::vector<Piece<S>>& pieces, const Pins& pins) {
  const RealMatrix& free = pins.free_frequencies;
  const Shape plane = common_plane(pieces, {free.rows(), std::max<Index>(free.cols(), 1)}).value();
  RealMatrix sum = RealMatrix::Zero(plane.rows, plane.cols);
  for (const Piece<S>& piece : pieces) {
    const RealMatrix& response = piece.map->fourier().response;
    const double weight = mean_weight(piece);
    if (response.size() <= 1) sum.array() += weight * piece.map->mean_gram();
    for (Index j = 0; response.size() > 1 && j < plane.cols; ++j)
      sum.col(j) += weight * response.col(j % response.cols());
  }
  const double least = 1e-15 * sum.maxCoeff();
  sum = (sum.array() > least).select(sum.array().inverse(), 0);
  for (Index j = 0; free.size() > 0 && j < plane.cols; ++j)
    sum.col(j).array() *= free.col(j % free.cols()).array();
  return {FourierFilter<S>(sum.cast<Complex>()),
          std::ranges::all_of(pieces, is_bounded_by_response<S>)};
}

template <Scalar S>
Inverse<S> diagonal_inverse(const std::vector<Piece<S>>& pieces, const Pins& pins) {
  const DiagonalForm uniform;
  RealVector sum = RealVector::Zero(pieces.front().map->input().size());
  for (const Piece<S>& piece : pieces)
    sum += piece.scale * piece.map->gram_diagonal(piece.weights ? *piece.weights : uniform);
  sum = (sum.array() > 0).select(sum.array().inverse(), 0);
  if (pins.free_entries.size() > 0) sum.array() *= pins.free_entries.reshaped().array();
  return {[sum](const Matrix<S>& r) { return scaled_groups(Structure::entries, sum, r); },
          std::ranges::all_of(pieces, [](const Piece<S>& piece) {
            return is_bounded_by_response(piece) && piece.map->fourier().response.size() == 1;
          })};
}

}  // namespace

template <Scalar S>
Method choose_method(const std::vector<Piece<S>>& pieces, const std::vector<Structure>& groups,
                     bool must_factorise) {
  constexpr double cheap = 1.2e8;
  constexpr Index small_image = 20'000;
  const double n = pieces.front().map->input().size();
  const std::optional<Shape> plane = common_plane(pieces);
  const bool is_large_image = plane && plane->shorter() > 1 && n > small_image;
  if (const auto band =
          is_large_image && !must_factorise ? std::nullopt : common_band(pieces, groups)) {
    const double flops = n * (*band + 10.0) * (*band + 10.0);
    if (4 * *band < n && (must_factorise || flops <= std::max(cheap, 2000 * n)))
      return {Method::Kind::banded, *band, flops};
  }
  double flops = n * n * n / 3;
  for (const Piece<S>& piece : pieces) {
    flops += piece.general                ? n * 10 * piece.map->flops()
             : piece.map->may_be_sparse() ? 0
                                          : n * n * piece.map->output().size() / 10;
  }
  if (must_factorise || flops <= cheap) return {Method::Kind::dense, 0, flops};
  // A sparse operator with no response, such as a mask, is far from any filter.
  const bool is_local = std::ranges::any_of(pieces, [](const Piece<S>& piece) {
    return piece.map->is_operator() && piece.map->fourier().response.size() == 0 &&
           piece.map->may_be_sparse() && piece.map->sparse();
  });
  return {plane && !is_local ? Method::Kind::fourier : Method::Kind::diagonal, 0, 20 * n};
}

template <Scalar S>
Inverse<S> invert(const Method& method, const std::vector<Piece<S>>& pieces, const Pins& pins) {
  if (method.factorises()) return factorise(method, pieces, pins);
  return method.kind == Method::Kind::fourier ? fourier_inverse(pieces, pins)
                                              : diagonal_inverse(pieces, pins);
}

template Method choose_method(const std::vector<Piece<double>>&, const std::vector<Structure>&,
                              bool);
template Method choose_method(const std::vector<Piece<Complex>>&, const std::vector<Structure>&,
                              bool);
template Inverse<double> invert(const Method&, const std::vector<Piece<double>>&, const Pins&);
template Inverse<Complex> invert(const Method&, const std::vector<Piece<Complex>>&, const Pins&);

}  // namespace irls::splitting
