// The arrays, tables and linear maps that a config names.
#include "bindings.hpp"
#include "entries.hpp"
#include "python_maps.hpp"

namespace irls::python {
namespace {

/// The stable ABI of 3.10 has no buffers, and bytes would be a second copy.
const double* doubles_at(std::intptr_t address) {
  return reinterpret_cast<const double*>(address);  // NOLINT(performance-no-int-to-ptr)
}

Entries listed_entries(Shape shape, const Bytes& row, const Bytes& col, const Parts& values) {
  Observations entries{shape, cells_inside(shape, row, col), to_core(values)};
  if (entries.values.size() != entries.cells.size())
    throw Error("cells and values differ in length");
  return {std::make_shared<Observations>(std::move(entries))};
}

/// The cells of a NumPy array in C's order that are not NaN.
Entries known_entries(const Axes& axes, const double* values, bool complex) {
  const Shape shape{axes.lengths.front(),
                    Axes{{axes.lengths.begin() + 1, axes.lengths.end()}}.size()};
  if (!std::in_range<std::int32_t>(std::max(shape.rows, shape.cols)))
    throw Error(
        "the array of {} is too large: its first axis, and its later ones together, may "
        "each have up to 2^31 cells",
        axes.text());
  const Index width = complex ? 2 : 1;
  const auto is_known = [&](Index k) {
    return !std::isnan(values[width * k]) && !std::isnan(values[width * k + width - 1]);
  };
  Index count = 0;
  for (Index k = 0; k < shape.size(); ++k) count += is_known(k) ? 1 : 0;
  const auto entries = std::make_shared<Observations>(Observations{shape});
  entries->cells.row.reserve(count);
  entries->cells.col.reserve(count);
  entries->values.real.reserve(count);
  entries->values.imag.reserve(complex ? count : 0);
  for (std::int32_t row = 0; row < shape.rows; ++row) {
    for (std::int32_t col = 0; col < shape.cols; ++col) {
      const Index k = row * shape.cols + col;
      if (!is_known(k)) continue;
      entries->cells.row.push_back(row);
      entries->cells.col.push_back(col);
      entries->values.real.push_back(values[width * k]);
      if (complex) entries->values.imag.push_back(values[2 * k + 1]);
    }
  }
  return {entries, axes.count() > 2 ? axes : Axes()};
}

void bind_maps(Class<Run> runs) {
  runs.method("add_transform",
              [](Run& run, const std::string& name, const std::vector<Index>& shape, Index unknowns,
                 bool complex, const Object& forward, const Object& backward) {
                const Maps maps{forward.get(), backward.get()};
                run.registry->add(
                    {{name},
                     Kind::transform,
                     complex ? nullptr : transform_factory<double>({shape}, unknowns, maps),
                     transform_factory<Complex>({shape}, unknowns, maps)});
              })
      .method("add_operator", [](Run& run, const std::string& name, Index rows, Index cols,
                                 bool complex, const Object& forward, const Object& backward) {
        run.registry->add(
            {{name, "", {measurements_parameter()}},
             Kind::measurement_operator,
             complex ? nullptr
                     : operator_factory<double>({rows, cols}, {forward.get(), backward.get()}),
             operator_factory<Complex>({rows, cols}, {forward.get(), backward.get()})});
      });
}

}  // namespace

void bind_data(Module& binding, Class<Run> runs) {
  binding.bind<Entries>("irls._core.Entries", [](Index rows, Index cols, const Bytes& row,
                                                 const Bytes& col, const Parts& values) {
    return listed_entries({rows, cols}, row, col, values);
  });
  binding.function("known_entries",
                   [](std::vector<Index> shape, std::intptr_t address, bool complex) {
                     return known_entries({std::move(shape)}, doubles_at(address), complex);
                   });
  runs.method("add_array",
              [](Run& run, const std::string& name, std::vector<Index> shape, const Parts& values) {
                run.inputs.provide(name, Array{std::move(shape), to_core(values)});
              })
      .method("add_reals",
              [](Run& run, const std::string& name, std::vector<Index> shape, std::intptr_t address,
                 Index count) {
                run.inputs.provide(name,
                                   Array{std::move(shape), {copy_of(doubles_at(address), count)}});
              })
      .method("add_entries",
              [](Run& run, const std::string& name, const Entries& entries,
                 std::vector<std::string> columns, const Texts& texts, const Roles& roles) {
                run.inputs.provide(name,
                                   make_table(entries, std::move(columns), texts, false, roles));
              })
      .method("add_table",
              [](Run& run, const std::string& name, const Entries& entries,
                 std::vector<std::string> columns, const Texts& texts) {
                run.inputs.provide(name, make_table(entries, std::move(columns), texts, true));
              })
      .method("add_sparse", [](Run& run, const std::string& name, const Entries& entries) {
        run.inputs.provide_sparse(name, *entries.observed);
      });
  bind_maps(runs);
}

}  // namespace irls::python
