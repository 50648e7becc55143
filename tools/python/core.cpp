// The compiled part of the Python package.
#include <pybind11/functional.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "irls/app/filling.hpp"
#include "irls/app/fitting.hpp"
#include "irls/app/summary.hpp"
#include "irls/base/interrupt.hpp"
#include "irls/base/parallel.hpp"
#include "irls/irls.hpp"
#include "irls/job/curve.hpp"
#include "irls/kit/start_search.hpp"
#include "python_curve.hpp"
#include "python_maps.hpp"

namespace py = pybind11;
using namespace irls;
using namespace irls::python;

namespace {

Cells cells_inside(Shape shape, const py::bytes& rows, const py::bytes& cols) {
  Cells cells{from_bytes<std::int32_t>(rows), from_bytes<std::int32_t>(cols)};
  if (cells.row.size() != cells.col.size()) throw Error("rows and columns differ in length");
  for (Index k = 0; k < cells.size(); ++k) {
    if (cells.row[k] < 0 || cells.row[k] >= shape.rows || cells.col[k] < 0 ||
        cells.col[k] >= shape.cols) {
      throw Error("the cell ({}, {}) is outside the {} x {} matrix", cells.row[k], cells.col[k],
                  shape.rows, shape.cols);
    }
  }
  return cells;
}

Observations make_entries(Index rows, Index cols, const py::bytes& row, const py::bytes& col,
                          const Parts& values) {
  Observations entries{{rows, cols}, cells_inside({rows, cols}, row, col), to_core(values)};
  if (entries.values.size() != entries.cells.size())
    throw Error("cells and values differ in length");
  return entries;
}

/// A column of a frame: its name, its place and its cells.
using Texts = std::vector<std::tuple<std::string, Index, std::vector<std::optional<std::string>>>>;

MatrixFile make_table(const Observations& entries, std::vector<std::string> columns,
                      const Texts& texts) {
  const DataKind kind = columns.empty() ? DataKind::matrix : DataKind::table;
  MatrixFile file{.observed = std::make_shared<Observations>(entries),
                  .column_names = std::move(columns),
                  .kind = kind};
  if (texts.empty()) return file;
  std::vector<TextColumn> readers;
  for (const auto& [name, field, cells] : texts)
    readers.push_back({name, field, [&column = cells](Index row) { return column.at(row); }});
  file.side = std::make_shared<SideColumns>(find_side_columns(file, readers));
  return file;
}

/// The numbers, and each category's place, levels and codes.
py::tuple table_parts(const MatrixSource& values, const std::vector<Category>& categories) {
  py::list filled;
  for (const Category& category : categories)
    filled.append(py::make_tuple(category.field, category.levels, category.codes));
  return py::make_tuple(to_python(values.rows(0, values.shape().rows)), filled);
}

struct Solved {
  Filling filling(bool round) const {
    if (!job->source) throw Error("this solve was not of a matrix with holes");
    return {*job, solution, selection, round};
  }

  Solution solution;
  Value summary;
  std::shared_ptr<const Job> job;
  std::optional<Selection> selection;
};

struct Run {
  Solved finish(const CompletionPlan& plan) {
    const std::shared_ptr<const Job> job = Job::prepare(plan.config, registry, inputs);
    Solved solved{job->solve(progress), {}, job, plan.selection};
    solved.summary = summarise(*job, solved.solution, plan.selection);
    solved.summary.member("config") = to_toml(job->config);
    solved.summary.member("cleans_data") = job->cleans_data();
    return solved;
  }

