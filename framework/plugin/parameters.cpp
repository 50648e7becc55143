#include "irls/plugin/parameters.hpp"

#include <fmt/ranges.h>

#include <cmath>

#include "base/memory.hpp"
#include "base/naming.hpp"
#include "base/place.hpp"
#include "irls/linalg/matrix.hpp"
#include "irls/linalg/shard.hpp"
#include "linalg/team/cannot_share.hpp"

namespace irls {
namespace {

/// Arithmetic squares the data and weights span thirty decades, so the range is kept well inside
/// that of a double.
void require_moderate(const Numbers& numbers, const std::string& path, const Team& team = {}) {
  double largest = 0;
  for (const auto* part : {&numbers.real, &numbers.imag}) {
    const auto values = Eigen::ArrayXd::Map(part->data(), std::ssize(*part));
    for (Index first = 0; first < values.size(); first += 2048) {
      const auto some = values.segment(first, std::min<Index>(2048, values.size() - first));
      if ((0 * some).sum() != 0) throw Error("{}: a value is NaN or infinite", path);
      largest = std::max(largest, some.abs().maxCoeff());
    }
  }
  largest = team.max(largest);
  if (largest > 1e100 || (largest > 0 && largest < 1e-100)) {
    throw Error("{}: the largest value is {:g}; rescale the data to lie between 1e-100 and 1e100",
                path, largest);
  }
}

}  // namespace

bool Range::contains(double value) const {
  return std::isfinite(value) && (low_excluded ? value > low : value >= low) &&
         (high_excluded ? value < high : value <= high);
}

std::string Range::describe() const {
  std::string text;
  if (std::isfinite(low)) text = fmt::format("{} {}", low_excluded ? "above" : "at least", low);
  if (std::isfinite(high)) {
    text += fmt::format("{}{} {}", text.empty() ? "" : " and ", high_excluded ? "below" : "at most",
                        high);
  }
  return text;
}

std::string Parameter::describe() const {
  const std::string bounds = range.describe();
  const std::string suffix = bounds.empty() ? "" : ", " + bounds;
  switch (type) {
    case Type::real:
      return "a number" + suffix;
    case Type::integer:
      return "an integer" + suffix;
    case Type::integers:
      return "a list of integers" + suffix;
    case Type::flag:
      return "true or false";
    case Type::text:
      return choices.empty() ? "text" : fmt::format("one of {}", fmt::join(choices, ", "));
    case Type::array:
      return or_number ? "a number, or the path of an array" : "the path of an array";
    case Type::table:
      return "the path of a table";
    case Type::numbers:
      return "a table of numbers";
    case Type::sparse:
      return "the path of a sparse or dense matrix";
    case Type::entries:
      break;
  }
  return "the path of a matrix with holes";
}

std::string Parameter::describe_default() const {
  if (fallback.is_set()) return "default " + inline_toml(fallback);
  return optional ? "optional" : "required";
}

const Value& Parameters::value(std::string_view name) const {
  if (!has(name)) reject(name, "is required here");
  return values_[name];
}

std::vector<Index> Parameters::integers(std::string_view name) const {
  std::vector<Index> all;
  for (const Value& item : value(name).list()) all.push_back(item.integer());
  return all;
}

std::shared_ptr<const Array> Parameters::array(std::string_view name) const {
  auto array = inputs_.array(text(name));
  require_moderate(array->values, text(name));
  if (array->values.size() == 0) reject(name, text(name) + " is empty");
  return array;
}

std::shared_ptr<const Observations> Parameters::entries(std::string_view name) const {
  if (shard().is_shared()) throw CannotShare("its operator needs all the entries");
  return own_entries(name);
}

std::shared_ptr<const Observations> Parameters::sparse(std::string_view name) const {
  auto entries = inputs_.sparse(text(name));
  require_moderate(entries->values, text(name));
  if (entries->values.size() == 0) reject(name, text(name) + " has no entry but zeros");
  naming(text(name), [&] { require_room_for_lines(entries->shape); });
  return entries;
}

const Shard& Parameters::shard() const { return inputs_.shard(); }

std::shared_ptr<const Observations> Parameters::own_entries(std::string_view name) const {
  auto observed = inputs_.matrix(text(name)).observed;
  require_moderate(observed->values, text(name), shard().team());
  if (observed->values.size() == 0) reject(name, text(name) + " has no observed value");
  const Shape held{observed->shape.rows, shard().own(observed->shape).cols};
  naming(text(name), [&] { require_room_for_lines(held); });
  return observed;
}

const MatrixFile& Parameters::table(std::string_view name) const {
  return inputs_.table(text(name));
}

void Parameters::reject(std::string_view name, std::string_view cause) const {
  reject_at(has(name) ? values_[name] : values_, join_key(key_, name), cause);
}

}  // namespace irls
