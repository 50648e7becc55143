// From a config's tables to an operator, with the transforms before it and the sigma of its fit.
#pragma once

#include "irls/config/config.hpp"
#include "irls/kit/operator_forms.hpp"
#include "irls/plugin/operator.hpp"
#include "irls/plugin/transform.hpp"

namespace irls {

/// Whether a resolved table of a plugin, or of those in its `after`, needs complex numbers.
bool has_complex_part(const Value& table, Kind kind, const Registry& registry, Inputs& inputs);

/// Throws Error if it is complex and S is not.
template <Scalar S>
std::shared_ptr<const Transform<S>> compose_transform(const Value& table, const std::string& key,
                                                      const Registry& registry, Inputs& inputs,
                                                      const Axes& axes);

/// The shape of L(X). An Error names the key.
template <Scalar S>
Shape transformed_shape(const Transform<S>& transform, Shape input, const Value& table,
                        const std::string& key);

/// `set` has the keys `operator` and `fit`, and stands at `key`. `axes` are those of X.
template <Scalar S>
std::shared_ptr<const Operator<S>> compose_operator(const Value& set, const std::string& key,
                                                    const Registry& registry, Inputs& inputs,
                                                    const Axes& axes);

/// A key of the fit that is a number, or a file in the shape of the data. It is NaN where that has
/// a hole.
RealVector for_each_measurement(const Operator<double>& op, const Parameters& fit, const char* key);

}  // namespace irls
