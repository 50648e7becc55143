#include "frame.hpp"

#include <charconv>
#include <chrono>
#include <numeric>
#include <set>

#include "blocks.hpp"
#include "irls/base/error.hpp"
#include "irls/base/suggest.hpp"

namespace irls::formula {
namespace {

bool is_function(const std::string& name) {
  return std::ranges::count(operations(), name, &Operation::name) > 0;
}

/// Whether the tokens from n on are such as a[site].
bool is_by_group(const std::vector<Token>& tokens, std::size_t n) {
  return n + 3 < tokens.size() && tokens[n].type == Token::Type::name &&
         !is_function(tokens[n].word) && tokens[n + 1].is('[') &&
         tokens[n + 2].type == Token::Type::name && tokens[n + 3].is(']');
}

/// Of a text such as 2024-03-01, counted from 1970.
std::optional<double> day_of(const std::string& text) {
  if (text.size() != 10 || text[4] != '-' || text[7] != '-') return std::nullopt;
  const auto part = [&](std::size_t first, std::size_t count) {
    int value = 0;
    std::from_chars(&text[first], &text[first + count], value);
    return value;
  };
  const auto date = std::chrono::year(part(0, 4)) / part(5, 2) / part(8, 2);
  if (!date.ok()) return std::nullopt;
  return std::chrono::sys_days(date).time_since_epoch().count();
}

std::string factor_name(const std::string& text) { return "factor(" + text + ")"; }

Category in_sorted_order(Category text) {
  Names sorted = text.levels;
  std::ranges::sort(sorted);
  std::vector<std::int32_t> places;
  for (const std::string& level : text.levels)
    places.push_back(std::ranges::lower_bound(sorted, level) - sorted.begin());
  for (std::int32_t& code : text.codes) code = code < 0 ? code : places[code];
  text.levels = std::move(sorted);
  return text;
}

}  // namespace

Frame::Frame(const Parameters& parameters)
    : is_stored(parameters.has("linear") && parameters.has("start") &&
                parameters.text("response") == "0"),
      parameters_(parameters) {
  const MatrixFile& file = parameters.table("data");
  std::vector<CodedText> texts = parameters.texts("data");
  if (file.column_names.empty() && file.observed->shape.cols > 0)
    parameters.reject("data", parameters.text("data") + " has no header to name its columns");
  if (file.observed->values.is_complex()) parameters.reject("data", "must be real");
  // A parameter that `start` names hides a column of text.
  if (parameters.has("start") && !(parameters.has("linear") && parameters.flag("linear")))
    std::erase_if(texts, [&](const CodedText& text) {
      return parameters.value("start")[text.name].is_set();
    });
  names = file.column_names;
  warnings = file.warnings;
  const Observations& cells = *file.observed;
  table.setConstant(cells.shape.rows, cells.shape.cols + std::ssize(texts), NAN);
  for (Index k = 0; k < cells.cells.size(); ++k)
    table(cells.cells.row[k], cells.cells.col[k]) = cells.values.real[k];
  for (Index col = 0; col < std::ssize(names); ++col) {
    if (!known_levels(names[col]).empty()) set_category(col, as_text(table.col(col)));
  }
  for (CodedText& text : texts) take_text(std::move(text));
}

void Frame::take_text(CodedText text) {
  const Index col = std::ssize(names);
  names.push_back(text.name);
  if (text.days.empty() || !known_levels(text.name).empty())
    return set_category(col, in_sorted_order(std::move(text)));
  for (Index row = 0; row < table.rows(); ++row)
    table(row, col) = text.codes[row] < 0 ? NAN : text.days[text.codes[row]];
  dates_[col] = std::move(text);
  origins_[col] = 0;
}

Names Frame::known_levels(const std::string& name) const {
  Names known;
  if (!parameters_.has("coding")) return known;
  for (const auto& item : parameters_.value("coding").table()) {
    if (item.first.starts_with(name + "[") && item.first.ends_with(']'))
      known.push_back(item.first.substr(name.size() + 1, item.first.size() - name.size() - 2));
  }
  return known;
}

/// A level that `coding` lacks becomes a hole.
void Frame::set_category(Index col, const Category& text) {
  Names& own = levels_[col] = known_levels(names[col]);
  std::vector<double> places(text.levels.size());
  std::iota(places.begin(), places.end(), 0);
  for (std::size_t n = 0; n < places.size() && !own.empty(); ++n) {
    const auto found = std::ranges::find(own, text.levels[n]);
    places[n] = found == own.end() ? NAN : static_cast<double>(found - own.begin());
  }
  if (own.empty()) own = text.levels;
  for (Index row = 0; row < table.rows(); ++row)
    table(row, col) = text.codes[row] < 0 ? NAN : places[text.codes[row]];
}

Category Frame::as_text(const RealVector& values) const {
  std::map<double, std::int32_t> places;
  for (const double value : values) {
    if (!std::isnan(value)) places.emplace(value + 0.0, 0);
  }
  Category text{.codes = std::vector<std::int32_t>(table.rows(), -1)};
  for (auto& [value, place] : places) {
    place = std::ssize(text.levels);
    text.levels.push_back(fmt::to_string(value));
  }
  for (Index row = 0; row < values.size(); ++row)
    text.codes[row] = std::isnan(values(row)) ? -1 : places[values(row)];
  return text;
}

std::optional<Index> Frame::find(const std::string& name) const {
  const auto found = std::ranges::find(names, name);
  return found == names.end() ? std::nullopt : std::optional(found - names.begin());
}

bool Frame::is_label(Index col) const {
  return is_category(col) && std::ssize(levels(col)) == (!table.col(col).array().isNaN()).count();
}

std::string Frame::text_of(const char* key) const {
  const std::string& text = parameters_.text(key);
  return find(text) && text.find('`') == std::string::npos ? in_backquotes(text) : text;
}

void Frame::need(const char* key, const std::string& text) {
  const std::vector<Token> tokens = tokens_of(text);
  for (std::size_t n = 0; n < tokens.size(); ++n) {
    if (is_by_group(tokens, n))
      need_category(key, text.substr(tokens[n + 2].begin, tokens[n + 2].end - tokens[n + 2].begin));
    if (const auto col = find(tokens[n].word); col && tokens[n].type == Token::Type::name)
      needed_.push_back(*col);
  }
}

Index Frame::need_category(const char* key, const std::string& text) {
  const std::vector<Token> tokens = tokens_of(text);
  const std::optional<Index> source = tokens.size() == 1 ? find(tokens[0].word) : std::nullopt;
  const std::string name = factor_name(source ? names[*source] : text);
  if (const auto col = source && is_category(*source) ? source : find(name);
      col && is_category(*col))
    return needed_.emplace_back(*col);
  const Category values = source && dates_.contains(*source) ? in_sorted_order(dates_[*source])
                                                             : as_text(values_of(key, text));
  table.conservativeResize(Eigen::NoChange, table.cols() + 1);
  names.push_back(name);
  set_category(table.cols() - 1, values);
  return needed_.emplace_back(table.cols() - 1);
}

std::vector<Index> Frame::complete_rows(Index& in_group) {
  Eigen::Array<bool, Eigen::Dynamic, 1> is_kept = Eigen::ArrayX<bool>::Ones(table.rows());
  if (parameters_.has("by")) {
    const Index col = need_category("by", text_of("by"));
    needed_.pop_back();
    is_kept = table.col(col).array() == code_of("group", col, parameters_.text("group"));
  }
  in_group = is_kept.count();
  for (const Index col : needed_) is_kept = is_kept && !table.col(col).array().isNaN();
  std::vector<Index> kept;
  for (Index row = 0; row < table.rows(); ++row) {
    if (is_kept(row)) kept.push_back(row);
  }
  if (kept.empty())
    parameters_.reject("data",
                       "no row has a value in every column that the model and the response use");
  return kept;
}

void Frame::choose_rows() {
  Index count = 0;
  rows = complete_rows(count);
  const std::set<Index> used(needed_.begin(), needed_.end());
  // All groups count from the same day.
  for (const Index col : used) {
    if (dates_.contains(col)) count_from_first_day(col);
  }
  if (std::ssize(rows) < table.rows()) table = table(rows, Eigen::seqN(0, table.cols())).eval();
  if (std::ssize(rows) < count)
    warnings.push_back(fmt::format("skipped {} of {} rows, which have missing values",
                                   count - std::ssize(rows), count));
  for (Index& row : rows) ++row;
  for (const Index col : used) {
    if (!is_category(col)) continue;
    if (known_levels(names[col]).empty()) drop_unused_levels(col);
    for (std::size_t n = 0; n < levels(col).size(); ++n)
      coding.emplace_back(fmt::format("{}[{}]", names[col], levels(col)[n]), n);
  }
}

void Frame::drop_unused_levels(Index col) {
  std::vector<double> places(levels(col).size(), -1);
  for (const double code : table.col(col)) places[static_cast<Index>(code)] = 0;
  Names kept;
  for (std::size_t n = 0; n < places.size(); ++n) {
    if (places[n] < 0) continue;
    places[n] = kept.size();
    kept.push_back(levels(col)[n]);
  }
  for (double& code : table.col(col)) code = places[static_cast<Index>(code)];
  levels_[col] = std::move(kept);
}

void Frame::count_from_first_day(Index col) {
  CodedText& text = dates_[col];
  const auto first = std::ranges::min_element(text.days);
  const bool is_given =
      parameters_.has("coding") && parameters_.value("coding")[names[col]].is_set();
  const double origin = is_given ? parameters_.value("coding")[names[col]].number() : *first;
  if (!is_given)
    notes.push_back(
        fmt::format("{} counts days from {}.", names[col], text.levels[first - text.days.begin()]));
  coding.emplace_back(names[col], origin);
  origins_[col] = origin;
  table.col(col).array() -= origin;
  for (double& day : text.days) day -= origin;
}

double Frame::code_of(const char* key, Index col, const std::string& level) const {
  if (!is_category(col) && !dates_.contains(col))
    parameters_.reject(key,
                       fmt::format("'{}' has numbers, so it cannot be compared with the text '{}'",
                                   names[col], level));
  const Names& known = is_category(col) ? levels(col) : dates_.at(col).levels;
  const Index place = std::ranges::find(known, level) - known.begin();
  if (const auto day = is_category(col) ? std::nullopt : day_of(level))
    return *day - origins_.at(col);
  if (place == std::ssize(known))
    parameters_.reject(key, fmt::format("no row has '{}' as its {}.{}", level, names[col],
                                        did_you_mean(level, known)));
  return is_category(col) ? static_cast<double>(place) : dates_.at(col).days[place];
}

std::string Frame::by_group(const std::string& parameter, const std::string& column) const {
  const Index col = find(factor_name(column)).value_or(find(column).value_or(0));
  if (!is_category(col) || levels(col).size() > 500)
    parameters_.reject(
        "model", fmt::format("{}[{}] needs a column with at most 500 values", parameter, column));
  std::string sum;
  for (std::size_t n = 0; n < levels(col).size(); ++n) {
    std::string name = fmt::format("{}[{}]", parameter, levels(col)[n]);
    std::ranges::replace(name, '`', '\'');
    sum += fmt::format("{}(`{}`=={})*`{}`", n > 0 ? "+" : "", names[col], n, name);
  }
  return "(" + sum + ")";
}

std::string Frame::expanded(const char* key, const std::string& text) const {
  const std::vector<Token> tokens = tokens_of(text);
  std::string result;
  std::size_t copied = 0;
  const auto replace = [&](const Token& first, const Token& last, const std::string& by) {
    result += text.substr(copied, first.begin - copied) + by;
    copied = last.end;
  };
  for (std::size_t n = 0; n < tokens.size(); ++n) {
    if (is_by_group(tokens, n)) {
      replace(tokens[n], tokens[n + 3], by_group(tokens[n].word, tokens[n + 2].word));
      n += 3;
      continue;
    }
    const auto col = tokens[n].type == Token::Type::name ? find(tokens[n].word) : std::nullopt;
    if (!col) continue;
    std::size_t other = n + 1;
    while (other < tokens.size() && (tokens[other].is('=') || tokens[other].is('!') ||
                                     tokens[other].is('<') || tokens[other].is('>')))
      ++other;
    if (other > n + 1 && other < tokens.size() && tokens[other].type == Token::Type::text) {
      replace(tokens[other], tokens[other],
              fmt::format("({})", code_of(key, *col, tokens[other].word)));
    } else if (is_category(*col)) {
      const std::string example = levels(*col).empty() ? "" : levels(*col).front();
      parameters_.reject(
          key, fmt::format("the column '{0}' has text, such as '{1}', and no numbers. Write a[{0}] "
                           "for a parameter that differs by it, or ({0} == '{1}')",
                           names[*col], example));
    }
  }
  return result + text.substr(copied);
}

RealVector Frame::values_of(const char* key, const std::string& text) const {
  const std::string plain = expanded(key, text);
  std::optional<Expression> formula;
  try {
    formula.emplace(plain, names);
  } catch (const Error& error) {
    parameters_.reject(key, error.what());
  }
  const RealVector none;
  BlockEvaluator evaluator(*formula, none, table, table.rows() <= BlockEvaluator::extended_rows);
  RealVector all(table.rows());
  RealMatrix no_slopes;
  for (Index first = 0; first < all.size(); first += BlockEvaluator::block_rows)
    evaluator.evaluate(first,
                       all.segment(first, std::min(BlockEvaluator::block_rows, all.size() - first)),
                       no_slopes);
  return all;
}

RealVector Frame::evaluate(const char* key, const std::string& text) const {
  RealVector all = values_of(key, text);
  for (Index k = 0; k < all.size() && !is_stored; ++k) {
    if (!std::isfinite(all(k)))
      parameters_.reject(key,
                         fmt::format("{}is not finite in row {} of the data",
                                     key != std::string_view("model") ? "" : text + " ", rows[k]));
  }
  return all;
}

}  // namespace irls::formula