  Registry registry;
  Inputs inputs;
  Observer progress;
  std::shared_ptr<std::atomic<bool>> interrupted = std::make_shared<std::atomic<bool>>(false);
};

using python::to_python;

py::object to_python(const Value& value) {
  if (const auto* flag = value.get<bool>()) return py::cast(*flag);
  if (const auto* integer = value.get<std::int64_t>()) return py::cast(*integer);
  if (const auto* number = value.get<double>()) return py::cast(*number);
  if (const auto* text = value.get<std::string>()) return py::cast(*text);
  if (value.get<Value::List>()) {
    py::list items;
    for (const Value& item : value.list()) items.append(to_python(item));
    return items;
  }
  py::dict members;
  for (const auto& [key, member] : value.table()) members[key.c_str()] = to_python(member);
  return members;
}

py::object summary_of(const Solved& solved) {
  py::object summary = to_python(solved.summary);
  summary["diagnostics"] = solved.solution.summary.diagnostics;
  return summary;
}

void bind_curves(py::module_& module, py::class_<Run>& run_class) {
  py::class_<PythonCurve, std::shared_ptr<PythonCurve>>(module, "Curve")
      .def(py::init([](py::handle function, std::vector<std::string> names,
                       const std::vector<double>& start, const Parts& y,
                       const std::vector<double>& low, const std::vector<double>& high,
                       const Parts& sigma, bool is_absolute) {
        return std::make_shared<PythonCurve>(
            function, std::move(names), as_vector(start), as_vector(to_core(y).real),
            FitTraits{as_vector(low), as_vector(high), as_vector(to_core(sigma).real),
                      is_absolute});
      }))
      .def("find_start",
           [](const PythonCurve& curve, const Parts& columns, const std::string& outliers) {
             const RealVector all = as_vector(to_core(columns).real);
             const py::gil_scoped_release released;
             const ThreadLimit alone(1);
             const RealVector start =
                 find_start(curve, all.reshaped(curve.size(), all.size() / curve.size()),
                            outliers_named(outliers));
             return std::vector<double>(start.begin(), start.end());
           })
      .def("errors", [](const PythonCurve& curve, const std::vector<double>& covariance) {
        const Index count = curve.start().size();
        return to_python(to_numbers(
            curve_errors(curve, curve.start(), as_vector(covariance).reshaped(count, count))));
      });
  module.def("interval_factor", interval_factor);
  module.def("fit_config", [](std::string loss, std::optional<double> quantile,
                              std::optional<double> scale, bool graduated) {
    return to_python(fit_config({std::move(loss), quantile, scale, graduated}));
  });
  module.def("formula_operator",
             [](const std::string& data, const std::string& formula, const std::string& outliers) {
               return to_python(formula_operator(data, formula, outliers));
             });
  run_class.def("add_curve", [](Run& run, const std::string& name,
                                const std::shared_ptr<PythonCurve>& curve) {
    run.registry.add({{name},
                      Kind::measurement_operator,
                      [curve](const Parameters&) { return std::make_shared<PythonCurve>(*curve); },
                      nullptr});
  });
}

void bind_run(py::module_& module) {
  using Released = py::call_guard<py::gil_scoped_release>;
  py::class_<Run> run_class(module, "Run");
  bind_curves(module, run_class);
  run_class
      .def(py::init([](const std::vector<std::string>& folders,
                       const std::function<bool(Index, double)>& progress) {
        return Run{Registry::standard({folders.begin(), folders.end()}),
                   {},
                   [progress](const Progress& now) { return progress(now.iteration, now.change); }};
      }))
      .def("interrupt", [](Run& run) { *run.interrupted = true; })
      .def("add_array",
           [](Run& run, const std::string& name, std::vector<Index> shape, const Parts& values) {
             run.inputs.provide(name, Array{std::move(shape), to_core(values)});
           })
      .def("add_entries",
           [](Run& run, const std::string& name, const Observations& entries,
              std::vector<std::string> columns, const Texts& texts) {
             run.inputs.provide(name, make_table(entries, std::move(columns), texts));
           })
      .def("add_sparse",
           [](Run& run, const std::string& name, const Observations& entries) {
             run.inputs.provide_sparse(name, entries);
           })
      .def("add_transform",
           [](Run& run, const std::string& name, Index rows, Index cols, Index unknowns,
              bool complex, py::handle forward, py::handle backward) {
             const Maps maps{forward, backward};
             run.registry.add(
                 {{name},
                  Kind::transform,
                  complex ? nullptr : transform_factory<double>({rows, cols}, unknowns, maps),
                  transform_factory<Complex>({rows, cols}, unknowns, maps)});
           })
      .def("add_operator",
           [](Run& run, const std::string& name, Index rows, Index cols, bool complex,
              py::handle forward, py::handle backward) {
             run.registry.add(
                 {{name, "", {measurements_parameter()}},
                  Kind::measurement_operator,
                  complex ? nullptr : operator_factory<double>({rows, cols}, {forward, backward}),
                  operator_factory<Complex>({rows, cols}, {forward, backward})});
           })
      .def(
          "solve",
          [](Run& run, const std::string& toml, int threads) {
            const ThreadLimit limit(threads);
            const InterruptScope scope(run.interrupted.get());
            return run.finish({parse_config(toml)});
          },
          Released())
      .def(
          "complete",
          [](Run& run, const std::string& name, std::optional<std::string> preset,
             std::optional<Index> rank, std::optional<double> lambda, std::optional<double> noise,
             std::vector<std::string> settings, int threads, std::optional<bool> series,
             bool scores) {
            const ThreadLimit limit(threads);
            const InterruptScope scope(run.interrupted.get());
            CompletionOptions options{std::move(preset), rank, lambda, noise, std::move(settings)};
            options.series = series;
            options.scores_columns = scores;
            options.poll = [&] {
              if (!run.progress({})) throw Error("cancelled");
            };
            return run.finish(plan_completion(name, options, run.registry, run.inputs));
          },
          Released());
}

void bind_results(py::module_& module) {
  py::class_<Solved>(module, "Solved")
      .def("summary", summary_of)
      .def("shape",
           [](const Solved& solved) {
             return std::pair(solved.solution.estimate->shape().rows,
                              solved.solution.estimate->shape().cols);
           })
      .def("values",
           [](const Solved& solved, bool outliers) -> std::optional<Parts> {
             const auto& matrix = outliers ? solved.solution.outliers : solved.solution.estimate;
             return matrix ? std::optional(to_python(matrix->rows(0, matrix->shape().rows)))
                           : std::nullopt;
           })
      .def("filled",
           [](const Solved& solved, bool round) {
             const Filling filling = solved.filling(round);
             return table_parts(*filling.values(false), filling.categories());
           })
      .def("bound",
           [](const Solved& solved, double level, bool upper, bool round) {
             const Filling filling = solved.filling(round);
             return table_parts(*filling.bound(level, upper, false), filling.categories());
           })
      .def("draw",
           [](const Solved& solved, Index number, bool round) {
             const Filling::Draw draw = solved.filling(round).draw(number, false);
             return table_parts(*draw.values, draw.categories);
           })
      .def("table",
           [](const Solved& solved) {
             return solved.solution.regression ? solved.solution.regression->table() : "";
           })
      .def("fills_empty_columns",
           [](const Solved& solved) { return fills_empty_columns(solved.job->config); })
      .def("model", [](const Solved& solved) { return solved.solution.estimate->model(); });

  py::class_<StoredModel>(module, "Model")
      .def(py::init([](const py::bytes& bytes) { return decode_model(std::string_view(bytes)); }))
      .def(py::init([](const std::string& path) { return load_model(path); }))
      .def("to_bytes", [](const StoredModel& model) { return py::bytes(encode_model(model)); })
      .def("save",
           [](const StoredModel& model, const std::string& path) { save_model(path, model); })
      .def("predict",
           [](const StoredModel& model, const py::bytes& rows, const py::bytes& cols) {
             return to_python(predict(model, cells_inside(model.shape, rows, cols)));
           })
      .def("predict_curve",
           [](const StoredModel& model, const Observations& rows, std::vector<std::string> names,
              std::optional<double> level) {
             if (!model.formula) throw Error("this is not the model of a formula");
             py::dict columns;
             for (const auto& [name, values] :
                  predict_curve(*model.formula, make_table(rows, std::move(names), {}), level,
                                Registry::standard()))
               columns[name.c_str()] = to_python(to_numbers(values));
             return columns;
           })
      .def("fill_rows", [](const StoredModel& model, const Observations& rows) {
        return to_python(fill_rows(model, rows));
      });
}

}  // namespace

PYBIND11_MODULE(_core, module) {
  py::register_exception<Error>(module, "Error", PyExc_ValueError);
  module.attr("version") = version();
  py::class_<Observations>(module, "Entries").def(py::init(&make_entries));
  bind_results(module);
  bind_run(module);
}
