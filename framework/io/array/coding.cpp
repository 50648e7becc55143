#include "io/array/coding.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <limits>
#include <string>

#include "irls/base/error.hpp"

namespace irls::files {
namespace {

static_assert(std::endian::native == std::endian::little, "samples are written as they are held");

/// IEEE's float of 16 bits.
class Half {
 public:
  static constexpr double largest = 65504;

  Half() = default;
  explicit Half(long double number) {
    const double size = std::abs(static_cast<double>(number));
    if (size <= largest) {
      const int exponent = std::max(std::ilogb(size), -14);
      // The leading bit, and any carry from rounding, add to the exponent.
      bits_ = ((exponent + 14) << 10) + std::lrint(std::ldexp(size, 10 - exponent));
    } else {
      bits_ = std::isnan(size) ? 0x7E00 : 0x7C00;
    }
    if (number < 0) bits_ |= 0x8000;
  }

  explicit operator double() const {
    const int exponent = bits_ >> 10 & 0x1F;
    const double fraction = bits_ & 0x3FF;
    const double sign = (bits_ & 0x8000) != 0 ? -1 : 1;
    if (exponent == 0x1F) return fraction == 0 ? sign * HUGE_VAL : std::nan("");
    return sign *
           (exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(fraction + 1024, exponent - 25));
  }

 private:
  std::uint16_t bits_;
};

/// The type of each of a complex number's parts.
SampleType real_part(SampleType type) {
  return type.is_complex() ? SampleType{'f', type.size / 2, type.big_endian} : type;
}

/// Calls `action` with a value of the C++ type of a real sample.
template <class Action>
void with_type(SampleType type, const Action& action) {
  const auto by_size = [&](auto one, auto two, auto four, auto eight) {
    if (type.size == 1) return action(one);
    if (type.size == 2) return action(two);
    return type.size == 4 ? action(four) : action(eight);
  };
  if (type.kind == 'f') return by_size(Half{}, Half{}, float{}, double{});
  if (type.kind == 'i')
    return by_size(std::int8_t{}, std::int16_t{}, std::int32_t{}, std::int64_t{});
  return by_size(std::uint8_t{}, std::uint16_t{}, std::uint32_t{}, std::uint64_t{});
}

std::vector<double> load_reals(std::string_view samples, SampleType type) {
  std::string swapped;
  if (type.big_endian) {
    swapped = samples;
    for (auto at = swapped.begin(); at != swapped.end(); at += type.size)
      std::reverse(at, at + type.size);
    samples = swapped;
  }
  std::vector<double> values(samples.size() / type.size);
  with_type(type, [&](auto sample) {
    for (std::size_t k = 0; k < values.size(); ++k) {
      std::memcpy(&sample, samples.data() + k * sizeof sample, sizeof sample);
      values[k] = static_cast<double>(sample);
    }
  });
  if (type.kind == 'b') {
    for (double& value : values) value = std::min(value, 1.0);
  }
  return values;
}

/// The least and the greatest finite value of a real type.
std::pair<long double, long double> range_of(SampleType type) {
  if (type.kind == 'b') return {0, 1};
  if (type.is_whole()) {
    const long double count = std::ldexp(1.0L, static_cast<int>(8 * type.size));
    return type.kind == 'u' ? std::pair(0.0L, count - 1) : std::pair(-count / 2, count / 2 - 1);
  }
  if (type.size == 2) return {-Half::largest, Half::largest};
  const long double largest =
      type.size == 4 ? std::numeric_limits<float>::max() : std::numeric_limits<double>::max();
  return {-largest, largest};
}

/// Of a number in the type's range.
double rounded_to(SampleType type, double number) {
  if (type.is_whole()) return std::nearbyint(number);
  if (type.size == 2) return static_cast<double>(Half(number));
  return type.size == 4 ? static_cast<float>(number) : number;
}

/// The real samples that may be written for a number.
class Levels {
 public:
  explicit Levels(const Coding& coding)
      : type_(real_part(coding.type)), holes_(coding.holes.begin(), coding.holes.end()) {
    const auto [least, most] = range_of(type_);
    const auto inside = [](long double limit) {
      const auto near = static_cast<double>(limit);
      return std::abs(near) > std::abs(limit) ? std::nextafter(near, 0) : near;
    };
    least_ = std::clamp(coding.least, inside(least), inside(most));
    most_ = std::clamp(coding.most, least_, inside(most));
  }

