#include "irls/base/random.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace irls {

Random::Random(std::uint64_t seed, std::uint64_t stream) : state_(seed) {
  state_ = next() ^ stream;
  state_ = next();
}

// SplitMix64, from Steele, Lea and Flood, "Fast Splittable Pseudorandom Number Generators".
std::uint64_t Random::next() {
  std::uint64_t bits = state_ += 0x9e3779b97f4a7c15;
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
  return bits ^ (bits >> 31);
}

double Random::uniform() { return static_cast<double>(static_cast<Index>(next() >> 11)) * 0x1p-53; }

Index Random::below(Index bound) {
  return static_cast<Index>(next() % static_cast<std::uint64_t>(bound));
}

double Random::normal() {
  const double radius = std::sqrt(-2 * std::log(1 - uniform()));
  return radius * std::cos(2 * std::numbers::pi * uniform());
}

template <Scalar S>
Random::Sample<S> Random::gaussian(Index rows, Index cols) {
  Sample<S> result(rows, cols);
  std::generate_n(result.data(), result.size(), [&]() -> S {
    if constexpr (is_complex<S>) {
      return Complex{normal(), normal()} / std::numbers::sqrt2;
    } else {
      return normal();
    }
  });
  return result;
}

template <Scalar S>
Random::Sample<S> Random::probes(Index rows, Index cols) {
  Sample<S> result(rows, cols);
  std::generate_n(result.data(), result.size(),
                  [&] { return std::numbers::sqrt3 * (2 * uniform() - 1); });
  return result;
}

std::vector<Index> Random::choose(Index bound, Index count) {
  std::vector<Index> chosen;
  chosen.reserve(count);
  if (count > bound / 8) {
    for (Index i = 0; std::ssize(chosen) < count; ++i) {
      if (below(bound - i) < count - std::ssize(chosen)) chosen.push_back(i);
    }
  }
  while (std::ssize(chosen) < count) {
    while (std::ssize(chosen) < count) chosen.push_back(below(bound));
    std::sort(chosen.begin(), chosen.end());
    chosen.erase(std::unique(chosen.begin(), chosen.end()), chosen.end());
  }
  return chosen;
}

template Random::Sample<double> Random::gaussian(Index, Index);
template Random::Sample<Complex> Random::gaussian(Index, Index);
template Random::Sample<double> Random::probes(Index, Index);
template Random::Sample<Complex> Random::probes(Index, Index);

}  // namespace irls
