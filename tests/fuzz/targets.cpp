#include "fuzz/targets.hpp"

#include <algorithm>
#include <array>
#include <boost/crc.hpp>
#include <cmath>
#include <cstring>
#include <set>

#include "irls/app/experiments.hpp"
#include "irls/config/config.hpp"
#include "irls/io/side_columns.hpp"
#include "irls/job/job.hpp"
#include "irls/job/stored_model.hpp"
#include "irls/plugin/nonlinear.hpp"
#include "support/scratch.hpp"

namespace irls::fuzz {
namespace {

const test::Scratch& scratch() {
  static const test::Scratch folder;
  return folder;
}

const Registry& plugins() {
  static const Registry shipped = Registry::standard();
  return shipped;
}

void require(bool holds, const char* promise) {
  if (!holds) throw std::logic_error(promise);
}

void require_sound(const MatrixFile& file) {
  const auto& [shape, cells, values] = *file.observed;
  require(values.size() == cells.size(), "each cell has a value");
  require(!values.is_complex() || values.imag.size() == values.real.size(), "and both its parts");
  std::set<std::pair<Index, Index>> seen;
  for (Index k = 0; k < cells.size(); ++k) {
    const Complex value = values.at<Complex>(k);
    require(std::isfinite(value.real()) && std::isfinite(value.imag()), "values are finite");
    require(cells.row[k] >= 0 && cells.row[k] < shape.rows && cells.col[k] >= 0 &&
                cells.col[k] < shape.cols,
            "cells are inside the shape");
    require(seen.emplace(cells.row[k], cells.col[k]).second, "no cell comes twice");
  }
  require(file.row_names.empty() || std::ssize(file.row_names) == shape.rows, "rows have one name");
  require(file.column_names.empty() || std::ssize(file.column_names) == shape.cols,
          "columns have one name");
}

class Halves final : public MatrixSource {
 public:
  explicit Halves(Shape shape) : shape_(shape) {}

  Shape shape() const override { return shape_; }
  bool is_complex() const override { return false; }
  Numbers rows(Index, Index count) const override {
    return {std::vector(count * shape_.cols, 0.5)};
  }

