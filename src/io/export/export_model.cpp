#include "core/failure.hpp"
#include "core/places.hpp"
#include "io/export/carried_files.hpp"
#include "io/export/export_plan.hpp"
#include "io/lists/place_lists.hpp"
#include "io/text/text_file.hpp"
#include "method/apply/model_data.hpp"

namespace tqdeim {
namespace {

namespace fs = std::filesystem;

/// It tells an earlier export, and so is written first.
constexpr std::string_view export_mark = "source/twin/tqdeim_twin.h";

/// Its files have such usual names as Makefile, so they must not meet those of a user.
void make_export_folder(const fs::path& folder) {
  std::error_code error;
  const bool is_export = io::is_there(folder / export_mark);
  if (folder.empty() || folder == "-" ||
      (io::is_there(folder) && !is_export &&
       !(fs::is_directory(folder, error) && fs::is_empty(folder, error)))) {
    refuse(folder.empty() ? option("out") : Message(folder.string()),
           "it is neither a new or empty folder nor an earlier export",
           "name a new folder, or a file that ends in .fmu");
  }
  fs::create_directory(folder, error);
  if (error && io::is_about_the_name(error))
    refuse(folder.string(), fmt::format("it cannot be made ({})", lower_case(error.message())),
           "choose a place in a folder that exists and is yours");
  io::check_written(folder, error);
}

void write_text(const Output& output, const fs::path& name,
                const std::function<void(io::TextWriter&)>& content) {
  const fs::path path = output.path / name;
  std::error_code error;
  fs::create_directories(path.parent_path(), error);
  io::check_written(path, error);
  io::PendingFile file(path, output.inputs);
  io::TextWriter writer(file);
  content(writer);
  writer.finish();
  file.commit();
}

void write_sources(const Output& output) {
  std::vector<io::CarriedFile> files = io::carried_files();
  std::ranges::partition(files, [](const auto& each) { return each.name == export_mark; });
  for (const io::CarriedFile& file : files) {
    // A user may have built on an example.
    const bool stays = file.name.starts_with("example.") && io::is_there(output.path / file.name);
    if (file.name != io::fmu_binary && !stays)
      write_text(output, file.name, [&](io::TextWriter& writer) { writer.add(file.content); });
  }
}

void write_lists(const io::ExportPlan& plan, const Output& output) {
  const ModelSummary& summary = plan.model.summary();
  const Index parts = plan.exported.live.rules.parts;
  const auto line = [&](Index number, const std::string& name, const Quantity& what) {
    return fmt::format("{},{},{}\n", number * parts, io::csv_text(name), io::csv_text(what.units));
  };
  write_text(output, "readings.csv", [&](io::TextWriter& writer) {
    writer.add("position,name,units\n");
    for (Index i = 0; i < count_channels(summary); ++i)
      writer.add(line(i, plan.exported.reading_names[i], plan.quantity_of_reading(i)));
  });
  write_text(output, "values.csv", [&](io::TextWriter& writer) {
    writer.add("position,name,units\n");
    const RowNames names(plan.model.labels(), count_places(summary));
    for (Index i = 0; const Index row : plan.field_rows())
      writer.add(line(i++, names.of(row), plan.quantity_of_row(row)));
  });
}

}  // namespace

void export_model(const Model& model, const Output& output, const ExportOptions& options) {
  const Communicator& comm = model.data().comm();
  std::optional<io::ExportPlan> plan;
  comm.require_same(option("places"),
                    std::vector<double>(options.places.begin(), options.places.end()));
  comm.require_same(option("interval"), std::array{options.interval, options.reject ? 1.0 : 0.0});
  comm.agree([&] { plan.emplace(model, options); });
  if (comm.any(comm.is_root() && lower_case(output.path.extension().string()) == ".fmu")) {
    write_fmu(plan.value(), output);
    return;
  }
  std::optional<io::PendingFile> file;
  comm.on_root([&] {
    make_export_folder(output.path);
    write_sources(output);
    file.emplace(output.path / "model.bin", output.inputs);
  });
  plan.value().write_model(file ? &*file : nullptr);
  comm.on_root([&] {
    write_lists(plan.value(), output);
    file.value().commit();
  });
}

std::vector<Index> read_places(const Model& model, const std::string& name,
                               std::vector<Message>& warnings) {
  const Communicator& comm = model.data().comm();
  std::vector<Index> places;
  comm.on_root([&] {
    places = io::read_place_list(name, {}, false, model.labels(), warnings);
    if (places.empty()) refuse(name, "it lists no place", "write one index on each line");
  });
  comm.broadcast(places);
  return places;
}

}  // namespace tqdeim
