// A StoredModel as the arrays of an .npz archive.
#include <array>
#include <cmath>

#include "base/naming.hpp"
#include "io/numpy/array_reader.hpp"
#include "io/numpy/npy.hpp"
#include "io/numpy/npz.hpp"
#include "io/text/input.hpp"
#include "job/stored/array_model.hpp"
#include "job/stored/checks.hpp"
#include "job/stored/mixture_arrays.hpp"

namespace irls {
namespace files {
namespace {

/// Version 2 adds the mixtures, 3 the formula, 4 its loss, its coding and linear formulas, and 5
/// arrays. A model is written as the oldest that holds it.
constexpr std::int32_t format_version = 5;

std::int32_t version_for(const StoredModel& model) {
  if (model.axes.count() > 2) return 5;
  if (!model.formula) return model.mixtures.empty() ? 1 : 2;
  return model.formula->is_linear || !model.formula->coding.empty() || !model.formula->loss.empty()
             ? 4
             : 3;
}

void add_coding_arrays(const StoredFormula& formula, npz::Arrays& arrays) {
  arrays["formula_kind"] = npy::encode(
      std::vector<std::string>{formula.is_linear ? "linear" : "nonlinear", formula.loss});
  if (formula.coding.empty()) return;
  std::vector<std::string> names;
  Numbers values;
  for (const auto& [name, value] : formula.coding) {
    names.push_back(name);
    values.real.push_back(value);
  }
  arrays["formula_coding_names"] = npy::encode(names);
  arrays["formula_coding_values"] = npy::encode({values.size()}, values);
}

void take_coding_arrays(const ArrayReader& arrays, StoredFormula& formula) {
  const std::vector<std::string> kind = arrays.optional_strings("formula_kind");
  if (kind.size() != 2)
    throw Error("'formula_kind' should have 2 values, but it has {}", kind.size());
  formula.is_linear = kind[0] == "linear";
  formula.loss = kind[1];
  if (!arrays.has_any("formula_coding_")) return;
  const std::vector<std::string> names = arrays.optional_strings("formula_coding_names");
  for (const double value : arrays.reals("formula_coding_values", names.size()))
    formula.coding.emplace_back(names[formula.coding.size()], value);
}

void add_formula_arrays(const StoredFormula& formula, npz::Arrays& arrays) {
  const Index count = std::ssize(formula.values);
  arrays["formula_texts"] = npy::encode(std::vector{formula.model, formula.sigma});
  arrays["formula_names"] = npy::encode(formula.names);
  arrays["formula_values"] = npy::encode({count}, Numbers{formula.values});
  arrays["formula_covariance"] =
      npy::encode({formula.covariance.empty() ? 0 : count, count}, Numbers{formula.covariance});
  arrays["formula_noise"] = npy::encode({2}, Numbers{{formula.noise, formula.degrees_of_freedom}});
}

StoredFormula formula_in(const ArrayReader& arrays) {
  const std::vector<std::string> texts = arrays.optional_strings("formula_texts");
  const std::vector<std::string> names = arrays.optional_strings("formula_names");
  const std::vector<double> covariance = arrays.array("formula_covariance").values.real;
  const std::vector<double> noise = arrays.reals("formula_noise", 2);
  if (texts.size() != 2 || names.empty() ||
      (!covariance.empty() &&
       (covariance.size() != names.size() * names.size() || !(noise[1] >= 1))))
    throw Error("the arrays 'formula_*' do not fit each other");
  return {texts[0],   texts[1], names,   arrays.reals("formula_values", names.size()),
          covariance, noise[0], noise[1]};
}

npz::Arrays to_arrays(const StoredModel& model) {
  const auto [rows, cols] = model.shape;
  const Index rank = std::ssize(model.s);
  const Index corrections = model.correction.size();
  npz::Arrays arrays;
  arrays["format_version"] = npy::encode({}, std::array{version_for(model)});
  if (model.formula && version_for(model) >= 4) add_coding_arrays(*model.formula, arrays);
  if (model.formula) add_formula_arrays(*model.formula, arrays);
  if (!model.mixtures.empty()) add_mixture_arrays(model, arrays);
  arrays["shape"] = npy::encode(
      {2}, std::array{static_cast<std::int32_t>(rows), static_cast<std::int32_t>(cols)});
  arrays["U"] = npy::encode({rows, rank}, model.u.values);
  arrays["s"] = npy::encode({rank}, Numbers{model.s});
  if (model.axes.count() > 2) add_axis_arrays(model, arrays);
  if (!arrays.contains("V")) arrays["V"] = npy::encode({cols, rank}, model.v.values);
  arrays["correction_rows"] = npy::encode({corrections}, model.correction_cells.row);
  arrays["correction_cols"] = npy::encode({corrections}, model.correction_cells.col);
  arrays["correction_values"] = npy::encode({corrections}, model.correction);
  if (!model.row_names.empty()) arrays["row_names"] = npy::encode(model.row_names);
  if (!model.column_names.empty()) arrays["column_names"] = npy::encode(model.column_names);
  const auto add_reals = [&](const char* name, const std::vector<double>& values) {
    arrays[name] = npy::encode({std::ssize(values)}, Numbers{values});
  };
  if (const auto& biases = model.biases) {
    arrays["bias_mean"] = npy::encode({}, Numbers{{biases->mean}});
    add_reals("bias_rows", biases->row);
    add_reals("bias_cols", biases->column);
  }
  if (const Index count = model.rated.size(); count > 0) {
    arrays["rated_rows"] = npy::encode({count}, model.rated.row);
    arrays["rated_cols"] = npy::encode({count}, model.rated.col);
  }
  if (const auto& prior = model.row_prior; prior && !arrays.contains("slice_stiffness")) {
    arrays["prior_centre"] = npy::encode({cols}, prior->centre);
    add_reals("prior_scale", prior->scale);
    arrays["prior_basis"] = npy::encode({cols, std::ssize(prior->stiffness)}, prior->basis.values);
    add_reals("prior_stiffness", prior->stiffness);
    arrays["prior_empty_cols"] =
        npy::encode({std::ssize(prior->empty_columns)}, prior->empty_columns);
  }
  if (std::isfinite(model.bounds.low) || std::isfinite(model.bounds.high)) {
    add_reals("bounds", {model.bounds.low, model.bounds.high});
  }
  return arrays;
}

StoredModel from_arrays(const ArrayReader& arrays) {
  arrays.require_version(format_version);
  const auto shape = arrays.integers("shape");
  if (shape.size() != 2) throw Error("'shape' should have 2 values, but it has {}", shape.size());

  StoredModel model{{shape[0], shape[1]}};
  model.u = arrays.array("U");
  model.s = arrays.reals("s");
  model.v = arrays.array("V");
  if (arrays.has("axes")) take_axis_arrays(arrays, model);
  model.correction_cells.row = arrays.integers("correction_rows");
  model.correction_cells.col = arrays.integers("correction_cols");
  model.correction = arrays.vector("correction_values");
  model.row_names = arrays.optional_strings("row_names");
  model.column_names = arrays.optional_strings("column_names");
  if (arrays.has_any("bias_")) {
    model.biases = Biases{arrays.reals("bias_mean", 1)[0], arrays.reals("bias_rows"),
                          arrays.reals("bias_cols")};
  }
  if (arrays.has_any("rated_"))
    model.rated = {arrays.integers("rated_rows"), arrays.integers("rated_cols")};
  if (arrays.has_any("prior_")) {
    model.row_prior = RowPrior{arrays.vector("prior_centre"), arrays.reals("prior_scale"),
                               arrays.array("prior_basis"), arrays.reals("prior_stiffness"),
                               arrays.integers("prior_empty_cols")};
  }
  if (arrays.has_any("bounds")) {
    const std::vector<double> bounds = arrays.reals("bounds", 2);
    model.bounds = {bounds[0], bounds[1]};
  }
  validate(model);
  take_slice_prior(arrays, model);
  if (arrays.has_any("formula_")) model.formula = formula_in(arrays);
  if (model.formula && arrays.has_any("formula_kind")) take_coding_arrays(arrays, *model.formula);
  if (arrays.has_any("mixture_")) take_mixture_arrays(arrays, model);
  return model;
}

}  // namespace
}  // namespace files

void save_model(const std::filesystem::path& path, const StoredModel& model) {
  naming(path, [&] {
    files::validate(model);
    files::OutputFile file(path);
    files::npz::write(file, files::to_arrays(model));
    file.commit();
  });
}

StoredModel load_model(const std::filesystem::path& path) {
  return naming(path, [&] { return decode_model(files::load_bytes(path)); });
}

std::string encode_model(const StoredModel& model) {
  files::validate(model);
  return files::npz::encode(files::to_arrays(model));
}

StoredModel decode_model(std::string_view bytes) {
  return files::from_arrays(files::ArrayReader(files::npz::read(bytes), "model"));
}

}  // namespace irls
