#include "kit/splitting/preconditioner.hpp"

#include "irls/kit/fourier.hpp"
#include "irls/kit/grid.hpp"
#include "irls/kit/row_space.hpp"

namespace irls::splitting {
namespace {

/// The pieces' responses in one basis, summed with their mean weights.
class Responses {
 public:
  /// A response may have only the first axes of another, and then stands for all its blocks.
  explicit Responses(const FourierGram& like = {})
      : lengths(axes_of(like)),
        sum_(RealMatrix::Zero(like.response.rows(), like.response.cols())) {}

  template <Scalar S>
  void add(const Piece<S>& piece, FourierGram gram) {
    const double weight = piece.scale * (piece.weights ? mean_of(*piece.weights) : 1);
    RealMatrix& response = gram.response;
    worst = std::max(worst, response.size() > 0 ? gram.match : FourierGram::Match::roughly);
    if (response.size() <= 1) {
      level_ += weight * piece.map->mean_gram();
      return;
    }
    response *= weight;
    std::vector<Index> own = axes_of(gram);
    if (response.cols() > sum_.cols()) {
      sum_.swap(response);
      lengths.swap(own);
    }
    agree_ = agree_ && std::ranges::mismatch(own, lengths).in1 == own.end();
    for (Index j = 0; agree_ && response.size() > 0 && j < sum_.cols(); ++j)
      sum_.col(j) += response.col(j % response.cols());
  }

  /// Whether they have one shape, and one of them is more than a number.
  bool make_a_filter() const { return agree_ && sum_.size() > 1; }

  /// It takes the place of the sum.
  RealMatrix take_inverse() {
    sum_.array() += level_;
    const double least = 1e-15 * sum_.maxCoeff();
    sum_ = (sum_.array() > least).select(sum_.array().inverse(), 0);
    return std::move(sum_);
  }

  FourierGram::Match worst = FourierGram::Match::exact;
  /// The axes of the sum.
  std::vector<Index> lengths;

 private:
  static std::vector<Index> axes_of(const FourierGram& gram) {
    if (gram.response.size() == 0) return {};
    std::vector<Index> all = response_axes(gram);
    std::erase(all, 1);
    return all;
  }

