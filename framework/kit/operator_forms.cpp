#include "irls/kit/operator_forms.hpp"

#include "irls/linalg/sparse.hpp"

namespace irls {

template <Scalar S>
std::shared_ptr<const SparseMatrix<S>> sparse_form_of(const Operator<S>& op) {
  if (const auto* own = op.template as<HasSparseForm<S>>()) return own->sparse_form(op.shape());
  const auto* sampling = op.template as<SamplesEntries>();
  if (!sampling) return nullptr;
  typename SparseMatrix<S>::Entries entries(op.size());
  sampling->pattern()->for_each([&](Index cell, Index row, Index col) {
    entries[cell] = {static_cast<int>(cell), static_cast<int>(row + col * op.shape().rows), 1};
  });
  return std::make_shared<SparseMatrix<S>>(Shape{op.size(), op.shape().size()}, entries);
}

template <Scalar S>
FourierGram fourier_gram_of(const Operator<S>& op) {
  if (const auto* own = op.template as<HasFourierGram>()) return own->fourier_gram(op.shape());
  if (op.template as<SamplesEntries>() && op.size() == op.shape().size())
    return {RealMatrix::Ones(1, 1), FourierGram::Match::exact};
  return {};
}

template <Scalar S>
Matrix<S> columns_of(const Operator<S>& op, std::span<const Index> unknowns) {
  if (const auto* own = op.template as<HasDenseForm<S>>()) return own->columns(unknowns);
  if (const auto* weighted = op.template as<HasWeightedForm<S>>()) {
    Matrix<S> plain = columns_of<S>(*weighted->plain(), unknowns);
    plain.array().colwise() *= weighted->factors().array();
    return plain;
  }
  Matrix<S> columns(op.size(), unknowns.size());
  const auto* form = op.template as<HasSparseForm<S>>();
  if (const auto sparse = form ? form->sparse_form(op.shape()) : nullptr) {
    for (Index j = 0; j < columns.cols(); ++j) columns.col(j) = sparse->col(unknowns[j]);
    return columns;
  }
  Matrix<S> unit = Matrix<S>::Zero(op.shape().rows, op.shape().cols);
  for (Index j = 0; j < columns.cols(); ++j) {
    unit(unknowns[j]) = 1;
    columns.col(j) = op.apply(unit);
    unit(unknowns[j]) = 0;
  }
  return columns;
}

template RealMatrix columns_of(const Operator<double>&, std::span<const Index>);
template Matrix<Complex> columns_of(const Operator<Complex>&, std::span<const Index>);
template std::shared_ptr<const SparseMatrix<double>> sparse_form_of(const Operator<double>&);
template std::shared_ptr<const SparseMatrix<Complex>> sparse_form_of(const Operator<Complex>&);
template FourierGram fourier_gram_of(const Operator<double>&);
template FourierGram fourier_gram_of(const Operator<Complex>&);

}  // namespace irls
