#include "kit/components.hpp"

#include "irls/kit/operator_forms.hpp"
#include "irls/linalg/sparse.hpp"
#include "kit/derived_transforms.hpp"

namespace irls {
namespace {

template <Scalar S>
class ComponentMap : public Transform<S>, public HasSparseForm<S> {
 public:
  explicit ComponentMap(ComponentPlace place)
      : count_(place.count), first_(place.number.value_or(0)), taken_(place.number ? 1 : count_) {}

  Shape output_shape(Shape input) const final { return {input.rows, input.cols / count_}; }

  std::shared_ptr<const SparseMatrix<S>> sparse_form(Shape input) const final {
    const Index size = input.size() / count_;
    typename SparseMatrix<S>::Entries entries;
    for (Index k = first_ * size; k < (first_ + taken_) * size; ++k)
      entries.emplace_back(k % size, k, 1);
    return std::make_shared<SparseMatrix<S>>(Shape{size, input.size()}, entries);
  }

 private:
  Matrix<S> do_apply(const Matrix<S>& x) const final {
    const Index cols = x.cols() / count_;
    Matrix<S> sum = x.middleCols(first_ * cols, cols);
    for (Index n = 1; n < taken_; ++n) sum += x.middleCols((first_ + n) * cols, cols);
    return sum;
  }

  Matrix<S> do_adjoint(const Matrix<S>& z, Shape input) const final {
    Matrix<S> x = Matrix<S>::Zero(input.rows, input.cols);
    for (Index n = first_; n < first_ + taken_; ++n) x.middleCols(n * z.cols(), z.cols()) = z;
    return x;
  }

  Index count_;
  Index first_;
  Index taken_;
};

/// It adds SelectsComponent to a transform or a constraint.
template <class Base>
class Selecting final : public Base, public SelectsComponent {
 public:
  template <class... Arguments>
  explicit Selecting(ComponentPlace place, const Arguments&... more)
      : Base(place, more...), number_(place.number.value_or(0)) {}

  Index component() const override { return number_; }

 private:
  Index number_;
};

template <class Base>
std::shared_ptr<const Base> made_for(ComponentPlace place, const auto&... more) {
  if (place.number) return std::make_shared<Selecting<Base>>(place, more...);
  return std::make_shared<Base>(place, more...);
}

template <Scalar S>
class ComponentSum final : public LinearOperator<S>,
                           public SumsComponents<S>,
                           public HasSparseForm<S> {
 public:
  ComponentSum(std::shared_ptr<const LinearOperator<S>> op, Index count)
      : LinearOperator<S>({op->shape().rows, count * op->shape().cols}, op->measurements()),
        op_(std::move(op)),
        sum_({count}) {
    this->label = op_->label;
  }

  const LinearOperator<S>& of_sum() const override { return *op_; }
  Shape measurement_shape() const override { return op_->measurement_shape(); }
  double flops() const override { return op_->flops() + 20.0 * this->shape().size(); }

  std::shared_ptr<const SparseMatrix<S>> sparse_form(Shape input) const override {
    const auto own = sparse_form_of(*op_);
    return own ? std::make_shared<SparseMatrix<S>>(own->after(*sum_.sparse_form(input))) : nullptr;
  }

 private:
  Vector<S> do_apply(const Matrix<S>& x) const override { return op_->apply(sum_.apply(x)); }
  Matrix<S> do_adjoint(const Vector<S>& z) const override {
    return sum_.adjoint(op_->adjoint(z), this->shape());
  }

  std::shared_ptr<const LinearOperator<S>> op_;
  ComponentMap<S> sum_;
};

/// The nearest X is a short formula, because the rows of the map are orthogonal and of one length.
template <Scalar S>
class ComponentSet : public Constraint<S> {
 public:
  ComponentSet(ComponentPlace place, const std::shared_ptr<const Constraint<S>>& set)
      : place_(place), set_(set) {
    this->label = set->label;
  }

  void project(Matrix<S>& x) const final {
    const ComponentMap<S> map(place_);
    const Matrix<S> part = map.apply(x);
    Matrix<S> nearest = part;
    set_->project(nearest);
    if (place_.number) {
      x.middleCols(*place_.number * part.cols(), part.cols()) = nearest;
    } else {
      x += map.adjoint((nearest - part) / place_.count, {x.rows(), x.cols()});
    }
  }

 private:
  ComponentPlace place_;
  std::shared_ptr<const Constraint<S>> set_;
};

/// For bounds on the entries, or a set that has a linear form.
template <Scalar S>
class ComponentIntervals : public ComponentSet<S>, public HasLinearForm<S> {
 public:
  ComponentIntervals(ComponentPlace place, const std::shared_ptr<const Constraint<S>>& set,
                     Shape shape)
      : ComponentSet<S>(place, set), transform_(taking_component<S>(place)) {
    if (const auto* linear = set->template as<HasLinearForm<S>>()) {
      transform_ = one_after_another<S>(transform_, {set, &linear->transform()});
      low_ = linear->low();
      high_ = linear->high();
    } else {
      low_.setConstant(shape.size(), set->template as<BoundsEntries>()->low());
      high_.setConstant(shape.size(), set->template as<BoundsEntries>()->high());
    }
  }

  const Transform<S>& transform() const final { return *transform_; }
  const RealVector& low() const final { return low_; }
  const RealVector& high() const final { return high_; }

 private:
  std::shared_ptr<const Transform<S>> transform_;
  RealVector low_;
  RealVector high_;
};

}  // namespace

template <Scalar S>
std::shared_ptr<const Transform<S>> taking_component(ComponentPlace place) {
  return made_for<ComponentMap<S>>(place);
}

template <Scalar S>
std::shared_ptr<const Operator<S>> summing_components(std::shared_ptr<const LinearOperator<S>> op,
                                                      Index count) {
  return std::make_shared<ComponentSum<S>>(std::move(op), count);
}

template <Scalar S>
std::shared_ptr<const Constraint<S>> on_component(std::shared_ptr<const Constraint<S>> constraint,
                                                  ComponentPlace place, Shape shape) {
  if (constraint->template as<BoundsEntries>() || constraint->template as<HasLinearForm<S>>())
    return made_for<ComponentIntervals<S>>(place, constraint, shape);
  return made_for<ComponentSet<S>>(place, constraint);
}

template <Scalar S>
Iterate<S> sum_of_components(const Operator<S>& op, Iterate<S> x) {
  const Index count = op.shape().cols / stated_operator(op).shape().cols;
  return count == 1 ? std::move(x) : Iterate<S>(ComponentMap<S>({count}).apply(x.dense()));
}

// NOLINTBEGIN(bugprone-macro-parentheses): S is a type.
#define IRLS_INSTANTIATE(S)                                                                        \
  template std::shared_ptr<const Transform<S>> taking_component(ComponentPlace);                   \
  template std::shared_ptr<const Operator<S>> summing_components(                                  \
      std::shared_ptr<const LinearOperator<S>>, Index);                                            \
  template std::shared_ptr<const Constraint<S>> on_component(std::shared_ptr<const Constraint<S>>, \
                                                             ComponentPlace, Shape);               \
  template Iterate<S> sum_of_components(const Operator<S>&, Iterate<S>);
// NOLINTEND(bugprone-macro-parentheses)
IRLS_INSTANTIATE(double)
IRLS_INSTANTIATE(Complex)
#undef IRLS_INSTANTIATE

}  // namespace irls
