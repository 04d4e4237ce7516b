#include "core/text.hpp"
#include "io/storage/kept_file.hpp"
#include "io/tables/table_files.hpp"
#include "io/text/text_table.hpp"

namespace tqdeim::io {

bool is_time_heading(const std::string& heading) {
  const std::string name = name_and_unit(heading).first;
  return lower_case(name) == "physical time" ||
         is_among(
             name.substr(0, name.find_first_of("([")),
             " time times flow-time time_s timevalue seconds date datetime date_time timestamp ");
}

std::string text_in_cell(std::string_view cell) {
  const std::vector<std::string> cells = cells_of(with_plain_signs(cell), '\n');
  return cells[0];
}

std::unique_ptr<DataFile> try_table(const fs::path& path, bool by_columns) {
  const auto table = std::make_shared<TableRows>(
      path.string(), [file = std::make_shared<KeptFile>(path)] { return file->open(); });
  if (table->rows == 0) return nullptr;
  return by_columns || looks_like_a_snapshot(*table) ? snapshot_table(table) : record_table(table);
}

}  // namespace tqdeim::io
