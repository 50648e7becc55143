#pragma once

#include <functional>

#include "binding/convert.hpp"
#include "irls/base/error.hpp"

namespace irls::python {

/// Lets Python read, by name, what lives only as long as one call. Python may keep the loan longer,
/// and then gets an error. Everything here needs the interpreter's lock.
class Loan {
 public:
  using Reader = std::function<Object(const std::string&)>;

  class Scope {
   public:
    explicit Scope(Reader reader) : reader_(std::make_shared<Reader>(std::move(reader))) {}
    Loan get() const { return Loan(reader_); }

   private:
    std::shared_ptr<Reader> reader_;
  };

  Object read(const std::string& name) const {
    const std::shared_ptr<Reader> reader = reader_.lock();
    if (!reader)
      throw Error(
          "`{}` can be read only during the call that was given it. Keep its value in place of the "
          "object",
          name);
    return (*reader)(name);
  }

 private:
  explicit Loan(std::weak_ptr<Reader> reader) : reader_(std::move(reader)) {}

  std::weak_ptr<Reader> reader_;
};

}  // namespace irls::python