  RealMatrix sum_;
  double level_ = 0;
  bool agree_ = true;
};

/// Nothing if a piece is a filter only in the other basis.
template <Scalar S>
std::optional<Responses> cosine_responses(const std::vector<Piece<S>>& pieces) {
  Responses all;
  for (const Piece<S>& piece : pieces) {
    FourierGram gram = piece.map->cosine();
    if (gram.response.size() == 0 && (gram = piece.map->fourier()).response.size() > 1)
      return std::nullopt;
    all.add(piece, std::move(gram));
  }
  return all;
}

template <Scalar S>
Responses fourier_responses(const std::vector<Piece<S>>& pieces, const FourierGram& like = {}) {
  Responses all(like);
  for (const Piece<S>& piece : pieces) all.add(piece, piece.map->fourier());
  return all;
}

template <Scalar S>
Inverse<S> fourier_inverse(const std::vector<Piece<S>>& pieces, const Pins& pins) {
  const RealMatrix& free = pins.free_frequencies.response;
  Responses all = fourier_responses(pieces, pins.free_frequencies);
  RealMatrix response = all.take_inverse();
  for (Index j = 0; free.size() > 0 && j < response.cols(); ++j)
    response.col(j).array() *= free.col(j % free.cols()).array();
  return FourierFilter<S>(response.cast<Complex>(), all.lengths);
}

template <Scalar S>
Inverse<S> diagonal_inverse(const std::vector<Piece<S>>& pieces, const Pins& pins) {
  const DiagonalForm uniform;
  RealVector sum = RealVector::Zero(pieces.front().map->input().size());
  for (const Piece<S>& piece : pieces)
    sum += piece.scale * piece.map->gram_diagonal(piece.weights ? *piece.weights : uniform);
  sum = (sum.array() > 0).select(sum.array().inverse(), 0);
  if (pins.free_entries.size() > 0) sum.array() *= pins.free_entries.reshaped().array();
  return [sum](const Matrix<S>& r) { return scaled_groups(Structure::entries, sum, r); };
}

/// The only piece that is no isometry, if it is an operator and there are others.
template <Scalar S>
const Piece<S>* lone_operator(const std::vector<Piece<S>>& pieces) {
  const auto is_other = [](const Piece<S>& piece) {
    return piece.weights || piece.general || !piece.map->is_isometry();
  };
  if (pieces.size() < 2 || std::ranges::count_if(pieces, is_other) != 1) return nullptr;
  const Piece<S>& piece = *std::ranges::find_if(pieces, is_other);
  return piece.map->op() && !piece.weights && !piece.general ? &piece : nullptr;
}

/// By the Woodbury identity, through a system with a row for each measurement.
template <Scalar S>
Inverse<S> rows_inverse(const std::vector<Piece<S>>& pieces) {
  const auto has_rows = [](const Piece<S>& piece) { return !piece.map->is_isometry(); };
  const Piece<S>& lone = *std::ranges::find_if(pieces, has_rows);
  double level = 0;
  for (const Piece<S>& piece : pieces)
    level += &piece == &lone ? 0 : piece.scale * (piece.weights ? mean_of(*piece.weights) : 1);
  const LinearOperator<S>& op = *lone.map->op();
  const auto rows = std::make_shared<RowSolver<S>>(op, level / lone.scale, lone.map->row_gram);
  lone.map->row_gram = rows->save();
  return [&op, rows, level](const Matrix<S>& r) -> Matrix<S> {
    return (r - op.adjoint(rows->solve(op.apply(r)))) / level;
  };
}

}  // namespace

template <Scalar S>
Method iterative_method(const std::vector<Piece<S>>& pieces) {
  using enum Method::Kind;
  const double n = parts_of<S> * pieces.front().map->input().size();
  if (std::ranges::all_of(pieces, [](const Piece<S>& piece) { return piece.map->is_diagonal(); }))
    return {diagonal, 60 * n, 20 * n, n, true, true};
  const auto filter = [&](Method::Kind kind, const Responses& all) {
    using enum FourierGram::Match;
    return Method{kind, 300 * n, 300 * n, 3 * n, all.worst == exact, all.worst != roughly};
  };
  // A sparse operator with no response, such as a mask, is far from any filter.
  const bool is_local = std::ranges::any_of(pieces, [](const Piece<S>& piece) {
    return piece.map->op() && piece.map->may_be_sparse() &&
           piece.map->fourier().response.size() == 0 && piece.map->sparse();
  });
  Method best{diagonal, 60 * n, 20 * n, n};
  if (const auto all = is_local ? std::nullopt : cosine_responses(pieces);
      all && all->make_a_filter()) {
    best = filter(cosine, *all);
  } else if (const Responses other = is_local ? Responses() : fourier_responses(pieces);
             other.make_a_filter()) {
    best = filter(fourier, other);
  }
  const Piece<S>* lone = best.majorizes ? nullptr : lone_operator(pieces);
  if (!lone || !RowSolver<S>::may_factorise(*lone->map->op())) return best;
  const double m = parts_of<S> * lone->map->output().size();
  // Each solve must save the dozen steps of conjugate gradients that it stands for.
  if (m * m > lone->map->flops() + 20 * n && m > 500) return best;
  return {rows, m * m * m / 3, 2 * lone->map->flops() + 25 * m * m, 3 * m * m, true, true};
}

template <Scalar S>
Inverse<S> invert(const Method& method, const std::vector<Piece<S>>& pieces, const Pins& pins) {
  using enum Method::Kind;
  if (method.factorises()) return factorise(method, pieces, pins);
  if (method.kind == rows) return rows_inverse(pieces);
  if (method.kind == fourier) return fourier_inverse(pieces, pins);
  auto responses = method.kind == cosine ? cosine_responses(pieces) : std::nullopt;
  if (responses) return CosineFilter<S>(responses->take_inverse(), responses->lengths);
  return diagonal_inverse(pieces, pins);
}

template Method iterative_method(const std::vector<Piece<double>>&);
template Method iterative_method(const std::vector<Piece<Complex>>&);
template Inverse<double> invert(const Method&, const std::vector<Piece<double>>&, const Pins&);
template Inverse<Complex> invert(const Method&, const std::vector<Piece<Complex>>&, const Pins&);

}  // namespace irls::splitting
