// A plugin declares its parameters once. Validation, `irls plugins` and the reference page all
// come from that declaration.
#pragma once

#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "irls/base/matrix_file.hpp"
#include "irls/base/value.hpp"

namespace irls {

/// The finite numbers that a parameter accepts.
struct IRLS_API Range {
  double low = -std::numeric_limits<double>::infinity();
  double high = std::numeric_limits<double>::infinity();
  bool low_excluded = false;
  bool high_excluded = false;

  static Range at_least(double bound) { return {.low = bound}; }
  static Range above(double bound) { return {.low = bound, .low_excluded = true}; }
  Range up_to(double bound) const { return {low, bound, low_excluded, false}; }
  Range below(double bound) const { return {low, bound, low_excluded, true}; }

  bool contains(double value) const;
  /// Such as "above 0 and at most 1"; empty if there is no bound.
  std::string describe() const;
};

struct IRLS_API Parameter {
  enum class Type {
    real,
    integer,
    flag,
    text,
    array,     ///< a file with an array that has no holes
    entries,   ///< a file with a matrix that may have holes
    table,     ///< a file with named columns that may have holes
    numbers,   ///< a table of the config, from names to numbers
    sparse,    ///< a file with a matrix that is zero wherever it lists nothing
    integers,  ///< a list of integers in the range, or one that stands for a list of one
  };

  std::string name;
  Type type = Type::real;
  Range range;
  /// The words that a text may be; any text if empty.
  std::vector<std::string> choices;
  /// The default. Without one the parameter is required, unless it is optional.
  Value fallback;
  bool optional = false;
  std::string help;
  /// One number may stand in the place of the file.
  bool or_number = false;

  /// The values that it accepts, such as "a number above 0".
  std::string describe() const;
  /// "required", "optional" or such as "default 1.0".
  std::string describe_default() const;
};

class Inputs;
class Shard;

/// Where the files that parameters name come from. Its functions throw Error.
class IRLS_API DataSource {
 public:
  virtual ~DataSource() = default;

  virtual std::shared_ptr<const Array> array(const std::string& path) = 0;
  virtual const MatrixFile& matrix(const std::string& path) = 0;
  /// As matrix(), but never taken for a list of ratings.
  virtual const MatrixFile& table(const std::string& path) = 0;
  /// The entries that are not zero. A cell may repeat, and then has the sum of its values.
  virtual std::shared_ptr<const Observations> sparse(const std::string& path) {
    return matrix(path).observed;
  }
  /// The columns of text of table().
  virtual std::vector<CodedText> texts(const std::string& /*path*/) { return {}; }
  /// The columns of which matrix() has the entries.
  virtual const Shard& shard() const = 0;
};

/// The checked values of one plugin's parameters, with defaults filled in.
class IRLS_API Parameters {
 public:
  /// `key` is the place of `values` in the config, such as "term.0.smoothing".
  Parameters(const Value& values, std::string key, DataSource& inputs, Axes axes = {})
      : values_(values), key_(std::move(key)), inputs_(inputs), axes_(std::move(axes)) {}

  /// Of the array that an operator, a transform, a weight or a step acts on. Empty for a plain
  /// matrix.
  const Axes& axes() const { return axes_; }

  bool has(std::string_view name) const { return values_[name].is_set(); }
  double real(std::string_view name) const { return value(name).number(); }
  Index integer(std::string_view name) const { return value(name).integer(); }
  std::vector<Index> integers(std::string_view name) const;
  bool flag(std::string_view name) const { return value(name).flag(); }
  const std::string& text(std::string_view name) const { return value(name).text(); }
  std::shared_ptr<const Array> array(std::string_view name) const;
  std::shared_ptr<const Observations> entries(std::string_view name) const;
  /// As entries(), for an operator that processes can share: those in the columns of shard().
  std::shared_ptr<const Observations> own_entries(std::string_view name) const;
  std::shared_ptr<const Observations> sparse(std::string_view name) const;
  const Shard& shard() const;
  const MatrixFile& table(std::string_view name) const;
  std::vector<CodedText> texts(std::string_view name) const { return inputs_.texts(text(name)); }
  const Value& value(std::string_view name) const;

  /// Throws Error with the place of the parameter, followed by `cause`.
  [[noreturn]] void reject(std::string_view name, std::string_view cause) const;

 private:
  const Value& values_;
  std::string key_;
  DataSource& inputs_;
  Axes axes_;
};

}  // namespace irls