 private:
  Shape shape_;
};

/// Reads a matrix, and writes a small one back in its layout.
void feed_matrix(const std::string& name, std::string_view bytes, const ReadOptions& options = {}) {
  const auto path = scratch().write(name, bytes);
  const MatrixFile file = read_matrix(path, options);
  require_sound(file);
  const auto side = side_columns(file);
  require(side->row_times.empty() || std::ssize(side->row_times) == file.observed->shape.rows,
          "rows have one time");
  if (file.observed->shape.size() > 10'000) return;
  write_matrix(scratch().path("out-" + name), Halves(file.observed->shape), {&file, true});
  if (name == "x.txt" && bytes.size() % 8 == 0)
    write_matrix(scratch().path("out.xlsx"), Halves(file.observed->shape), {&file, true});
  try {
    read_sparse(path);
    read_array(path);
  } catch (const Error&) {
    return;  // It may have holes.
  }
}

/// The first byte picks the extension and some options.
void feed_table(std::string_view bytes) {
  if (bytes.empty()) return;
  const unsigned choice = static_cast<unsigned char>(bytes.front());
  ReadOptions options;
  if (choice >= 128) {
    if ((choice & 2) != 0) options.header = (choice & 4) != 0;
    if ((choice & 8) != 0) options.row_names = (choice & 16) != 0;
    if ((choice & 32) != 0) options.format = (choice & 16) != 0 ? "table" : "ratings";
    if ((choice & 64) != 0) options.skip_rows = 1;
  }
  feed_matrix(choice % 2 == 0 ? "x.csv" : "x.txt", bytes.substr(1), options);
}

/// The first byte picks the kind of model and of query.
void feed_query(std::string_view bytes) {
  if (bytes.empty()) return;
  StoredModel model{{2, 3}, {{2, 1}, {{1, 2}}}, {1}, {{3, 1}, {{1, 2, 3}}}};
  if ((bytes.front() & 1) != 0) {
    model.row_names = {"u", "7"};
    model.column_names = {"a", "b", "c"};
  }
  if ((bytes.front() & 2) != 0) {
    model.biases = Biases{1, {0, 1}, {0, 1, 2}};
  } else {
    model.row_prior = RowPrior{{{0, 0, 0}}, {1, 1, 1}, model.v, {0.1}};
  }
  const std::string name = (bytes.front() & 4) != 0 ? "q.mtx" : "q.csv";
  predict_file(model, scratch().write(name, bytes.substr(1)), scratch().path("out-" + name));
}

/// Corrects the checksums of a zip archive, so that damage to a member reaches its parser.
std::string with_checksums(std::string_view archive) {
  std::string bytes(archive);
  const auto number = [&](std::size_t at, std::size_t length) {
    std::size_t value = 0;
    if (at + length <= bytes.size()) std::memcpy(&value, &bytes[at], length);
    return value;
  };
  for (std::size_t entry = 0; (entry = bytes.find("PK\1\2", entry)) != std::string::npos; ++entry) {
    const std::size_t size = number(entry + 20, 4);
    const std::size_t header = number(entry + 42, 4);
    const std::size_t data = header + 30 + number(header + 26, 2) + number(header + 28, 2);
    const bool is_packed = number(entry + 10, 2) != 0;
    if (is_packed || std::max(entry + 46, data + size) > bytes.size()) continue;
    boost::crc_32_type crc;
    crc.process_bytes(&bytes[data], size);
    const std::uint32_t checksum = crc.checksum();
    for (const std::size_t at : {entry + 16, header + 14}) std::memcpy(&bytes[at], &checksum, 4);
  }
  return bytes;
}

void feed_model(std::string_view bytes) {
  const StoredModel model = load_model(scratch().write("x.npz", with_checksums(bytes)));
  predict(model, {{0}, {0}});
  if (model.row_prior) fill_rows(model, {{1, model.shape.cols}, {{0}, {0}}, {{1}}});
}

/// Resumes a solve for one iteration.
void feed_checkpoint(std::string_view bytes) {
  static const Value config =
      expand_preset(parse_config("preset = 'default'\nterm.smoothing.order = 1"));
  Inputs inputs;
  inputs.provide("observed.mtx",
                 read_matrix(scratch().write("x.csv", "1,2,\n2,,6\n3,6,9\n,8,12\n")));
  const Checkpointing state{.path = scratch().write("state", with_checksums(bytes)),
                            .resume = true};
  Job::prepare(config, plugins(), inputs, state)->solve([](const Progress&) { return false; });
}

/// Resumes a sweep of one trial.
void feed_journal(std::string_view bytes) {
  static const Value config = parse_config(
      "preset = 'matrix-irls'\nsweep.trials = 1\nproblem = { rows = 3, rank = 1, fraction = 1 }");
  Journal journal(scratch().write("state", with_checksums(bytes)), HUGE_VAL, true);
  run_experiments(config, {}, plugins(), {}, {}, &journal).to_csv();
}

/// A last line that starts with "#set " is a setting.
void feed_config(std::string_view bytes) {
  Value config = parse_config(bytes);
  if (const std::size_t at = bytes.rfind("#set "); at != std::string_view::npos)
    apply_setting(config, bytes.substr(at + 5));
  Inputs inputs;
  const std::string printed = to_toml(resolve(config, plugins(), inputs));
  try {
    const std::string again = to_toml(resolve(parse_config(printed), plugins(), inputs));
    require(again == printed, "a printed config resolves to itself");
  } catch (const Error&) {
    require(false, "a printed config is accepted");
  }
}

void feed_formula(std::string_view bytes) {
  Inputs inputs;
  const Observations points{{2, 2}, {{0, 0, 1, 1}, {0, 1, 0, 1}}, {{1, 2, 3, 4}}};
  inputs.provide("points", MatrixFile{.observed = std::make_shared<Observations>(points),
                                      .column_names = {"x", "my y"}});
  const Value table = Value::Table{{"data", "points"},
                                   {"response", "my y"},
                                   {"model", std::string(bytes)},
                                   {"start", Value::Table{{"a", 0.5}, {"b", 2.0}}},
                                   {"infer", false},
                                   {"outliers", "none"},
                                   {"absolute_sigma", false}};
  const auto made =
      plugins().find(Kind::measurement_operator, "formula").make_real({table, "", inputs});
  const auto& op = dynamic_cast<const NonlinearOperator&>(*made);
  op.apply(op.start());
  op.jacobian(op.start());
  op.as<IsCurve>()
      ->at(RealMatrix::Ones(5, op.as<IsCurve>()->predictors().cols()))
      ->jacobian(op.start());
}

constexpr std::array all_targets{
    Target{"table", feed_table},
    Target{"query", feed_query},
    Target{"market", [](std::string_view bytes) { feed_matrix("x.mtx", bytes); }},
    Target{"npy", [](std::string_view bytes) { feed_matrix("x.npy", bytes); }},
    Target{"npz", [](std::string_view bytes) { feed_matrix("x.npz", with_checksums(bytes)); }},
    Target{"tiff", [](std::string_view bytes) { feed_matrix("x.tif", bytes); }},
    Target{"workbook",
           [](std::string_view bytes) { feed_matrix("x.xlsx", with_checksums(bytes)); }},
    Target{"matlab", [](std::string_view bytes) { feed_matrix("x.mat", bytes); }},
    Target{"picture", [](std::string_view bytes) { feed_matrix("x.jpg", bytes); }},
    Target{"journal", feed_journal},
    Target{"model", feed_model},
    Target{"sparse",
           [](std::string_view bytes) {
             read_sparse(scratch().write("x.npz", with_checksums(bytes)));
           }},
    Target{"checkpoint", feed_checkpoint},
    Target{"config", feed_config},
    Target{"formula", feed_formula},
};

}  // namespace

bool Target::accepts(std::string_view bytes) const {
  plugins();
  try {
    feed(bytes);
    return true;
  } catch (const Error&) {
    return false;
  }
}

std::span<const Target> targets() { return all_targets; }

}  // namespace irls::fuzz