  double nearest(double wanted) const {
    const double level = rounded_to(type_, std::clamp(wanted, least_, most_));
    if (!is_hole(level)) return level;
    const double below = past_holes(level, -1);
    const double above = past_holes(level, 1);
    if (below < least_ && above > most_) throw Error("every value of the type marks a hole");
    return above > most_ || (below >= least_ && wanted - below < above - wanted) ? below : above;
  }

 private:
  bool is_hole(double level) const { return std::ranges::find(holes_, level) != holes_.end(); }

  /// The first level in that direction that is no hole, or infinity.
  double past_holes(double level, double direction) const {
    const double start = level;
    double step = type_.is_whole() ? 1 : std::numeric_limits<float>::min();
    while (is_hole(level)) {
      const double moved = start + direction * step;
      if (moved < least_ || moved > most_) return direction * HUGE_VAL;
      level = rounded_to(type_, moved);
      step = type_.is_whole() && level != start ? step + 1 : 2 * step;
    }
    return level;
  }

  SampleType type_;
  std::vector<double> holes_;
  double least_;
  double most_;
};

std::vector<double> decode_reals(std::string_view samples, const Coding& coding) {
  std::vector<double> values = load_reals(samples, real_part(coding.type));
  for (const long double hole : coding.holes)
    std::ranges::replace(values, static_cast<double>(hole), std::nan(""));
  if (coding.is_scaled()) {
    for (double& value : values) value = value * coding.scale + coding.offset;
  }
  return values;
}

void update_reals(char* samples, const std::vector<double>& values, const Coding& coding) {
  const SampleType type = real_part(coding.type);
  const std::vector<double> old = decode_reals({samples, values.size() * type.size}, coding);
  const Levels levels(coding);
  const bool has_hole = !type.is_whole() || !coding.holes.empty();
  const long double hole = coding.holes.empty() ? std::nanl("") : coding.holes.front();
  with_type(type, [&]<class T>(T sample) {
    for (std::size_t k = 0; k < values.size(); ++k) {
      const bool is_hole = std::isnan(values[k]);
      if (is_hole ? std::isnan(old[k]) || !has_hole : values[k] == old[k]) continue;
      sample = is_hole ? static_cast<T>(hole)
                       : static_cast<T>(levels.nearest((values[k] - coding.offset) / coding.scale));
      std::memcpy(samples + k * sizeof sample, &sample, sizeof sample);
    }
  });
}

}  // namespace

void Coding::add_hole(long double sample) {
  if (type.is_complex() || !std::isfinite(sample)) return;
  const auto [lowest, highest] = range_of(type);
  if (type.is_whole()) {
    if (sample < lowest || sample > highest || sample != std::trunc(sample)) return;
  } else {
    // The largest float is often written with few digits, which may round it up.
    if (std::abs(sample) > highest * (1 + 1e-5L)) return;
    sample = rounded_to(type, static_cast<double>(std::clamp(sample, lowest, highest)));
  }
  if (std::ranges::find(holes, sample) == holes.end()) holes.push_back(sample);
  constexpr std::size_t most_holes = 64;
  if (holes.size() > most_holes) throw Error("more than {} values mark a hole", most_holes);
}

Numbers decode_samples(std::string_view samples, const Coding& coding) {
  std::vector<double> parts = decode_reals(samples, coding);
  if (!coding.type.is_complex()) return {std::move(parts)};
  Numbers values{std::vector<double>(parts.size() / 2), std::vector<double>(parts.size() / 2)};
  for (Index k = 0; k < values.size(); ++k) {
    values.real[k] = parts[2 * k];
    values.imag[k] = parts[2 * k + 1];
  }
  return values;
}

void update_samples(char* samples, const Numbers& values, const Coding& coding) {
  if (!coding.type.is_complex()) return update_reals(samples, values.real, coding);
  std::vector<double> parts(2 * values.size());
  for (Index k = 0; k < values.size(); ++k) {
    parts[2 * k] = values.real[k];
    parts[2 * k + 1] = values.at<Complex>(k).imag();
  }
  update_reals(samples, parts, coding);
}

}  // namespace irls::files
