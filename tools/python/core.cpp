// The compiled part of the Python package.
#include "binding/module.hpp"
#include "irls/app/check.hpp"
#include "irls/app/experiments.hpp"
#include "irls/app/fitting.hpp"
#include "irls/base/parallel.hpp"
#include "irls/config/compose.hpp"
#include "irls/irls.hpp"
#include "irls/job/curve.hpp"
#include "irls/kit/start_search.hpp"
#include "python_curve.hpp"
#include "python_maps.hpp"
#include "python_plugins.hpp"
#include "run.hpp"

using namespace irls;
using namespace irls::python;

namespace {

Cells cells_inside(Shape shape, const Bytes& rows, const Bytes& cols) {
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

Observations make_entries(Shape shape, const Bytes& row, const Bytes& col, const Parts& values) {
  Observations entries{shape, cells_inside(shape, row, col), to_core(values)};
  if (entries.values.size() != entries.cells.size())
    throw Error("cells and values differ in length");
  return entries;
}

/// A column of a frame: its name, its place and its cells.
using Texts = std::vector<std::tuple<std::string, Index, std::vector<std::optional<std::string>>>>;

/// For a formula, it keeps each column of text, and does not look for categories and times.
MatrixFile make_table(const Observations& entries, std::vector<std::string> columns,
                      const Texts& texts, bool is_for_formula = false) {
  const DataKind kind = columns.empty() ? DataKind::matrix : DataKind::table;
  MatrixFile file{.observed = std::make_shared<Observations>(entries),
                  .column_names = std::move(columns),
                  .kind = kind};
  if (texts.empty()) return file;
  std::vector<TextColumn> readers;
  for (const auto& [name, field, cells] : texts)
    readers.push_back({name, field, [&column = cells](Index row) { return column.at(row); }});
  file.texts = std::make_shared<std::vector<CodedText>>(code_texts(readers, entries.shape.rows));
  if (!is_for_formula) file.side = std::make_shared<SideColumns>(find_side_columns(file, readers));
  return file;
}

/// The numbers, and each category's place, levels and codes.
Object table_parts(const MatrixSource& values, const std::vector<Category>& categories) {
  std::vector<Object> filled;
  filled.reserve(categories.size());
  for (const Category& category : categories)
    filled.push_back(pack(category.field, category.levels, category.codes));
  return pack(to_python(values.rows(0, values.shape().rows)), filled);
}

Object plain_object(const Value& value) {
  if (const auto* flag = value.get<bool>()) return to_object(*flag);
  if (const auto* integer = value.get<std::int64_t>()) return to_object(*integer);
  if (const auto* number = value.get<double>()) return to_object(*number);
  if (const auto* text = value.get<std::string>()) return to_object(*text);
  if (!value.get<Value::List>()) return to_dict(value.table(), plain_object);
  std::vector<Object> items;
  for (const Value& item : value.list()) items.push_back(plain_object(item));
  return to_object(items);
}

Object summary_of(const Solved& solved) {
  Object summary = plain_object(solved.summary);
  const Object diagnostics = to_dict(solved.solution.summary.diagnostics, std::identity());
  checked(PyDict_SetItemString(summary.get(), "diagnostics", diagnostics.get()));
  return summary;
}

void bind_curves(Module& binding) {
  binding
      .bind<PythonCurve>(
          "irls._core.Curve",
          [](const Object& function, std::vector<std::string> names,
             const std::vector<double>& start, const Parts& y, const std::vector<double>& low,
             const std::vector<double>& high, const Parts& sigma, bool is_absolute) {
            return PythonCurve(function.get(), std::move(names), as_vector(start),
                               as_vector(to_core(y).real),
                               FitTraits{as_vector(low), as_vector(high),
                                         as_vector(to_core(sigma).real), is_absolute});
          })
      .method("find_start",
              [](const PythonCurve& curve, const Parts& columns, const std::string& outliers) {
                const RealVector all = as_vector(to_core(columns).real);
                const Unlocked unlocked;
                const ThreadLimit alone(1);
                const RealVector start =
                    find_start(curve, all.reshaped(curve.size(), all.size() / curve.size()),
                               outliers_named(outliers));
                return std::vector<double>(start.begin(), start.end());
              })
      .method("errors", [](const PythonCurve& curve, const std::vector<double>& covariance) {
        const Index count = curve.start().size();
        return to_python(to_numbers(
            curve_errors(curve, curve.start(), as_vector(covariance).reshaped(count, count))));
      });
  binding.function("interval_factor",
                   [](double level, double freedom) { return interval_factor(level, freedom); });
  binding.function("fit_config", [](std::string loss, std::optional<double> quantile,
                                    std::optional<double> scale, bool graduated, std::string family,
                                    std::string link, bool firth, std::string penalty,
                                    std::optional<double> lambda, std::string errors) {
    return plain_object(
        fit_config({std::move(loss), quantile, scale, graduated, std::move(family), std::move(link),
                    firth, std::move(penalty), lambda, std::move(errors)}));
  });
  binding.function("formula_operator", [](const std::string& data, const std::string& formula,
                                          const std::string& outliers) {
    return plain_object(formula_operator(data, formula, outliers));
  });
}

Run make_run(const std::vector<std::string>& folders, const Object& progress) {
  // The solver may copy the observer without the lock, so the copies share one reference.
  return {std::make_shared<Registry>(Registry::standard({folders.begin(), folders.end()})),
          {},
          [function = std::make_shared<Object>(progress)](const Progress& now) {
            const Locked locked;
            return invoke_python<bool>(function->get(), now.iteration, now.change);
          }};
}

void bind_plugins(Class<Run> runs) {
  runs.method("add_regulariser",
              [](Run& run, const std::string& name, const Object& penalty, const Object& weight,
                 int structure, double exponent, bool is_flat, bool is_convex, bool has_limit,
                 double factor) {
                run.registry->add(python_plugin<PythonRegulariser>(
                    name, penalty.get(), weight.get(),
                    PenaltyTraits{static_cast<Structure>(structure), exponent, is_flat, is_convex,
                                  has_limit, factor}));
              })
      .method("add_smoothing",
              [](Run& run, const std::string& name, const Object& next, std::optional<Index> order,
                 bool reads_all, bool falls_to_zero, double floor) {
                run.registry->add(python_plugin<PythonSmoothing>(
                    name, next.get(), RuleTraits{order, reads_all, falls_to_zero, floor}));
              })
      .method(
          "add_mean",
          [](Run& run, const std::string& name, const Object& mean, bool is_left, bool is_right) {
            std::optional<Axis> separable;
            if (is_left || is_right) separable = is_left ? Axis::columns : Axis::rows;
            run.registry->add(python_plugin<PythonMean<double>, PythonMean<Complex>>(
                name, mean.get(), separable));
          })
      .method("add_loss",
              [](Run& run, const std::string& name, const Object& function, double low, double high,
                 bool has_dispersion) {
                run.registry->add(python_plugin<PythonLoss>(name, function.get(),
                                                            LossTraits{low, high, has_dispersion}));
              })
      .method("add_check",
              [](Run& run, const std::string& name, const Object& examine) {
                run.registry->add(
                    python_plugin<PythonCheck<double>, PythonCheck<Complex>>(name, examine.get()));
              })
      .method("check", [](Run& run, const std::string& name) {
        std::vector<std::pair<std::string, std::string>> all;
        const auto findings = run.unlocked(
            0, [&] { return check_plugin(*run.registry->named(name).front(), {}, *run.registry); });
        all.reserve(findings.size());
        for (const auto& [check, fault] : findings) all.emplace_back(check, fault);
        return all;
      });
}

void bind_data(Class<Run> runs) {
  runs.method("add_curve",
              [](Run& run, const std::string& name, const PythonCurve& curve) {
                run.registry->add(
                    {{name},
                     Kind::measurement_operator,
                     [curve](const Parameters&) { return std::make_shared<PythonCurve>(curve); },
                     nullptr});
              })

      .method("add_array",
              [](Run& run, const std::string& name, std::vector<Index> shape, const Parts& values) {
                run.inputs.provide(name, Array{std::move(shape), to_core(values)});
              })
      .method("add_reals",
              [](Run& run, const std::string& name, std::vector<Index> shape, std::intptr_t address,
                 Index count) {
                // The stable ABI of 3.10 has no buffers, and bytes would be a second copy.
                const auto* first =
                    reinterpret_cast<const double*>(address);  // NOLINT(performance-no-int-to-ptr)
                run.inputs.provide(name, Array{std::move(shape), {copy_of(first, count)}});
              })
      .method("add_entries",
              [](Run& run, const std::string& name, const Observations& entries,
                 std::vector<std::string> columns, const Texts& texts) {
                run.inputs.provide(name, make_table(entries, std::move(columns), texts));
              })
      .method("add_table",
              [](Run& run, const std::string& name, const Observations& entries,
                 std::vector<std::string> columns, const Texts& texts) {
                run.inputs.provide(name, make_table(entries, std::move(columns), texts, true));
              })
      .method("groups_in",
              [](Run& run, const std::string& name, const std::string& column) {
                return groups_in(name, column, run.inputs);
              })
      .method("predict_curve",
              [](const Run& run, const StoredModel& model, const Observations& rows,
                 std::vector<std::string> names, const Texts& texts, std::optional<double> level) {
                if (!model.formula) throw Error("this is not the model of a formula");
                return to_dict(
                    predict_curve(*model.formula, make_table(rows, std::move(names), texts, true),
                                  level, *run.registry),
                    [](const auto& values) { return to_python(to_numbers(values)); });
              })
      .method("add_sparse",
              [](Run& run, const std::string& name, const Observations& entries) {
                run.inputs.provide_sparse(name, entries);
              })
      .method("add_transform",
              [](Run& run, const std::string& name, Index rows, Index cols, Index unknowns,
                 bool complex, const Object& forward, const Object& backward) {
                const Maps maps{forward.get(), backward.get()};
                run.registry->add(
                    {{name},
                     Kind::transform,
                     complex ? nullptr : transform_factory<double>({rows, cols}, unknowns, maps),
                     transform_factory<Complex>({rows, cols}, unknowns, maps)});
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

Value config_of(const std::string& toml, const std::vector<std::string>& settings) {
  Value config = parse_config(toml);
  if (!settings.empty()) config = expand_preset(std::move(config));
  for (const std::string& setting : settings) apply_setting(config, setting);
  return config;
}

void bind_solving(Class<Run> runs) {
  runs.method("interrupt", [](Run& run, bool wanted) { *run.interrupted = wanted; })
      .method("copy", [](const Run& run) { return run; })
      .method("set_callback",
              [](Run& run, const Object& callback) { run.callback = callback.get(); })
      .method("start_warm", [](Run& run) { run.warm.emplace(); })
      .method("keep_operators",
              [](Run& run, const std::string& toml, const std::vector<std::string>& settings) {
                run.unlocked(0, [&] {
                  keep_operators(config_of(toml, settings), *run.registry, run.inputs);
                });
              })
      .method("solve",
              [](Run& run, const std::string& toml, const std::vector<std::string>& settings,
                 int threads) {
                return run.unlocked(threads,
                                    [&] { return run.finish({config_of(toml, settings)}, true); });
              })
      .method("explain",
              [](Run& run, const std::string& toml) {
                return run.unlocked(0, [&] {
                  const auto job = Job::prepare(parse_config(toml), *run.registry, run.inputs, {},
                                                {}, run.progress);
                  return std::pair(job->explain(), job->warnings);
                });
              })
      .method("sweep",
              [](Run& run, const std::string& toml, int threads) {
                const SweepResult result = run.unlocked(threads, [&] {
                  return run_experiments(parse_config(toml), {}, *run.registry, [&](Index, Index) {
                    if (*run.interrupted) throw Interrupted();
                  });
                });
                std::vector<std::string> lines;
                for (const GridPoint& point : result.points)
                  lines.push_back(result.name_of(point) + (result.grid.empty() ? "" : ": ") +
                                  point.describe(result.threshold()));
                return std::tuple(result.to_csv(), result.to_svg(), lines);
              })
      .method("complete", [](Run& run, const std::string& name, std::optional<std::string> preset,
                             std::optional<Index> rank, std::optional<double> lambda,
                             std::optional<double> noise, std::vector<std::string> settings,
                             int threads, std::optional<bool> series, bool scores) {
        CompletionOptions options{std::move(preset), rank, lambda, noise, std::move(settings)};
        options.series = series;
        options.scores_columns = scores;
        options.poll = [&] {
          if (!run.progress({})) throw Error("cancelled");
        };
        // The objective would add a pass over the entries to the two of an iteration.
        return run.unlocked(threads, [&] {
          return run.finish(plan_completion(name, options, *run.registry, run.inputs), false);
        });
      });
}

void bind_run(Module& binding) {
  binding.bind<Loan>("irls._core.Loan")
      .method("read", [](const Loan& loan, const std::string& name) { return loan.read(name); });
  const Class<Run> runs = binding.bind<Run>(
      "irls._core.Run", [](const std::vector<std::string>& folders, const Object& progress) {
        return make_run(folders, progress);
      });
  bind_data(runs);
  bind_plugins(runs);
  bind_solving(runs);
}

void bind_results(Module& binding) {
  binding.bind<Solved>("irls._core.Solved")
      .method("summary", [](const Solved& solved) { return summary_of(solved); })
      .method(
          "history",
          [](const Solved& solved) {
            std::vector<Object> rows;
            for (const Progress& now : solved.solution.summary.history) {
              const auto known = solved.objectives.find(now.iteration);
              rows.push_back(pack(now.iteration, now.change, now.epsilons,
                                  known == solved.objectives.end() ? std::nan("") : known->second,
                                  now.active, now.inner_iterations, now.seconds));
            }
            return rows;
          })
      .method("components",
              [](const Solved& solved) {
                return components_object(*solved.job, solved.solution.components);
              })
      .method("shape",
              [](const Solved& solved) {
                return std::pair(solved.solution.estimate->shape().rows,
                                 solved.solution.estimate->shape().cols);
              })
      .method("values",
              [](const Solved& solved, bool outliers) -> std::optional<Parts> {
                const auto& matrix = outliers ? solved.solution.outliers : solved.solution.estimate;
                return matrix ? std::optional(to_python(matrix->rows(0, matrix->shape().rows)))
                              : std::nullopt;
              })
      .method("filled",
              [](const Solved& solved, bool round) {
                const Filling filling = solved.filling(round);
                return table_parts(*filling.values(false), filling.categories());
              })
      .method("bound",
              [](const Solved& solved, double level, bool upper, bool round) {
                const Filling filling = solved.filling(round);
                return table_parts(*filling.bound(level, upper, false), filling.categories());
              })
      .method("draw",
              [](const Solved& solved, Index number, bool round) {
                const Filling::Draw draw = solved.filling(round).draw(number, false);
                return table_parts(*draw.values, draw.categories);
              })
      .method("table",
              [](const Solved& solved) {
                return solved.solution.regression ? solved.solution.regression->table() : "";
              })
      .method("covariance",
              [](const Solved& solved) {
                const auto& fit = solved.solution.regression;
                return to_python(
                    to_numbers(fit ? RealVector(fit->covariance.reshaped()) : RealVector()));
              })
      .method("fills_empty_columns",
              [](const Solved& solved) { return fills_empty_columns(solved.job->config); })
      .method("model", [](const Solved& solved) { return solved.solution.estimate->model(); });

  binding
      .bind<StoredModel>("irls._core.Model",
                         [](const Object& source) {
                           return PyBytes_Check(source.get())
                                      ? decode_model(Bytes{source}.view())
                                      : load_model(from_object<std::string>(source.get()));
                         })
      .method("to_bytes", [](const StoredModel& model) { return Bytes::of(encode_model(model)); })
      .method("save",
              [](const StoredModel& model, const std::string& path) { save_model(path, model); })
      .method("predict",
              [](const StoredModel& model, const Bytes& rows, const Bytes& cols) {
                return to_python(predict(model, cells_inside(model.shape, rows, cols)));
              })

      .method("fill_rows", [](const StoredModel& model, const Observations& rows) {
        return to_python(fill_rows(model, rows));
      });
}

}  // namespace

// NOLINTNEXTLINE(bugprone-reserved-identifier, readability-identifier-naming): Python's name.
PyMODINIT_FUNC PyInit__core() {
  return at_boundary([] {
    static PyModuleDef definition{PyModuleDef_HEAD_INIT, "_core", nullptr, -1};
    Module binding(definition);
    error_class = Object(PyErr_NewExceptionWithDoc(
                             "irls._core.Error",
                             "Bad input. It is a ValueError, and its message names the cause.",
                             PyExc_ValueError, nullptr))
                      .release();
    binding.add("Error", Object::shared(error_class));
    binding.add("version", to_object(std::string(version())));
    binding.function("write_text", [](const std::string& path, const std::string& text) {
      write_text(path, text);
    });
    binding.bind<Observations>("irls._core.Entries", [](Index rows, Index cols, const Bytes& row,
                                                        const Bytes& col, const Parts& values) {
      return make_entries({rows, cols}, row, col, values);
    });
    bind_results(binding);
    bind_curves(binding);
    bind_run(binding);
    return binding.object();
  });
}
