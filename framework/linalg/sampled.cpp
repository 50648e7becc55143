#include "irls/linalg/sampled.hpp"

#include "irls/base/parallel.hpp"
#include "linalg/simd/kernels.hpp"

namespace irls {
namespace {

/// The definition of a pass, cell by cell.
void pass_complex(const Pattern& pattern, std::span<const Segment> tile, const Pass<Complex>& in) {
  const Index stride = record_size<Complex>(in.width);
  const auto read = [&](const Complex* records, Index i) {
    return Eigen::Map<const Vector<Complex>>(records + i * stride, in.width);
  };
  const auto write = [&](Complex* records, Index i) {
    return Eigen::Map<Vector<Complex>>(records + i * stride, in.width);
  };
  for (const auto& [column, begin, end] : tile) {
    for (Index cell = begin; cell < end; ++cell) {
      const Index row = pattern.row_of_cell()[cell];
      Complex z = in.given ? in.given_scale * in.given[cell] : 0;
      if (in.b) z += read(in.u, row).dot(read(in.b, column));
      if (in.a) z += read(in.a, row).dot(read(in.v, column));
      if (in.store) in.store[cell] = z;
      if (in.weights) z *= in.weights[cell];
      if (in.to_rows) write(in.to_rows, row) += std::conj(z) * read(in.v, column);
      if (in.to_columns) write(in.to_columns, column) += z * read(in.u, row);
    }
  }
}

template <class T>
void pass_own_cells(const Pattern& pattern, const Pass<T>& in) {
  pattern.for_each_tile(in.to_columns != nullptr, [&](std::span<const Segment> tile) {
    if constexpr (is_complex<T>) {
      pass_complex(pattern, tile, in);
    } else {
      simd::pass(tile,
                 simd::Operands<T>{in.width, record_size<T>(in.width), pattern.row_of_cell().data(),
                                   in.u, in.v, in.a, in.b, in.given, in.given_scale, in.store,
                                   in.weights, in.to_rows, in.to_columns});
    }
  });
}

template <class T>
Matrix<T> gathered(const Shard& shard, const T* own, Index size) {
  Matrix<T> all(size, shard.starts(Axis::rows).back());
  shard.team().gather(own, shard.starts(Axis::rows, size), all.data());
  return all;
}

/// Calls body(first row, row count) on blocks that stay in the first-level cache when transposed.
template <class Body>
void for_each_row_block(Index rows, Index width, const Body& body) {
  constexpr Index block = 64;
  parallel_for(rows, grain_for(10.0 * block * width) * block, [&](Index begin, Index end) {
    for (Index first = begin; first < end; first += block)
      body(first, std::min(block, end - first));
  });
}

}  // namespace

template <class T>
Matrix<T> to_records(View<ScalarOf<T>> tall, double scale) {
  Matrix<T> records(record_size<T>(tall.cols()), tall.rows());
  for_each_row_block(tall.rows(), tall.cols(), [&](Index first, Index count) {
    const Index stride = records.rows();
    std::fill_n(&records(0, first), stride * count, T{});
    for (Index j = 0; j < tall.cols(); ++j) {
      const auto* from = &tall.coeffRef(first, j);
      T* to = &records(j, first);
#pragma GCC unroll 4
      for (Index i = 0; i < count; ++i) {
        to[i * stride] = static_cast<T>(scale * Eigen::numext::conj(from[i]));
      }
    }
  });
  return records;
}

template <class T>
void add_records(MutableView<ScalarOf<T>> tall, View<T> records, double scale) {
  for_each_row_block(tall.rows(), tall.cols(), [&](Index first, Index count) {
    const Index stride = records.outerStride();
    for (Index j = 0; j < tall.cols(); ++j) {
      const T* from = &records.coeffRef(j, first);
      auto* to = &tall(first, j);
#pragma GCC unroll 4
      for (Index i = 0; i < count; ++i) to[i] += scale * Eigen::numext::conj(from[i * stride]);
    }
  });
}

template <class T>
Matrix<T> gather_rows(const Shard& shard, View<T> own) {
  return shard.is_shared() ? gathered(shard, own.data(), own.rows()) : Matrix<T>(own);
}

template <class T>
void run_pass(const Pattern& pattern, const Pass<T>& in) {
  const Shard& shard = pattern.shard();
  if (!shard.is_shared()) return pass_own_cells(pattern, in);
  const Index size = record_size<T>(in.width);
  const Matrix<T> u = in.u && !in.u_is_gathered ? gathered(shard, in.u, size) : Matrix<T>();
  const Matrix<T> a = in.a ? gathered(shard, in.a, size) : Matrix<T>();
  Matrix<T> sums = Matrix<T>::Zero(size, in.to_rows ? pattern.shape().rows : 0);
  Pass<T> all_rows = in;
  if (u.size() > 0) all_rows.u = u.data();
  if (in.a) all_rows.a = a.data();
  if (in.to_rows) all_rows.to_rows = sums.data();
  pass_own_cells(pattern, all_rows);
  if (in.to_rows) shard.team().scatter_add(sums.data(), shard.starts(Axis::rows, size), in.to_rows);
}

template <Scalar S>
Vector<S> sample_product(const Pattern& pattern, View<S> left, View<S> right) {
  const Matrix<S> u = to_records<S>(left);
  const Matrix<S> b = to_records<S>(right);
  Vector<S> values(pattern.size());
  run_pass<S>(pattern,
              {.width = left.cols(), .u = u.data(), .b = b.data(), .store = values.data()});
  return values;
}

template Matrix<float> to_records<float>(View<double>, double);
template Matrix<double> to_records<double>(View<double>, double);
template Matrix<Complex> to_records<Complex>(View<Complex>, double);
template void add_records<float>(MutableView<double>, View<float>, double);
template void add_records<double>(MutableView<double>, View<double>, double);
template void add_records<Complex>(MutableView<Complex>, View<Complex>, double);
template Matrix<float> gather_rows<float>(const Shard&, View<float>);
template Matrix<double> gather_rows<double>(const Shard&, View<double>);
template Matrix<Complex> gather_rows<Complex>(const Shard&, View<Complex>);
template void run_pass(const Pattern&, const Pass<float>&);
template void run_pass(const Pattern&, const Pass<double>&);
template void run_pass(const Pattern&, const Pass<Complex>&);
template Vector<double> sample_product(const Pattern&, View<double>, View<double>);
template Vector<Complex> sample_product(const Pattern&, View<Complex>, View<Complex>);

}  // namespace irls
