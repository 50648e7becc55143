#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <functional>
#include <memory>
#include <numbers>
#include <utility>
#include <vector>

#include "irls/base/error.hpp"
#include "irls/linalg/matrix.hpp"

namespace irls {

/// A function of t > 0 as Chebyshev series on short pieces, good to about 13 digits. Each octave is
/// filled in when it is first read, by a few calls on arrays. Threads may share it.
class PenaltyTable {
 public:
  /// The function is only given arguments from one octave at a time.
  explicit PenaltyTable(std::function<RealVector(const RealVector&)> function)
      : function_(std::move(function)) {}
  PenaltyTable(const PenaltyTable&) = delete;
  PenaltyTable& operator=(const PenaltyTable&) = delete;
  ~PenaltyTable() {
    for (const auto& octave : octaves_) delete octave.load();
  }

  double operator()(double t) const {
    if (!std::isfinite(t)) return NAN;
    const int power = std::clamp(std::ilogb(t), -most_power, most_power);
    const Pieces& pieces = octave(power);
    const Piece& piece =
        *std::ranges::lower_bound(pieces.begin(), pieces.end() - 1, t, {}, &Piece::high);
    const double u =
        std::clamp((2 * t - piece.low - piece.high) / (piece.high - piece.low), -1.0, 1.0);
    double next = 0;
    double sum = 0;
    for (Index k = nodes - 1; k > 0; --k)
      next = std::exchange(sum, piece.series[k] + 2 * u * sum - next);
    return piece.series[0] + u * sum - next;
  }

 private:
  static constexpr Index nodes = 12;
  static constexpr int most_power = 400;

  struct Piece {
    double low;
    double high;
    std::array<double, nodes> series{};
  };
  using Pieces = std::vector<Piece>;

  static double cosine(Index k, Index node) {
    return std::cos(std::numbers::pi * k * (node + 0.5) / nodes);
  }

  /// No lock is held during a call, which may wait for another. Racing threads get the same bits.
  const Pieces& octave(int power) const {
    std::atomic<const Pieces*>& slot = octaves_[power + most_power];
    const Pieces* known = slot.load(std::memory_order_acquire);
    if (known) return *known;
    auto fresh = std::make_unique<const Pieces>(pieces_from(std::ldexp(1.0, power)));
    return slot.compare_exchange_strong(known, fresh.get()) ? *fresh.release() : *known;
  }

  /// Sets the series, and returns the greatest value.
  double fit(Pieces& pieces) const {
    RealVector t(nodes * pieces.size());
    for (Index n = 0; n < t.size(); ++n)
      t(n) =
          std::lerp(pieces[n / nodes].low, pieces[n / nodes].high, (1 + cosine(1, n % nodes)) / 2);
    const RealVector values = function_(t);
    if (!values.allFinite()) throw Breakdown("a regulariser returned values that are not finite");
    for (Index n = 0; n < t.size(); ++n) {
      for (Index k = 0; k < nodes; ++k)
        pieces[n / nodes].series[k] += (k > 0 ? 2 : 1) * values(n) * cosine(k, n % nodes) / nodes;
    }
    return values.cwiseAbs().maxCoeff();
  }

  /// A piece is quartered until its series has died away. That goes on around a corner, but where
  /// it goes on everywhere the values are only rounded.
  Pieces pieces_from(double low) const {
    constexpr std::size_t most_open = 60;
    Pieces done;
    double size = 0;
    for (Pieces open{{low, 2 * low}}; !open.empty();) {
      size = std::max(size, fit(open));
      const bool is_last = open.size() > most_open || open[0].high - open[0].low < 1e-10 * low;
      for (const Piece& piece : std::exchange(open, {})) {
        if (is_last ||
            std::abs(piece.series[nodes - 1]) + std::abs(piece.series[nodes - 2]) <= 1e-13 * size) {
          done.push_back(piece);
          continue;
        }
        for (const double part : {0.0, 0.25, 0.5, 0.75})
          open.push_back({std::lerp(piece.low, piece.high, part),
                          std::lerp(piece.low, piece.high, part + 0.25)});
      }
    }
    std::ranges::sort(done, {}, &Piece::high);
    return done;
  }

  std::function<RealVector(const RealVector&)> function_;
  mutable std::array<std::atomic<const Pieces*>, 2 * most_power + 1> octaves_{};
};

}  // namespace irls
