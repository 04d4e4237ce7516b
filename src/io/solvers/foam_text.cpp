#include "io/solvers/foam_text.hpp"

#include "core/failure.hpp"
#include "core/text.hpp"
#include "io/meshes/vtk_encodings.hpp"
#include "io/storage/inflated.hpp"
#include "io/storage/kept_file.hpp"

namespace tqdeim::io {
namespace {

constexpr Index longest_token = 64 * kibibyte;

bool is_mark(char letter) {
  return std::string_view("(){}[];").find(letter) != std::string_view::npos;
}
bool is_between_numbers(char letter) { return is_blank(letter) || letter == '(' || letter == ')'; }

std::shared_ptr<ByteSource> unpacked(std::shared_ptr<ByteSource> file, const fs::path& path) {
  return path.extension() == ".gz" ? gunzipped(std::move(file), path) : std::move(file);
}

/// Numbers between blanks and round brackets. It notes where it has been, as a TextArray does.
class BracketedNumbers final : public Array {
 public:
  BracketedNumbers(std::shared_ptr<ByteSource> source, Index count, Index closing,
                   std::shared_ptr<TextMarks> marks, fs::path name)
      : cursor_(std::move(source), {0, unlimited}),
        count_(count),
        closing_(closing),
        marks_(std::move(marks)),
        name_(std::move(name)) {}

  void read(const Box& box, std::span<double> values) override {
    const auto [marked, position] = *std::prev(marks_->upper_bound(box[0].begin));
    cursor_.move_to(position);
    for (Index entry = marked; entry < box[0].begin; ++entry) next_word();
    marks_->emplace(box[0].begin, cursor_.position());
    for (double& value : values) {
      const std::string_view word = next_word();
      const std::optional<double> number = parse_real(word);
      if (!number)
        refuse_damaged(name_, fmt::format("it is damaged ('{}' is no number)", word.substr(0, 40)));
      value = *number;
    }
    marks_->emplace(box[0].end, cursor_.position());
    for (Index i = 0; box[0].end == count_ && i < closing_; ++i) {
      cursor_.skip_blanks();
      if (cursor_.ahead(1) != ")")
        refuse_damaged(name_, "its list does not end where its count says");
      cursor_.move_to(cursor_.position() + 1);
    }
  }

 private:
  std::string_view next_word() {
    cursor_.skip_until([](char letter) { return !is_between_numbers(letter); });
    const std::string_view word = cursor_.take_until(is_between_numbers, 100);
    if (cursor_.at_end()) refuse_damaged(name_, "it is cut short");
    return word;
  }

  ByteCursor cursor_;
  Index count_;
  Index closing_;  ///< the brackets after the last number
  std::shared_ptr<TextMarks> marks_;
  fs::path name_;
};

class Repeated final : public Array {
 public:
  explicit Repeated(std::vector<double> entry) : entry_(std::move(entry)) {}

  void read(const Box& box, std::span<double> values) override {
    for (Index i = box[0].begin; double& value : values) value = entry_[i++ % std::ssize(entry_)];
  }

