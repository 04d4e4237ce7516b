// libFuzzer targets for the parsers that we wrote; FUZZ_TARGET names the one to build. A refusal is
// a good outcome. A crash, another exception or a result outside the contract is not.

#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <fstream>

#include "core/dates.hpp"
#include "core/mesh.hpp"
#include "core/sizes.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "io/dataset/selection.hpp"
#include "io/formats/matlab5_header.hpp"
#include "io/formats/netcdf_header.hpp"
#include "io/formats/npy_header.hpp"
#include "io/lists/amount_lists.hpp"
#include "io/lists/labelled_rows.hpp"
#include "io/lists/place_lists.hpp"
#include "io/readings/live_lines.hpp"
#include "io/readings/logs.hpp"
#include "io/storage/kept_file.hpp"
#include "io/text/nesting.hpp"
#include "tqdeim/core/error.hpp"

namespace tqdeim::fuzz {
namespace {

void require(bool holds) {
  if (!holds) std::abort();
}

void or_refused(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    require(error.kind() == Error::Kind::input);
  }
}

class Bytes final : public io::ByteSource {
 public:
  explicit Bytes(std::string_view bytes) : bytes_(bytes) {}
  [[nodiscard]] Index size() const override { return std::ssize(bytes_); }
  void read(Index position, std::span<char> bytes) override {
    if (bytes.empty()) return;
    require(position >= 0 && position + std::ssize(bytes) <= size());
    std::ranges::copy(bytes_.substr(position, bytes.size()), bytes.begin());
  }

