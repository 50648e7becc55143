#pragma once

#include "io/format.hpp"
#include "io/table/records.hpp"

namespace irls::files {

/// A format whose files are read as records: tables, lists of ratings and lists of cells.
class RecordFormat : public Format {
 public:
  MatrixFile read_matrix(std::string bytes, const ReadOptions& options) const final;
  Array read_array(std::string bytes) const final;
  Query read_query(std::string bytes, const QueryTarget& target,
                   const ReadOptions& options) const final;

 protected:
  using Use = std::function<void(Records, std::vector<std::string> warnings)>;
  /// Gives the records to `use`, and may try another reading of them if that throws Error.
  virtual void with_records(std::string bytes, const ReadOptions& options,
                            const Use& use) const = 0;
};

}  // namespace irls::files