 private:
  std::vector<double> entry_;
};

}  // namespace

std::optional<fs::path> foam_file(const fs::path& path) {
  if (is_there(path)) return path;
  const fs::path packed = path.string() + ".gz";
  return is_there(packed) ? std::optional(packed) : std::nullopt;
}

FoamText::FoamText(fs::path path)
    : path_(std::move(path)),
      source_(unpacked(std::make_shared<InputFile>(path_), path_)),
      cursor_(source_, {0, unlimited}) {
  expect("FoamFile");
  expect("{");
  for (std::string key = next(); key != "}"; key = next()) {
    const std::string value = join(rest_of_entry(), " ");
    if (key == "class") kind_ = value;
    if (key == "format") binary_ = value == "binary";
    if (const std::size_t at = value.find("nCells:"); key == "note" && at != std::string::npos)
      noted_cells_ = std::min(parse_whole(split(trim(value.substr(at + 7)), ' ')[0]).value_or(0),
                              StoredList::most);
    if (key != "arch") continue;
    const auto has = [&](std::string_view words) { return value.find(words) != std::string::npos; };
    label_ = {'i', has("label=64") ? 8 : 4, false, has("MSB")};
    scalar_ = {'f', has("scalar=32") ? 4 : 8, false, has("MSB")};
    if (has("scalar=128"))
      refuse(path_.string(), "it is in quadruple precision",
             "convert the case to ASCII with foamFormatConvert");
  }
}

void FoamText::skip_comments() {
  for (cursor_.skip_blanks(); cursor_.ahead(2) == "//" || cursor_.ahead(2) == "/*";
       cursor_.skip_blanks()) {
    const bool line = cursor_.ahead(2) == "//";
    cursor_.move_to(cursor_.position() + 2);
    char before = 0;
    cursor_.skip_until([&](char letter) {
      return line ? letter == '\n' : std::exchange(before, letter) == '*' && letter == '/';
    });
    if (!cursor_.at_end()) cursor_.move_to(cursor_.position() + 1);
  }
}

std::string FoamText::next() {
  skip_comments();
  std::string token(cursor_.ahead(1));
  if (token.empty()) return token;
  cursor_.move_to(cursor_.position() + 1);
  if (token == "\"") {
    token += cursor_.take_until([](char letter) { return letter == '"'; }, longest_token);
    if (!cursor_.at_end()) cursor_.move_to(cursor_.position() + 1);
  } else if (!is_mark(token[0])) {
    token += cursor_.take_until([](char letter) { return is_blank(letter) || is_mark(letter); },
                                longest_token);
  }
  return token;
}

void FoamText::refuse_token(std::string_view token, std::string_view wanted) const {
  refuse_damaged(path_, token.empty() ? "it is cut short"
                                      : fmt::format("it is damaged ('{}' stands where {} should)",
                                                    token.substr(0, 40), wanted));
}

void FoamText::expect(std::string_view token) {
  if (const std::string found = next(); found != token)
    refuse_token(found, fmt::format("'{}'", token));
}

Index FoamText::next_count() {
  const std::string token = next();
  const Index count = parse_whole(token).value_or(-1);
  if (count < 0 || count > StoredList::most) refuse_token(token, "a count");
  return count;
}

std::vector<std::string> FoamText::rest_of_entry() {
  std::vector<std::string> words;
  for (Index depth = 0;;) {
    const std::string token = next();
    if (token.empty()) refuse_token(token, "");
    depth += token == "{" ? 1 : token == "}" ? -1 : 0;
    if (depth <= 0 && (token == ";" || token == "}")) return words;
    if (words.size() < 64) words.push_back(token);
  }
}

StoredList FoamText::uniform(Index width, Index count) {
  std::vector<double> entry;
  for (std::string token; std::ssize(entry) < width;) {
    if (token = next(); token == "(") continue;
    if (!parse_real(token)) refuse_token(token, "a number");
    entry.push_back(*parse_real(token));
  }
  return {count * width, "float64", [entry] { return std::make_unique<Repeated>(entry); }};
}

StoredList FoamText::list(Numbers numbers, Index width, bool pass) {
  const Index count = next_count();
  if (count == 0) return {0, "", [] { return std::make_unique<Repeated>(std::vector{0.0}); }};
  const std::string opening = next();
  // Only a field has any reason to be the same everywhere, and its count is checked by its mesh.
  if (opening == "{" && (numbers == Numbers::scalars ? kind_.starts_with("vol") : count <= 1024))
    return uniform(width, count);
  if (opening != "(") refuse_token(opening, "'('");
  const Index size = count * width;
  const Index start = cursor_.position();
  const Encoding encoding = numbers == Numbers::labels ? label_ : scalar_;
  const Index end = start + size * (binary_ ? encoding.bytes : 1);
  if (end >= source_->size()) refuse_damaged(path_, "it is cut short");
  const auto file = std::make_shared<KeptFile>(path_);
  if (!binary_) {
    const auto marks = std::make_shared<TextMarks>(TextMarks{{0, start}});
    if (pass) {
      cursor_.skip_until([](char letter) { return letter == ')'; });
      expect(")");
    }
    return {size, "float64", [=] {
              return std::make_unique<BracketedNumbers>(unpacked(file->open(), file->path()), size,
                                                        width > 1 ? 2 : 1, marks, file->path());
            }};
  }
  // A wrong size of its numbers would go unseen but for this.
  if ((pass || is_direct()) && source_->peek(end, 1) != ")")
    refuse_damaged(path_, "its list does not end where its count says");
  if (pass) cursor_.move_to(end + 1);
  return {size, encoding.name(), [=] {
            return make_raw_array(unpacked(file->open(), file->path()), start, encoding, {size});
          }};
}

}  // namespace tqdeim::io
