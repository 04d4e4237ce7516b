#pragma once

#include <optional>
#include <string>

#include "io/formats/raw_array.hpp"
#include "io/meshes/stored_list.hpp"
#include "io/storage/byte_cursor.hpp"

/// The syntax that all files of an OpenFOAM case share: a header, entries, and lists of numbers.
namespace tqdeim::io {

/// `path`, or that with .gz; nothing if there is neither.
std::optional<fs::path> foam_file(const fs::path& path);

/// Walks through one file. It refuses whatever is not as expected.
class FoamText {
 public:
  enum class Numbers : std::uint8_t { labels, scalars };

  /// Reads the header.
  explicit FoamText(fs::path path);

  [[nodiscard]] const std::string& kind() const { return kind_; }  ///< as "volScalarField"
  /// What the header of a list of owners says; else 0.
  [[nodiscard]] Index noted_cells() const { return noted_cells_; }
  /// Whether a part of a list can be read without all before it.
  [[nodiscard]] bool is_direct() const { return binary_ && path_.extension() != ".gz"; }

  /// The next word, string or bracket, past any comments. Empty at the end.
  std::string next();
  void expect(std::string_view token);
  Index next_count();
  /// The words of an entry whose keyword was just read, up to its end.
  std::vector<std::string> rest_of_entry();

  /// The list that starts here, whose entries have `width` numbers. Nothing more can be read unless
  /// `pass` goes on to its end.
  StoredList list(Numbers numbers, Index width, bool pass = false);
  /// One entry that starts here, so many times.
  StoredList uniform(Index width, Index count);

  [[noreturn]] void refuse_token(std::string_view token, std::string_view wanted) const;

 private:
  void skip_comments();

  fs::path path_;
  std::shared_ptr<ByteSource> source_;
  ByteCursor cursor_;
  std::string kind_;
  Index noted_cells_ = 0;
  bool binary_ = false;
  Encoding label_{'i', 4};
  Encoding scalar_{'f', 8};
};

}  // namespace tqdeim::io
