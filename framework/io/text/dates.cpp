#include "io/text/dates.hpp"

#include <array>
#include <chrono>
#include <cmath>

#include "io/text/text.hpp"

namespace irls::files {
namespace {

/// The numbers of a text, and its outline: Y for four digits, n for fewer, M for a month's name,
/// and every other character as it is, but for the letter n.
struct DateParts {
  std::string outline;
  std::vector<int> numbers;
  /// For each number, its value as the digits after a decimal mark.
  std::vector<double> fractions;
};

/// Whether a word says nothing, as the weekday, the "st" and the comma of "Fri, March 1st, 2024".
bool is_filler(std::string_view word, std::string_view outline, std::string_view rest) {
  if (!outline.empty())
    return rest.starts_with(", ") ||
           (outline.ends_with('n') && is_one_of(word, {"st", "nd", "rd", "th"}));
  return word == "," || word == " " ||
         is_one_of(word.substr(0, 3), {"mon", "tue", "wed", "thu", "fri", "sat", "sun"});
}

/// Gives the basic form of ISO 8601, 20240301T120000, its separators.
std::string in_extended_form(std::string text) {
  const auto digits_end = [&](std::size_t from) {
    return std::min(text.find_first_not_of("0123456789", from), text.size());
  };
  if (text.size() < 13 || digits_end(0) != 8 || text[8] != 't' || digits_end(9) < 13) return text;
  if (digits_end(9) == 15) text.insert(13, ":");
  return text.insert(11, ":").insert(6, "-").insert(4, "-");
}

DateParts date_parts(const std::string& text) {
  constexpr std::string_view months = "janfebmaraprmayjunjulaugsepoctnovdec";
  const std::string lower = in_extended_form(lower_case(trim(text)));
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
      parts.fractions.push_back(parts.numbers.back() /
                                std::pow(10, std::min<std::size_t>(end - at, 9)));
    } else if (month != std::string_view::npos && month % 3 == 0) {
      parts.outline += 'M';
      parts.numbers.push_back(static_cast<int>(month / 3 + 1));
      parts.fractions.push_back(0);
    } else if (is_filler(lower.substr(at, std::max<std::size_t>(end - at, 1)), parts.outline,
                         lower.substr(at))) {
      end = std::max(end, at + 1);
    } else {
      end = std::max(end, at + 1);
      std::string word = lower.substr(at, end - at);
      std::ranges::replace(word, 'n', '?');
      parts.outline += word.size() == 1 ? word : word + "_";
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

/// The share of a day in UTC, for the outline of what follows the date. Its numbers begin at
/// `next`.
std::optional<double> clock_of(std::string_view outline, const DateParts& parts, std::size_t next) {
  if (outline.empty()) return 0;
  const auto take = [&](std::initializer_list<std::string_view> starts) {
    const auto* found =
        std::ranges::find_if(starts, [&](auto one) { return outline.starts_with(one); });
    if (found != starts.end()) outline.remove_prefix(found->size());
    return found != starts.end();
  };
  const std::vector<int>& numbers = parts.numbers;
  if (!take({"n:n"}) || numbers[next + 1] > 59) return std::nullopt;
  double hours = numbers[next];
  if (outline.ends_with("am_") || outline.ends_with("pm_"))
    hours = numbers[next] % 12 + (outline.ends_with("pm_") ? 12 : 0);
  hours += numbers[next + 1] / 60.0;
  next += 2;
  if (take({":n"})) hours += numbers[next++] / 3600.0;
  if (take({".n", ".Y", ",n", ",Y"})) hours += parts.fractions[next++] / 3600;
  take({" "});
  take({"utc_", "gmt_"});
  // Only the hour between summer and winter matters to the order of the rows.
  if (take({"cest_", "eest_", "west_", "bst_", "edt_", "cdt_", "mdt_", "pdt_", "aedt_"}))
    hours -= 1;
  const double sign = outline.starts_with('-') ? -1 : 1;
  if (take({"+Y", "-Y"})) {
    const std::div_t offset = std::div(numbers[next], 100);
    hours -= sign * (offset.quot + offset.rem / 60.0);
  } else if (take({"+n", "-n"})) {
    hours -= sign * (numbers[next] + (take({":n"}) ? numbers[next + 1] / 60.0 : 0));
  }
  return hours / 24;
}

/// The Monday of a week, as ISO 8601 numbers them.
std::optional<double> week_of(int year, int week) {
  const std::optional<double> fourth = day_of(year, 1, 4);
  if (!fourth || week > 53) return std::nullopt;
  // Day 0 was a Thursday.
  return 7 * (std::floor((*fourth + 3) / 7) + week - 1) - 3;
}

int full_year(int two_digits) { return two_digits + (two_digits < 69 ? 2000 : 1900); }

/// A part of a year that has a letter before its number, such as the Q of 2024Q1.
std::optional<double> lettered_period(char letter, int year, int number) {
  if (letter == 'w') return week_of(year, number);
  if (letter == 'd') {
    const std::optional<double> first = day_of(year, 1, 1);
    return first && number <= 366 ? std::optional(*first + number - 1) : std::nullopt;
  }
  const int months = letter == 'm' ? 1 : letter == 'q' ? 3 : letter == 'h' || letter == 's' ? 6 : 0;
  return months > 0 && number <= 12 ? day_of(year, months * (number - 1) + 1, 1) : std::nullopt;
}

/// Such as 2024-W05-3, 2024M01 or Q1 2024.
std::optional<double> period_by_letter(std::string bare, const std::vector<int>& n) {
  std::erase(bare, '-');
  if (bare == "Ywnn" && n[2] <= 7) {
    const std::optional<double> monday = week_of(n[0], n[1]);
    return monday ? std::optional(*monday + n[2] - 1) : std::nullopt;
  }
  if (bare.size() != 3) return std::nullopt;
  if (bare[0] == 'Y' && bare[2] == 'n' && bare[1] != 'n')
    return lettered_period(bare[1], n[0], n[1]);
  if (bare.ends_with("nY") && bare[0] != 'n') return lettered_period(bare[0], n[1], n[0]);
  if (bare == "qnn" || bare == "nqn") return lettered_period('q', full_year(n[1]), n[0]);
  return bare == "nqY" ? lettered_period('q', n[1], n[0]) : std::nullopt;
}

/// The first day of a year, a quarter or a month, or a date of eight digits.
std::optional<double> period_of(const std::string& outline, const std::vector<int>& n, bool years) {
  if (years && (outline == "Y" || outline == "xY" || outline == "yY"))
    return n[0] >= 1500 && n[0] <= 2200 ? day_of(n[0], 1, 1) : std::nullopt;
  if (outline == "n" && n[0] >= 1500'01'01 && n[0] <= 2200'12'31)
    return day_of(n[0] / 10'000, n[0] / 100 % 100, n[0] % 100);
  if (outline == "n" && n[0] >= 1800'01 && n[0] <= 2200'12)
    return day_of(n[0] / 100, n[0] % 100, 1);
  if (outline == "Y-n" || outline == "Y-M" || outline == "YM") return day_of(n[0], n[1], 1);
  if (outline == "M-Y" || outline == "n-Y" || outline == "MY") return day_of(n[1], n[0], 1);
  if (outline == "M-n" && n[1] < 100) return day_of(full_year(n[1]), n[0], 1);
  if (outline == "Ymndn") return day_of(n[0], n[1], n[2]);
  if (outline == "nMY") return day_of(n[2], n[1], n[0]);
  return period_by_letter(outline, n);
}

/// What stands first in a date whose year has two digits or is left out.
enum class Lead { month, day, year };

std::optional<double> date_of(const std::string& outline, const std::vector<int>& n, Lead lead) {
  const std::string date = outline.substr(0, 5);
  if (lead == Lead::year)
    return date == "n-n-n" ? day_of(full_year(n[0]), n[1], n[2]) : std::nullopt;
  const bool day_first = lead == Lead::day;
  std::optional<double> day;
  if (date == "Y-n-n" || date == "Y-M-n") day = day_of(n[0], n[1], n[2]);
  if (date == "n-M-Y" || (date == "n-n-Y" && day_first)) day = day_of(n[2], n[1], n[0]);
  if (date == "M-n-Y" || (date == "n-n-Y" && !day_first)) day = day_of(n[2], n[0], n[1]);
  if (date == "n-n-n") day = day_of(full_year(n[2]), n[day_first ? 1 : 0], n[day_first ? 0 : 1]);
  if (date == "n-M-n") day = day_of(full_year(n[2]), n[1], n[0]);
  return day;
}

std::optional<double> time_of(const DateParts& parts, Lead lead, bool years) {
  std::string outline = parts.outline;
  const std::vector<int>& n = parts.numbers;
  if (outline.starts_with("n:n")) return clock_of(outline, parts, 0);
  for (char& c : outline) c = c == '/' || c == '.' || c == ' ' ? '-' : c;
  constexpr int leap_year = 2000;
  if (lead == Lead::year && outline == "M-n") return day_of(leap_year, n[0], n[1]);
  if (const auto period = period_of(outline, n, years)) return period;
  const std::optional<double> day = date_of(outline, n, lead);
  if (!day) return std::nullopt;
  const auto clock = clock_of(
      std::string_view(parts.outline).substr(std::min<std::size_t>(6, outline.size())), parts, 3);
  return clock ? std::optional(*day + *clock) : std::nullopt;
}

}  // namespace

std::optional<std::vector<double>> parse_times(const std::vector<std::string>& texts, bool years) {
  std::array<std::vector<double>, 3> readings;
  std::array travel{0.0, 0.0, 0.0};
  for (const std::string& text : texts) {
    const DateParts parts = date_parts(text);
    for (const int lead : {0, 1, 2}) {
      const auto time =
          std::isinf(travel[lead]) ? std::nullopt : time_of(parts, static_cast<Lead>(lead), years);
      std::vector<double>& reading = readings[lead];
      travel[lead] += !time ? HUGE_VAL : reading.empty() ? 0 : std::abs(*time - reading.back());
      if (time) reading.push_back(*time);
    }
    if (std::isinf(std::ranges::min(travel))) return std::nullopt;
  }
  const std::vector<double>& usual = readings[travel[1] < travel[0] ? 1 : 0];
  // The rare reading must put the rows in order.
  const bool is_in_order =
      std::ranges::is_sorted(readings[2]) || std::ranges::is_sorted(readings[2], std::greater());
  if (is_in_order && travel[2] < std::min(travel[0], travel[1]) / 2) return readings[2];
  return usual.size() == texts.size() ? std::optional(usual) : std::nullopt;
}

}  // namespace irls::files
