// How an operator offers random instances of itself, so that `irls sweep` can run it:
//
//     void draw(irls::Instance& instance) {
//       const irls::InstanceSize size = instance.size();
//       instance.set_gaussian("matrix", {size.measurements, size.shape.size()}, 1.0);
//       instance.measure("measurements", {size.measurements, 1});
//     }
//
// and in its declaration, `.random_instances = {.draw = draw}`.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "irls/base/data.hpp"
#include "irls/base/value.hpp"

namespace irls {

class Random;

/// What the [problem] table of a sweep asks for.
struct InstanceSize {
  Shape shape;
  Index rank = 0;
  Index measurements = 0;
  bool is_complex = false;
};

/// One trial of a sweep, whose true X is drawn and whose operator's parameters are still to be set.
/// A parameter that the sweep gives as `operator.NAME` keeps that value.
class IRLS_API Instance {
 public:
  virtual ~Instance() = default;

  virtual InstanceSize size() const = 0;
  /// The checked [problem] table.
  virtual const Value& problem() const = 0;
  /// The only source of chance, so that a seed repeats a trial.
  virtual Random& random() = 0;
  virtual Array truth() const = 0;

  virtual void set(const std::string& parameter, Value value) = 0;
  virtual void set_array(const std::string& parameter, Array array) = 0;
  /// Independent normal numbers of this standard deviation, complex if X is.
  virtual void set_gaussian(const std::string& parameter, std::vector<Index> shape,
                            double deviation) = 0;
  /// A row for each measurement, no two alike, whose entry j is a whole number below bounds[j].
  virtual void set_distinct_rows(const std::string& parameter,
                                 const std::vector<Index>& bounds) = 0;

  /// One of these two comes last. Both add the sweep's noise and outliers. This one builds the
  /// operator from the parameters so far, and sets an array of this shape to A(truth).
  virtual void measure(const std::string& parameter, Shape shape) = 0;
  /// Sets a matrix with holes to entries of the truth, at least `rank` in each row and column.
  virtual void sample_entries(const std::string& parameter) = 0;
};

/// Capability of an operator's declaration. Only `draw` is needed.
struct RandomInstances {
  enum class Count {
    in_all,        ///< `measurements` counts them all
    by_column,     ///< it counts those of one column
    at_most_size,  ///< it counts them all, and there are no more than X has entries
    exactly_size,  ///< there is one for each entry, whatever the sweep says
  };

  /// Called from several threads at once.
  std::function<void(Instance&)> draw;
  /// What the operator needs that this size lacks, such as "needs a square shape"; or nothing.
  std::function<std::string(const InstanceSize&)> refusal;
  /// The numbers that an instance stores for each measurement; by default rows + cols.
  std::function<double(Shape)> numbers_each;
  Count count = Count::in_all;
  /// X and −X give the same measurements, so either counts as the answer.
  bool loses_sign = false;
  /// X is complex, positive semi-definite and of trace 1.
  bool of_density_matrix = false;
};

/// A `refusal` for the operators that take nothing else.
inline std::string unless_real_vector(const InstanceSize& size) {
  return size.shape.cols == 1 && !size.is_complex ? "" : "needs a real vector: cols = 1";
}

}  // namespace irls