 private:
  std::string_view bytes_;
};

[[maybe_unused]] Labels labelled_places() {
  return {{{2, "lat", {0, 10}}, {4, "lon", {0, 1, 2, 3}}},
          {{"name", {0, 1}, {}, {"a", "b", "c", "d", "e", "f", "g", "h"}}}};
}

[[maybe_unused]] void npy(std::string_view text) {
  or_refused([&] {
    Bytes bytes(text);
    const io::NpyHeader header = io::read_npy_header(bytes, "fuzz");
    if (!header.encoding) return;
    require(product(header.shape) <=
            (bytes.size() - header.data_start) / header.encoding->value_bytes());
  });
}

/// Reads an array whole, unless compression lets it claim more than is worth trying.
void read_all(io::Array& array, const Extent& extent) {
  if (product(extent) == 0 || product(extent) > mebibyte) return;
  std::vector<double> values(product(extent));
  array.read(io::whole_box(extent), values);
}

[[maybe_unused]] void netcdf(std::string_view text) {
  or_refused([&] {
    const auto bytes = std::make_shared<Bytes>(text);
    for (io::ClassicVariable& each : io::read_netcdf_header(*bytes, "fuzz")) {
      const auto attribute = [&](const char* name) { return each.attributes[name]; };
      io::Variable variable{each.name, each.extent, ""};
      io::set_netcdf_packing(variable, attribute, each.encoding, true);
      const auto array =
          io::make_raw_array(bytes, each.start, each.encoding, each.extent, each.gap);
      read_all(*array, each.extent);
      if (variable.packing.doubt) io::settle_valid_range(variable, *array);
    }
  });
}

[[maybe_unused]] void matlab(std::string_view text) {
  if (text.size() < 128) return;
  or_refused([&] {
    const auto bytes = std::make_shared<Bytes>(text);
    for (const io::MatlabVariable& each : io::read_matlab5_header(bytes, "fuzz"))
      read_all(*io::open_matlab5_part(bytes, "fuzz", each, each.encoding.complex), each.extent);
  });
}

void read_snapshots(const io::fs::path& path, bool by_columns) {
  or_refused([&] {
    const auto file = io::open_data_file(path, by_columns);
    for (const io::Variable& listed : file->variables) {
      or_refused([&] {
        const io::Variable variable = io::examined(*file, listed);
        if (variable.geometries.empty() || product(variable.extent) > mebibyte) return;
        read_all(*file->open(variable), variable.extent);
        const Labels labels = variable.geometries[0]->read(true);
        if (labels.mesh) check_mesh("fuzz", *labels.mesh, variable.extent.back());
        io::require_same_places(*variable.geometries[0], variable.geometries);
        if (!labels.mesh_facts) return;
        for (const auto& [name, places] : labels.mesh_facts->patches()) {
          for (const Index place : places) require(place >= 0 && place < variable.extent.back());
        }
        require(std::ssize(labels.mesh_facts->volumes()) == variable.extent.back());
      });
    }
  });
}

io::fs::path scratch() {
  return io::fs::temp_directory_path() / ("fuzz" + std::to_string(getpid()));
}

/// VTK, XDMF, Exodus II and tables of data, whose readers take the name of a file.
[[maybe_unused]] void snapshots(std::string_view text) {
  std::ofstream(scratch(), std::ios::binary) << text;
  for (const bool by_columns : {false, true}) read_snapshots(scratch(), by_columns);
  io::fs::remove(scratch());
}

/// The files of a case, with a line "@@" between them. With more than six it is decomposed.
[[maybe_unused]] void foam(std::string_view text) {
  for (const char* name :
       {"constant/polyMesh/points", "constant/polyMesh/faces", "constant/polyMesh/owner",
        "constant/polyMesh/neighbour", "constant/polyMesh/boundary", "1/U",
        "processor0/constant/polyMesh/cellProcAddressing", "processor0/1/U", "processor0/2/U"}) {
    const std::string_view own = text.substr(0, text.find("\n@@\n"));
    text.remove_prefix(std::min(text.size(), own.size() + 4));
    if (own.empty()) continue;
    io::fs::create_directories((scratch() / name).parent_path());
    std::ofstream(scratch() / (name + std::string(own[0] == 0x1f ? ".gz" : "")), std::ios::binary)
        << own;
  }
  read_snapshots(scratch(), false);
  io::fs::remove_all(scratch());
}

[[maybe_unused]] void exodus(std::string_view text) { snapshots(text); }
[[maybe_unused]] void vtk(std::string_view text) { snapshots(text); }
[[maybe_unused]] void xdmf(std::string_view text) { snapshots(text); }
[[maybe_unused]] void tables(std::string_view text) { snapshots(text); }

[[maybe_unused]] void nesting(std::string_view text) {
  or_refused([&] { io::check_nesting("fuzz", text); });
}

[[maybe_unused]] std::shared_ptr<io::Table> table_of(std::string_view text, io::TableKind kind) {
  return std::make_shared<io::Table>(
      "fuzz", [held = io::held_bytes(std::string(text))] { return held; }, kind,
      std::vector<std::string>{"-9", "ERR"});
}

[[maybe_unused]] void lists(std::string_view text) {
  const auto list = [&] { return table_of(text, io::TableKind::list); };
  or_refused([&] {
    for (const Index place : io::places_in(*list(), {5, 4})) require(place >= 0 && place < 20);
  });
  or_refused([&] { require(list()->caveats.size() <= 20); });
  or_refused([&] { require(io::amounts_in(*list(), 3, "cost").size() == 3); });
  or_refused([&] {
    std::vector<Message> warnings;
    for (const Index place :
         io::places_by_labels(*list(), labelled_places(), warnings).value_or(Extent()))
      require(place >= 0 && place < 8);
  });
}

/// The length of the text picks the model's clock and the options.
[[maybe_unused]] void csv(std::string_view text) {
  const std::size_t choice = text.size();
  Inputs inputs{.timezone = choice % 5 == 0 ? "Europe/Berlin" : "", .resample = choice % 7 == 0};
  if (choice % 11 == 0) inputs.samples = "0";
  inputs.names.resize(choice % 13 == 0 ? 2 : 1);
  const auto read = [&](const ModelSummary& model, Index cycle) {
    Labels labels = labelled_places();
    if (choice % 3 == 0) labels.clock = {Calendar::standard, "", 0, 8 * hour, 0, cycle};
    if (choice % 3 == 1) labels.clock = {Calendar::none, "s", 0.5, 0.5, 0, cycle};
    labels.reading.period = cycle;
    or_refused([&] {
      std::vector<Message> warnings;
      const io::Log log = io::log_in(table_of(text, io::TableKind::numbers), {model, labels},
                                     inputs, mebibyte, warnings);
      const Readings readings = io::readings_in(std::vector(inputs.names.size(), log),
                                                {model, labels}, inputs, mebibyte, {});
      require(readings.times == model.shape.times || (model.recall && readings.times > 0));
      require(!readings.values.empty() && std::ssize(readings.values) % (2 * readings.times) == 0);
      for (const std::size_t steps :
           {readings.dates.size(), readings.plain_times.size(), readings.origins.size()})
        require(steps == 0 || 2 * steps == readings.values.size());
    });
  };
  for (const Index times : {1, 2, 3}) read({.shape = {8, 1, times}, .sensors = {7, 1}}, 3);
  for (const Index period : {0, 3})
    read({.shape = {8, 1, 3}, .sensors = {7, 1}, .recall = Recall{.period = period}}, period);
}

[[maybe_unused]] void live(std::string_view text) {
  const ModelSummary model{.shape = {8, 1, 2}, .sensors = {7, 1}, .recall = Recall{.period = 2}};
  Labels labels = labelled_places();
  labels.clock = {Calendar::standard, "", 0, 8 * hour, 0, 3};
  io::LiveClock clock({model, labels}, text.size() % 2 == 0 ? "Europe/Berlin" : "");
  io::LiveLines lines("fuzz", {model, labels}, {}, clock);
  lines.keeps_going = text.size() % 4 < 2;
  std::vector<Message> warnings;
  or_refused([&] {
    for (const std::string& line : split(text, '\n')) {
      const auto instant = lines.read(line, warnings);
      require(!instant || instant->readings.size() == 2);
    }
  });
}

[[maybe_unused]] void dates(std::string_view text) {
  require(std::abs(parse_time_of_day(text).value_or(Date()).seconds) < 2 * day);
  for (const Calendar calendar : {Calendar::standard, Calendar::julian, Calendar::days_360}) {
    const auto date = parse_date(text, DayOrder::month_first);
    const auto units = parse_time_units(text);
    for (const double time : {date ? time_of(*date, calendar).value_or(NAN) : NAN,
                              units ? units->time(1.5, calendar) : NAN}) {
      if (std::isnan(time)) continue;
      const auto origin = parse_time_units("s since " + full_date_text(time, calendar));
      require(origin && std::abs(origin->time(0, calendar) - time) < 1e-3);
    }
  }
}

[[maybe_unused]] void units(std::string_view text) {
  const std::string_view a = text.substr(0, text.size() / 2);
  const std::string_view b = text.substr(text.size() / 2);
  require(same_units(a, b) == same_units(b, a) && same_units(text, std::string(text) + " "));
}

[[maybe_unused]] void selections(std::string_view text) {
  or_refused([&] {
    for (const Range range : io::parse_samples(text, 50)) {
      require(range.begin >= 0 && range.begin < range.end && range.end <= 50);
    }
  });
  or_refused([&] { require(!io::parse_axes(text).empty()); });
  require(parse_bytes(text).value_or(1) > 0);
  require(!io::naturally_before(text, text));
}

}  // namespace
}  // namespace tqdeim::fuzz

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer calls it
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  tqdeim::fuzz::FUZZ_TARGET({reinterpret_cast<const char*>(data), size});
  return 0;
}
