// Operators and transforms whose maps are Python functions on matrices stacked row by row.
#pragma once

#include "irls/kit/operator_parts.hpp"
#include "irls/linalg/convert.hpp"
#include "irls/plugin/plugin.hpp"
#include "irls/plugin/transform.hpp"
#include "numbers.hpp"

namespace irls::python {

/// Borrowed: the caller keeps them alive.
struct Maps {
  PyObject* forward;
  PyObject* backward;
};

template <Scalar S>
Matrix<S> call(PyObject* function, const Matrix<S>& argument, Shape expected) {
  const Locked locked;
  const Numbers result = to_core(invoke_python<Parts>(function, to_python(to_numbers(argument))));
  if (result.size() != expected.size()) {
    throw Error("the LinearOperator returned {} values, and should return {}", result.size(),
                expected.size());
  }
  return to_matrix<S>(result, expected);
}

template <Scalar S>
class PythonOperator final : public LinearOperator<S> {
 public:
  PythonOperator(Shape shape, Vector<S> y, Maps maps)
      : LinearOperator<S>(shape, std::move(y)), maps_(maps) {}

  double flops() const override { return LinearOperator<S>::flops() + 1e6; }

 private:
  Vector<S> do_apply(const Matrix<S>& x) const override {
    return call<S>(maps_.forward, x, {this->size(), 1});
  }
  Matrix<S> do_adjoint(const Vector<S>& z) const override {
    return call<S>(maps_.backward, z, this->shape());
  }

  Maps maps_;
};

template <Scalar S>
class PythonTransform final : public Transform<S> {
 public:
  PythonTransform(Axes output, Index unknowns, Maps maps)
      : output_(std::move(output)), unknowns_(unknowns), maps_(maps) {}

  Shape output_shape(Shape input) const override {
    if (input.size() != unknowns_)
      throw Error("takes {} values, but X is {} x {}", unknowns_, input.rows, input.cols);
    return output_.matrix();
  }
  Axes output_axes(Shape /*input*/) const override {
    return output_.count() > 2 ? output_ : Axes();
  }

 private:
  Matrix<S> do_apply(const Matrix<S>& x) const override {
    return call<S>(maps_.forward, x, output_.matrix());
  }
  Matrix<S> do_adjoint(const Matrix<S>& z, Shape input) const override {
    return call<S>(maps_.backward, z, input);
  }

  Axes output_;
  Index unknowns_;
  Maps maps_;
};

template <Scalar S>
Plugin::Factory operator_factory(Shape shape, Maps maps) {
  return [=](const Parameters& parameters) {
    return std::make_shared<PythonOperator<S>>(
        shape, matrix_parameter<S>(parameters, "measurements").reshaped(), maps);
  };
}

template <Scalar S>
Plugin::Factory transform_factory(const Axes& output, Index unknowns, Maps maps) {
  return [=](const Parameters&) {
    return std::make_shared<PythonTransform<S>>(output, unknowns, maps);
  };
}

}  // namespace irls::python
