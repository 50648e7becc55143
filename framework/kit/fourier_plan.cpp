#include "kit/fourier_plan.hpp"

#include <algorithm>
#include <map>
#include <numbers>
#include <numeric>

#include "irls/kit/fourier.hpp"

namespace irls {
namespace {

using simd::ComplexLanes;

ComplexLanes in_every_lane(Complex value) {
  ComplexLanes lanes{};
  std::ranges::fill(lanes.re, value.real());
  std::ranges::fill(lanes.im, value.imag());
  return lanes;
}

}  // namespace

std::shared_ptr<const FourierPlan> FourierPlan::of(Index length) {
  constexpr std::size_t most_kept = 32;
  thread_local std::map<Index, std::shared_ptr<const FourierPlan>> plans;
  if (const auto found = plans.find(length); found != plans.end()) return found->second;
  auto plan = std::make_shared<const FourierPlan>(length);
  if (plans.size() >= most_kept) plans.clear();
  return plans[length] = std::move(plan);
}

FourierPlan::FourierPlan(Index length) : places_(length) {
  Index rest = length;
  for (; rest % 4 == 0; rest /= 4) radices_.push_back(4);
  for (Index radix = 2; radix <= simd::largest_radix; ++radix) {
    for (; rest % radix == 0; rest /= radix) radices_.insert(radices_.begin(), radix);
  }
  if (rest > 1) {
    prepare_chirp();
    return;
  }
  for (Index k = 0; k < length; ++k) {
    roots_.push_back(std::polar(1.0, -2 * std::numbers::pi * k / length));
    Index digits = k;
    Index span = length;
    for (const Index radix : radices_) {
      places_[k] += digits % radix * (span /= radix);
      digits /= radix;
    }
  }
}

void FourierPlan::prepare_chirp() {
  const Index length = std::ssize(places_);
  std::iota(places_.begin(), places_.end(), 0);
  const Index padded = fast_length(2 * length - 1);
  longer_ = of(padded);
  std::vector<ComplexLanes> kernel(padded);
  for (Index k = 0; k < length; ++k) {
    const Complex wave = std::polar(1.0, std::numbers::pi * (k * k % (2 * length)) / length);
    chirp_.push_back(in_every_lane(wave));
    kernel[k] = kernel[(padded - k) % padded] = in_every_lane(wave / static_cast<double>(padded));
  }
  longer_->run(kernel.data());
  for (const Index place : longer_->places()) chirp_response_.push_back(kernel[place]);
}

void FourierPlan::run(ComplexLanes* data) const {
  if (!longer_) return simd::butterflies(data, radices_, roots_);
  const Index length = std::ssize(places_);
  ComplexLanes* const spare = data + longer_->room();
  for (Index k = 0; k < length; ++k) {
    for (double& part : data[k].im) part = -part;
  }
  simd::conjugate_product(data, places_, chirp_.data(), data);
  std::fill(data + length, spare, ComplexLanes{});
  longer_->run(data);
  // The inverse transform is the conjugate of the transform of the conjugate.
  simd::conjugate_product(data, longer_->places(), chirp_response_.data(), spare);
  longer_->run(spare);
  simd::conjugate_product(spare, std::span(longer_->places()).first(length), chirp_.data(), data);
}

}  // namespace irls
