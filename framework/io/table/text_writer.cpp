#include "io/table/text_writer.hpp"

#include <algorithm>
#include <utility>

#include "io/table/cell.hpp"
#include "io/table/guard.hpp"

namespace irls::files {
namespace {

/// The source's dialect, with another delimiter if the output's extension calls for one.
Dialect output_dialect(const Table* source, char usual) {
  if (source == nullptr)
    return {.delimiter = usual == ' ' || usual == '\t' ? "\t" : ",", .decimal = '.'};
  Dialect dialect = source->records.dialect();
  if (usual == '\0' || usual == ' ' || usual == dialect.usual_delimiter) return dialect;
  const bool semicolons = usual == ',' && (dialect.decimal == ',' || dialect.delimiter == ";");
  dialect.delimiter = std::string(1, semicolons ? ';' : usual);
  dialect.declared = false;
  return dialect;
}

class TextWriter final : public CellWriter {
 public:
  TextWriter(OutputFile& file, Dialect dialect, bool raw_text)
      : file_(file), dialect_(std::move(dialect)), raw_text_(raw_text) {
    if (dialect_.marked) file_.write("\xEF\xBB\xBF");
    if (dialect_.declared) file_.write("sep=" + dialect_.delimiter + "\n");
  }

  /// As it was typed, unless it needs quotes or could run as a formula.
  void typed(Field field, bool is_data) override {
    const bool splits =
        !field.is_quoted() && field.typed.find(dialect_.delimiter) != std::string_view::npos;
    if (splits || (!is_data && guarded(field.content()) != field.content())) {
      name(field.text());
    } else {
      add(field);
    }
  }

  void name(std::string_view text) override { add({in_quotes(guarded(text))}); }

  void level(std::string_view text) override {
    if (text.find_first_of("\"\n\r") != std::string_view::npos ||
        (dialect_.is_spaced() && text.find(' ') != std::string_view::npos))
      return name(text);
    typed({text}, false);
  }

  void number(const Numbers& values, Index k, const NumberStyle& style, bool /*is_new*/) override {
    if (std::isnan(values.real[k])) return add({dialect_.is_spaced() ? "NaN" : ""});
    if (style.has_unit()) return level(in_style(values.real[k], style, dialect_.decimal));
    digits_.clear();
    append_number(digits_, values, k, ComplexStyle::sum);
    if (style.brackets && !values.is_complex() && digits_.starts_with('-'))
      digits_ = "(" + digits_.substr(1) + ")";
    if (dialect_.decimal == ',') {
      std::replace(digits_.begin(), digits_.end(), '.', ',');
      if (dialect_.delimiter == ",") digits_ = '"' + digits_ + '"';
    }
    add({digits_});
  }

  void end_line() override {
    file_.write(line_ += '\n');
    line_.clear();
    started_ = false;
  }

 private:
  std::string guarded(std::string_view text) const {
    return raw_text_ ? std::string(text) : guarded_text(text, dialect_.delimiter[0]);
  }

  void add(Field field) {
    if (std::exchange(started_, true)) line_ += dialect_.delimiter;
    const std::size_t start = line_.size();
    line_ += field.typed;
    if (!dialect_.backslashes || !field.is_quoted()) return;
    const std::size_t last = line_.rfind('"');
    for (std::size_t at = line_.find('"', start) + 1; (at = line_.find('"', at)) < last; at += 2)
      line_[at] = '\\';
  }

  OutputFile& file_;
  Dialect dialect_;
  bool raw_text_;
  std::string line_;
  std::string digits_;
  bool started_ = false;
};

}  // namespace

std::unique_ptr<CellWriter> text_writer(OutputFile& file, const Table* source, char usual_delimiter,
                                        bool raw_text) {
  return std::make_unique<TextWriter>(file, output_dialect(source, usual_delimiter), raw_text);
}

}  // namespace irls::files
