// Inverses of normal equations Σ scale · M* K M, as good as the maps' capabilities allow.
#pragma once

#include <functional>

#include "kit/splitting/curvature.hpp"
#include "kit/splitting/linear_map.hpp"

namespace irls::splitting {

/// One summand of the normal equations.
template <Scalar S>
struct Piece {
  const LinearMap<S>* map;
  double scale;
  /// K, or null for the identity.
  const DiagonalForm* weights = nullptr;
  /// Optional: the whole of a K whose levels are `weights`.
  const Curvature<S>* curvature = nullptr;
  /// If K is not diagonal, the map X ↦ M* K M X. Only a dense factorisation takes it into account.
  std::function<Matrix<S>(const Matrix<S>&)> general;
  /// The groups within which K may couple entries.
  Structure groups = Structure::entries;
};

class SparseOrdering;

struct Method {
  enum class Kind { banded, sparse, dense, rows, fourier, cosine, diagonal };

  Kind kind = Kind::diagonal;
  /// Rough time of building the inverse, and of applying it.
  double flops = 0;
  double solve_flops = 0;
  /// The real numbers that it holds.
  double numbers = 0;
  /// Where every K is the identity: whether it inverts the equations, and whether it inverts them
  /// or others that lie above them.
  bool is_exact = false;
  bool majorizes = false;
  Index bandwidth = 0;
  std::shared_ptr<const SparseOrdering> ordering;

  bool factorises() const { return kind <= Kind::dense; }
  bool filters() const { return kind == Kind::fourier || kind == Kind::cosine; }
};

/// Directions in which an exact fit keeps X from moving.
struct Pins {
  /// 0 at each sampled entry and 1 elsewhere, or empty.
  RealMatrix free_entries;
  /// The same for frequencies, under the Fourier method.
  FourierGram free_frequencies;

  bool holds_frequencies() const { return free_frequencies.response.size() > 0; }
  bool any() const { return free_entries.size() > 0 || holds_frequencies(); }
};

template <Scalar S>
using Inverse = std::function<Matrix<S>(const Matrix<S>&)>;

/// The best method that factorises nothing of the size of X.
template <Scalar S>
Method iterative_method(const std::vector<Piece<S>>& pieces);

/// The cheapest factorisation. It looks for a sparse one only if `thorough`, as that takes time.
template <Scalar S>
Method factorising_method(const std::vector<Piece<S>>& pieces, bool thorough);

/// Its results have no part along the pins.
template <Scalar S>
Inverse<S> invert(const Method& method, const std::vector<Piece<S>>& pieces, const Pins& pins);

/// The part of invert() for the methods that factorise.
template <Scalar S>
Inverse<S> factorise(const Method& method, const std::vector<Piece<S>>& pieces, const Pins& pins);

/// The pivots of that factorisation, each over its diagonal entry, after the diagonal has been
/// raised by the share `lift`. Empty if the equations are not positive definite even so.
template <Scalar S>
RealVector relative_pivots(const Method& method, const std::vector<Piece<S>>& pieces,
                           const Pins& pins, double lift);

}  // namespace irls::splitting
