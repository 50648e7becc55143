#include "irls/io/inputs.hpp"

#include <utility>

#include "io/entries.hpp"
#include "irls/io/side_columns.hpp"

namespace irls {

void Inputs::provide(const std::string& name, Array array) {
  arrays_[name] = std::make_shared<const Array>(std::move(array));
  sparse_.erase(name);
}

void Inputs::provide(const std::string& name, MatrixFile matrix) {
  matrices_[name] = std::move(matrix);
  files_.erase(name);
}

void Inputs::provide_sparse(const std::string& name, Observations entries) {
  sparse_[name] = std::make_shared<const Observations>(std::move(entries));
  arrays_.erase(name);
}

void Inputs::release(const std::string& path) {
  if (files_.erase(path) > 0) matrices_.erase(path);
}

bool Inputs::holds(const std::string& name) const {
  return arrays_.contains(name) || matrices_.contains(name) || sparse_.contains(name);
}

std::shared_ptr<const Array> Inputs::array(const std::string& path) {
  if (!arrays_.contains(path))
    arrays_.emplace(path, std::make_shared<const Array>(sparse_.contains(path)
                                                            ? files::to_array(*sparse_.at(path))
                                                            : read_array(path)));
  return arrays_.at(path);
}

const MatrixFile& Inputs::matrix(const std::string& path) {
  if (!matrices_.contains(path)) {
    provide(path, read_matrix(path, options_));
    files_.insert(path);
  }
  return matrices_.at(path);
}

const MatrixFile& Inputs::table(const std::string& path) {
  ReadOptions options = options_;
  options.format = "table";
  options.skips_totals = !std::exchange(options.all_numbers, true);
  if (!matrices_.contains(path)) provide(path, read_matrix(path, options));
  return matrices_.at(path);
}

std::vector<CodedText> Inputs::texts(const std::string& path) {
  const MatrixFile& file = table(path);
  return file.texts ? *file.texts : code_texts(text_columns(file, true), file.observed->shape.rows);
}

std::shared_ptr<const Observations> Inputs::sparse(const std::string& path) {
  if (!sparse_.contains(path)) {
    if (matrices_.contains(path)) return matrices_.at(path).observed;
    sparse_.emplace(path, std::make_shared<const Observations>(
                              arrays_.contains(path) ? files::nonzero_entries(*arrays_.at(path))
                                                     : read_sparse(path)));
  }
  return sparse_.at(path);
}

}  // namespace irls
