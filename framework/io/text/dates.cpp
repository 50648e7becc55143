#include "io/text/dates.hpp"

#include <array>
#include <chrono>
#include <cmath>

#include "io/text/text.hpp"

namespace irls::files {
namespace {

/// The numbers of a text, and its outline: Y for four digits, n for fewer, M for a month's name,
/// and every other character as it is.
struct DateParts {
  std::string outline;
  std::vector<int> numbers;
};

DateParts date_parts(const std::string& text) {
  constexpr std::string_view months = "janfebmaraprmayjunjulaugsepoctnovdec";
  const std::string lower = lower_case(trim(text));
  DateParts parts;
  for (std::size_t at = 0, end = 0; at < lower.size(); at = end) {
    const bool is_digit = lower[at] >= '0' && lower[at] <= '9';
    end = std::min(
        lower.find_first_not_of(is_digit ? "0123456789" : "abcdefghijklmnopqrstuvwxyz", at),
        lower.size());
    const std::size_t month = end - at >= 3 ? months.find(lower.substr(at, 3)) : 1;
    if (is_digit) {
      parts.outline += end - at == 4 ? 'Y' : 'n';
      parts.numbers.push_back(std::stoi(lower.substr(at, std::min<std::size_t>(end - at, 9))));
    } else if (month != std::string_view::npos && month % 3 == 0) {
      parts.outline += 'M';
      parts.numbers.push_back(static_cast<int>(month / 3 + 1));
    } else {
      end = std::max(end, at + 1);
      parts.outline += end - at == 1 && lower[at] != 'n' ? lower.substr(at, 1)
                                                         : lower.substr(at, end - at) + "_";
    }
  }
  return parts;
}

std::optional<double> day_of(int year, int month, int day) {
  namespace chrono = std::chrono;
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 31)
    return std::nullopt;
  const chrono::year_month_day date{chrono::year(year), chrono::month(month), chrono::day(day)};
  if (!date.ok()) return std::nullopt;
  return chrono::sys_days(date).time_since_epoch().count();
}

/// The share of a day, for what follows the date. A time zone is ignored.
std::optional<double> clock_of(std::string_view outline, const int* numbers) {
  if (outline.empty()) return 0;
  if (!outline.starts_with("n:n") || numbers[1] > 59) return std::nullopt;
  const bool is_twelve = outline.ends_with("am_") || outline.ends_with("pm_");
  const int hour = is_twelve ? numbers[0] % 12 + (outline.ends_with("pm_") ? 12 : 0) : numbers[0];
  return (hour + (numbers[1] + (outline.starts_with("n:n:n") ? numbers[2] / 60.0 : 0)) / 60) / 24;
}

/// The first day of a year, a quarter or a month, or a date of eight digits.
std::optional<double> period_of(const std::string& outline, const std::vector<int>& n, bool years) {
  if (years && (outline == "Y" || outline == "xY" || outline == "yY"))
    return n[0] >= 1500 && n[0] <= 2200 ? day_of(n[0], 1, 1) : std::nullopt;
  if (outline == "n" && n[0] >= 1500'01'01 && n[0] <= 2200'12'31)
    return day_of(n[0] / 10'000, n[0] / 100 % 100, n[0] % 100);
  if (outline == "Y-n" || outline == "Ymn" || outline == "Y-M") return day_of(n[0], n[1], 1);
  if (outline == "M-Y" || outline == "n-Y") return day_of(n[1], n[0], 1);
  if (outline == "Yqn" || outline == "Y-qn")
    return n[1] <= 4 ? day_of(n[0], 3 * n[1] - 2, 1) : std::nullopt;
  return std::nullopt;
}

std::optional<double> date_of(const std::string& outline, const std::vector<int>& n,
                              bool day_first) {
  const std::string date = outline.substr(0, 5);
  std::optional<double> day;
  if (date == "Y-n-n" || date == "Y-M-n") day = day_of(n[0], n[1], n[2]);
  if (date == "n-M-Y" || (date == "n-n-Y" && day_first)) day = day_of(n[2], n[1], n[0]);
  if (date == "M-n-Y" || (date == "n-n-Y" && !day_first)) day = day_of(n[2], n[0], n[1]);
  if (date == "n-n-n")
    day = day_of(n[2] + (n[2] < 69 ? 2000 : 1900), n[day_first ? 1 : 0], n[day_first ? 0 : 1]);
  return day;
}

std::optional<double> time_of(const DateParts& parts, bool day_first, bool years) {
  std::string outline = parts.outline;
  const std::vector<int>& n = parts.numbers;
  if (outline.starts_with("n:n")) return clock_of(outline, n.data());
  for (char& c : outline) c = c == '/' || c == '.' || c == ' ' ? '-' : c;
  if (const auto period = period_of(outline, n, years)) return period;
  const std::optional<double> day = date_of(outline, n, day_first);
  if (!day) return std::nullopt;
  const auto clock = clock_of(
      std::string_view(outline).substr(std::min<std::size_t>(6, outline.size())), n.data() + 3);
  return clock ? std::optional(*day + *clock) : std::nullopt;
}

}  // namespace

std::optional<std::vector<double>> parse_times(const std::vector<std::string>& texts, bool years) {
  std::array<std::vector<double>, 2> readings;
  std::array travel{0.0, 0.0};
  for (const std::string& text : texts) {
    const DateParts parts = date_parts(text);
    for (const int day_first : {0, 1}) {
      const auto time =
          std::isinf(travel[day_first]) ? std::nullopt : time_of(parts, day_first == 1, years);
      std::vector<double>& reading = readings[day_first];
      travel[day_first] += !time             ? HUGE_VAL
                           : reading.empty() ? 0
                                             : std::abs(*time - reading.back());
      reading.push_back(time.value_or(0));
    }
    if (std::isinf(travel[0]) && std::isinf(travel[1])) return std::nullopt;
  }
  return readings[travel[1] < travel[0] ? 1 : 0];
}

}  // namespace irls::files
