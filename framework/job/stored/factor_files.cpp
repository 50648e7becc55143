// Factors as one archive, or as tables.
#include <boost/algorithm/string/predicate.hpp>

#include "base/naming.hpp"
#include "io/numpy/npy.hpp"
#include "io/numpy/npz.hpp"
#include "io/table/text_writer.hpp"
#include "irls/job/factors.hpp"

namespace irls {
namespace {

bool ends_in(const std::filesystem::path& path, const char* extension) {
  return boost::iequals(path.extension().string(), extension);
}

std::filesystem::path table_beside(const std::filesystem::path& path, std::string_view name) {
  return path.parent_path() /
         fmt::format("{}-{}{}", path.stem().string(), name, path.extension().string());
}

files::npz::Arrays archive_of(const Factors& factors) {
  files::npz::Arrays arrays;
  const auto add = [&](const std::string& name, const Array& array) {
    arrays[name] = files::npy::encode(array.shape, array.values);
  };
  const auto add_reals = [&](const std::string& name, const std::vector<double>& values) {
    add(name, {{std::ssize(values)}, {values}});
  };
  if (factors.is_array()) {
    add("core", factors.core);
    for (std::size_t axis = 0; axis < factors.axes.size(); ++axis) {
      add(fmt::format("axis_{}", axis), factors.axes[axis].directions);
      add_reals(fmt::format("singular_values_{}", axis), factors.axes[axis].singular_values);
      add_reals(fmt::format("share_{}", axis), factors.axes[axis].shares);
    }
    return arrays;
  }
  add("scores", factors.scores);
  add("loadings", factors.axes.front().directions);
  add("mean", {{factors.mean.size()}, factors.mean});
  add_reals("variance", factors.variances());
  add_reals("share", factors.axes.front().shares);
  if (!factors.row_names.empty()) arrays["row_names"] = files::npy::encode(factors.row_names);
  if (!factors.column_names.empty())
    arrays["column_names"] = files::npy::encode(factors.column_names);
  return arrays;
}

class FactorTables {
 public:
  FactorTables(std::filesystem::path path, bool raw_text)
      : path_(std::move(path)), raw_text_(raw_text) {}

  void write_matrix_factors(const Factors& factors) const {
    const AxisFactor& loadings = factors.axes.front();
    const std::vector<std::string> titles = numbered("PC", loadings.shares.size());
    write_labelled("scores", "row", factors.row_names, titles, factors.scores);
    write_labelled("loadings", "column", factors.column_names, titles, loadings.directions);
    write_labelled("mean", "column", factors.column_names, {"mean"},
                   {{factors.mean.size(), 1}, factors.mean});
    Array figures{{std::ssize(titles), 2}};
    const std::vector<double> variances = factors.variances();
    for (std::size_t j = 0; j < titles.size(); ++j)
      figures.values.real.insert(figures.values.real.end(), {variances[j], loadings.shares[j]});
    write_labelled("variance", "component", titles, {"variance", "share"}, figures);
  }

  void write_array_factors(const Factors& factors) const {
    for (std::size_t axis = 0; axis < factors.axes.size(); ++axis) {
      write_labelled(fmt::format("axis-{}", axis), "position", {},
                     numbered("F", factors.axes[axis].shares.size()),
                     factors.axes[axis].directions);
    }
    write("variance", {"axis", "component", "singular_value", "share"}, [&](Writer& out) {
      for (std::size_t axis = 0; axis < factors.axes.size(); ++axis) {
        const AxisFactor& factor = factors.axes[axis];
        for (Index j = 0; j < std::ssize(factor.shares); ++j) {
          out.level(std::to_string(axis));
          out.level(std::to_string(j + 1));
          put_numbers(out, {{factor.singular_values[j], factor.shares[j]}}, 0, 2);
        }
      }
    });
    write_core(factors.core);
  }

 private:
  using Writer = files::CellWriter;

  static std::vector<std::string> numbered(std::string_view prefix, std::size_t count,
                                           std::size_t first = 1) {
    std::vector<std::string> names(count);
    for (std::size_t j = 0; j < count; ++j) names[j] = fmt::format("{}{}", prefix, first + j);
    return names;
  }

  /// They end the line.
  static void put_numbers(Writer& out, const Numbers& values, Index first, Index count) {
    for (Index k = first; k < first + count; ++k) out.number(values, k, {}, true);
    out.end_line();
  }

  void write(std::string_view name, const std::vector<std::string>& header,
             const std::function<void(Writer&)>& put_lines) const {
    const std::filesystem::path path = table_beside(path_, name);
    naming(path, [&] {
      files::OutputFile file(path);
      const auto out =
          files::text_writer(file, nullptr, ends_in(path, ".tsv") ? '\t' : ',', raw_text_);
      for (const std::string& title : header) out->level(title);
      out->end_line();
      put_lines(*out);
      file.commit();
    });
  }

  /// Without labels, the lines are numbered from 1.
  void write_labelled(std::string_view name, const std::string& corner,
                      const std::vector<std::string>& labels, std::vector<std::string> titles,
                      const Array& matrix) const {
    titles.insert(titles.begin(), corner);
    write(name, titles, [&](Writer& out) {
      for (Index row = 0; row < matrix.shape[0]; ++row) {
        if (labels.empty()) {
          out.level(std::to_string(row + 1));
        } else {
          out.name(labels[row]);
        }
        put_numbers(out, matrix.values, row * matrix.shape[1], matrix.shape[1]);
      }
    });
  }

  void write_core(const Array& core) const {
    std::vector<std::string> header = numbered("axis_", core.shape.size(), 0);
    header.emplace_back("value");
    write("core", header, [&](Writer& out) {
      for (Index k = 0; k < core.values.size(); ++k) {
        Index stride = core.values.size();
        for (const Index length : core.shape) {
          stride /= length;
          out.level(std::to_string(k / stride % length + 1));
        }
        put_numbers(out, core.values, k, 1);
      }
    });
  }

  std::filesystem::path path_;
  bool raw_text_;
};

}  // namespace

std::vector<std::filesystem::path> factor_paths(const std::filesystem::path& path,
                                                const Axes& axes) {
  if (ends_in(path, ".npz")) return {path};
  if (!ends_in(path, ".csv") && !ends_in(path, ".tsv"))
    throw Error("{}: the name for factors must end in .csv, .tsv or .npz", path.string());
  if (axes.count() <= 2) {
    return {table_beside(path, "scores"), table_beside(path, "loadings"),
            table_beside(path, "mean"), table_beside(path, "variance")};
  }
  std::vector<std::filesystem::path> paths;
  paths.reserve(axes.count() + 2);
  for (Index axis = 0; axis < axes.count(); ++axis)
    paths.push_back(table_beside(path, fmt::format("axis-{}", axis)));
  paths.insert(paths.end(), {table_beside(path, "core"), table_beside(path, "variance")});
  return paths;
}

void write_factors(const std::filesystem::path& path, const Factors& factors, bool raw_text) {
  if (factor_paths(path, {}).size() == 1) {
    naming(path, [&] {
      files::OutputFile file(path);
      files::npz::write(file, archive_of(factors));
      file.commit();
    });
  } else if (factors.is_array()) {
    FactorTables(path, raw_text).write_array_factors(factors);
  } else {
    FactorTables(path, raw_text).write_matrix_factors(factors);
  }
}

}  // namespace irls
