#include "app/drawing/donors.hpp"

#include <span>

namespace irls {

AllowedValues::AllowedValues(const RealVector& column) {
  std::vector<double> seen;
  std::ranges::copy_if(column, std::back_inserter(seen), [](double v) { return !std::isnan(v); });
  if (seen.empty()) return;
  std::ranges::sort(seen);
  least_ = seen.front();
  greatest_ = seen.back();
  for (auto first = seen.begin(); first != seen.end();) {
    const auto end = std::upper_bound(first, seen.end(), *first);
    levels_.push_back(*first);
    if (end - first > std::max<Index>(std::ssize(seen) / 20, 2)) common_.push_back(*first);
    first = end;
  }
  for (int decimals = 6; decimals >= 0; --decimals) {
    const double power = std::pow(10, decimals);
    if (std::ranges::all_of(levels_, [&](double v) { return std::round(v * power) / power == v; }))
      power_ = power;
  }
  if (4 * levels_.size() > seen.size() && levels_.size() > 2) levels_.clear();
  constexpr std::size_t longest_scale = 12;
  const bool has_all_steps = std::abs((greatest_ - least_) * power_ + 1 - levels_.size()) < 0.5;
  is_rounded_ = levels_.size() > longest_scale ||
                (has_all_steps && levels_.size() > 5 && greatest_ * power_ > longest_scale);
}

double AllowedValues::steps_from(double value, double shift) const {
  if (!is_rounded_ || power_ == 0 || value == least_ || value == greatest_ || value == 0) return 0;
  return std::trunc(shift * power_) / power_;
}

bool AllowedValues::has_room_for(double value) const {
  if (value < least_) return !is_common(least_) && (least_ < 0 || value > 0);
  return value <= greatest_ || (!is_common(greatest_) && (greatest_ > 0 || value < 0));
}

double AllowedValues::nearest(double value) const {
  // A measurement may well go beyond the levels that were seen, unlike a scale.
  if (levels_.empty() || (is_rounded_ && (value < levels_.front() || value > levels_.back())))
    return power_ > 0 ? std::round(value * power_) / power_ : value;
  const auto above = std::lower_bound(levels_.begin(), levels_.end() - 1, value);
  return above != levels_.begin() && value - above[-1] < *above - value ? above[-1] : *above;
}

Donors::Donors(std::vector<Donor> donors, const AllowedValues& allowed, double stretch,
               bool recentres)
    : donors_(std::move(donors)), allowed_(allowed), stretch_(stretch), recentres_(recentres) {
  std::ranges::stable_sort(donors_, {}, &Donor::centre);
  for (const Donor& donor : donors_)
    variance_ += std::pow(donor.value - donor.centre, 2) / donors_.size();
}

double Donors::draw(double centre, double spread, double quantile, Random& random) const {
  const Index all = std::ssize(donors_);
  const Index count = std::min<Index>(all, std::clamp(std::pow(all, 0.75), 5.0, 200.0));
  // Among equals, each hole has neighbours of its own.
  const double tie = 1e-9 * std::sqrt(variance_);
  const auto low = std::ranges::lower_bound(donors_, centre - tie, {}, &Donor::centre);
  const auto high = std::ranges::upper_bound(donors_, centre + tie, {}, &Donor::centre);
  const Index middle = low - donors_.begin() + random.below(high - low + 1);
  const auto near =
      std::span(donors_).subspan(std::clamp<Index>(middle - count / 2, 0, all - count), count);
  const auto residual = [](const Donor& donor) {
    return donor.spread > 0 ? (donor.value - donor.centre) / donor.spread : 0;
  };
  double bias = 0;
  for (const Donor& donor : near) bias += recentres_ ? residual(donor) / count : 0;

  std::vector<std::pair<double, double>> offers;
  offers.reserve(count);
  double total = 0;
  for (const Donor& donor : near) {
    const double steps = allowed_.steps_from(donor.value, centre - donor.centre);
    const double shift = centre - donor.centre - steps;
    double weight = donor.weight;
    double value = centre + stretch_ * spread * (residual(donor) - bias);
    if (allowed_.is_common(donor.value) && shift * shift < 16 * variance_) {
      // It moves by whole steps at most, and is weighed by how much likelier it is at the hole than
      // where it was seen.
      weight *=
          std::exp(std::min(shift * (donor.value - donor.centre - shift / 2) / variance_, 2.0));
      value = donor.value + steps;
    }
    value = allowed_.nearest(value);
    // No common value is moved away, so no other may be moved onto one.
    const bool swells = allowed_.is_common(value) && !allowed_.is_common(donor.value);
    offers.emplace_back(allowed_.has_room_for(value) && !swells ? value : donor.value, weight);
    total += weight;
  }
  std::ranges::sort(offers);
  double left = quantile * total;
  return std::find_if(offers.begin(), offers.end() - 1,
                      [&](const auto& offer) { return (left -= offer.second) < 0; })
      ->first;
}

}  // namespace irls
