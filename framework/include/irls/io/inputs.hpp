#pragma once

#include <map>
#include <memory>
#include <set>
#include <string>

#include "irls/io/files.hpp"
#include "irls/linalg/shard.hpp"
#include "irls/plugin/parameters.hpp"

namespace irls {

class KeptOperators;

/// The data that a config names. A file is read once, and data in memory can stand in for one.
class IRLS_API Inputs : public DataSource {
 public:
  /// Applies to the files that have not been read yet. resolve() sets it from the config.
  void set_options(ReadOptions options) { options_ = std::move(options); }

  /// From now on, a config that gives `name` in place of a path gets this data.
  void provide(const std::string& name, Array array);
  void provide(const std::string& name, MatrixFile matrix);
  void provide_sparse(const std::string& name, Observations entries);
  /// Frees a matrix that was read from a file. It is read again if it is asked for.
  void release(const std::string& path);
  bool holds(const std::string& name) const;

  /// Says that the matrix with holes has only the entries of this process's columns.
  void set_shard(Shard shard) { shard_ = std::move(shard); }
  const Shard& shard() const final { return shard_; }

  std::shared_ptr<const Array> array(const std::string& path) final;
  const MatrixFile& matrix(const std::string& path) final;
  const MatrixFile& table(const std::string& path) final;
  std::vector<CodedText> texts(const std::string& path) final;
  std::shared_ptr<const Observations> sparse(const std::string& path) final;

  /// Null unless keep_operators() has set it. Copies share it.
  std::shared_ptr<KeptOperators> operators;

 private:
  ReadOptions options_;
  Shard shard_;
  std::map<std::string, std::shared_ptr<const Array>> arrays_;
  std::map<std::string, MatrixFile> matrices_;
  std::map<std::string, std::shared_ptr<const Observations>> sparse_;
  std::set<std::string> files_;
};

}  // namespace irls
