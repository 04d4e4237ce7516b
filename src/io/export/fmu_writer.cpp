#include <zip.h>

#include <set>

#include "core/failure.hpp"
#include "core/places.hpp"
#include "instants/fmu_outputs.hpp"
#include "io/export/carried_files.hpp"
#include "io/export/export_plan.hpp"
#include "io/results/json.hpp"
#include "method/apply/model_data.hpp"

namespace tqdeim::io {
namespace {

/// As an attribute can hold it: in UTF-8, and without control characters.
std::string attribute(const std::string& text) {
  std::string valid = Json::parse(io::dump(Json(text), -1));
  std::ranges::replace_if(valid, [](unsigned char letter) { return letter < ' '; }, ' ');
  for (const char* const no_letter : {"\uFFFE", "\uFFFF"}) replace_all(valid, no_letter, "\uFFFD");
  return escaped(valid);
}

/// Writes modelDescription.xml.
class FmuDescription {
 public:
  FmuDescription(const ExportPlan& plan, const PendingFile& file) : plan_(plan), text_(file) {}

  void write(const std::string& name) {
    const ExportedModel& model = plan_.exported;
    text_.add(fmt::format(
        R"(<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="{}" guid="{}"
  description="A field from the readings of a few sensors" generationTool="tqdeim {}"
  variableNamingConvention="flat">
<CoSimulation modelIdentifier="tqdeim" canHandleVariableCommunicationStepSize="{}"
  canNotUseMemoryManagementFunctions="true" canGetAndSetFMUstate="true" canSerializeFMUstate="true"/>
)",
        attribute(name), fmu_guid(model), TQDEIM_VERSION, model.seconds > 0));
    write_units();
    const double step = model.seconds > 0 ? model.seconds : 1;
    text_.add(fmt::format(R"(<DefaultExperiment startTime="0" stopTime="{}" stepSize="{}"/>)",
                          100 * step, step));
    text_.add("\n<ModelVariables>\n");
    write_inputs();
    const Index first = written_;
    for (const FmuOutputs& some : fmu_outputs(model)) {
      for (const std::string end : {"lower_", "upper_"}) {
        if (some.ends) write_outputs(some, end);
      }
      if (!some.ends) write_outputs(some, "");
    }
    const Range outputs{first + 1, written_ + 1};
    write_settings();
    text_.add("</ModelVariables>\n<ModelStructure>\n");
    // An output answers the inputs of the step before, so it closes no algebraic loop.
    write_unknowns("Outputs", outputs, R"( dependencies="")");
    write_unknowns("InitialUnknowns", outputs, "");
    text_.add("</ModelStructure>\n</fmiModelDescription>\n");
    text_.finish();
  }

 private:
  void write_units() {
    const Labels& labels = plan_.model.labels();
    std::set<std::string> units{"", "s"};
    for (const Quantity& each : labels.variables) units.insert(attribute(each.units));
    for (const auto* series : {&labels.known, &labels.estimates}) {
      for (const Series& each : *series) units.insert(attribute(each.what.units));
    }
    units.erase("");
    text_.add("<UnitDefinitions>\n");
    for (const std::string& unit : units) text_.add("<Unit name=\"" + unit + "\"/>\n");
    text_.add("</UnitDefinitions>\n");
  }

  /// Users' names can repeat, and those of an FMU must not.
  std::string unique(const std::string& wanted) {
    const std::string valid = wanted.empty() ? "_" : attribute(wanted);
    std::string name = valid;
    if (!names_.insert(std::hash<std::string>()(name)).second)
      name += fmt::format(" ({})", written_);
    while (name != valid && !names_.insert(std::hash<std::string>()(name)).second) name += "'";
    return name;
  }

  void write_variable(const std::string& name, Index reference, const std::string& description,
                      std::string_view roles, const std::string& type) {
    text_.add(
        fmt::format(R"(<ScalarVariable name="{}" valueReference="{}" description="{}" {}><{}/>)",
                    name, reference, attribute(description), roles, type) +
        "</ScalarVariable>\n");
  }

  /// One, or the two parts of a complex value. With a `start` it is an input.
  void write_real(const std::string& name, const Quantity& what, Index parts,
                  std::optional<double> start = {}) {
    for (Index part = 0; part < parts; ++part, ++written_) {
      write_variable(
          unique(parts == 1 ? name : name + (part == 0 ? ".re" : ".im")),
          narrow(fmu_first_input + written_), what.long_name.empty() ? what.name : what.long_name,
          start ? R"(causality="input")" : R"(causality="output")",
          "Real" + (what.units.empty() ? "" : " unit=\"" + attribute(what.units) + "\"") +
              (start ? fmt::format(R"( start="{}")", *start) : ""));
    }
  }

  void write_inputs() {
    const ExportedModel& model = plan_.exported;
    const Index parts = model.live.rules.parts;
    for (Index i = 0; const std::string& name : model.reading_names) {
      write_real("reading_" + name, plan_.quantity_of_reading(i), parts,
                 model.usual_reading(i * parts));
      ++i;
    }
  }

  void write_outputs(const FmuOutputs& some, const std::string& end) {
    using enum FmuOutputs::Kind;
    const Labels& labels = plan_.model.labels();
    if (some.kind == misfit) {
      names_.erase(std::hash<std::string>()("misfit"));
      write_real("misfit", {.long_name = "about 1 for readings like the training"}, 1);
    }
    for (Index i = 0; some.kind == estimates && i < some.count; ++i)
      write_real(end + labels.estimates[i].what.name, labels.estimates[i].what, 1);
    if (some.kind != field) return;
    const RowNames names(labels, count_places(plan_.model.summary()));
    const std::string layer = some.lead > 0 ? fmt::format("{}forecast{}_", end, some.lead)
                              : some.ends   ? end
                                            : "field_";
    for (const Index row : plan_.field_rows())
      write_real(layer + names.of(row), plan_.quantity_of_row(row),
                 plan_.exported.live.rules.parts);
  }

  void write_settings() {
    constexpr std::string_view fixed = R"(causality="parameter" variability="fixed")";
    write_variable("step", fmu_step,
                   "the time from one reading to the next; with 0, each communication step is one",
                   fixed,
                   fmt::format(R"(Real unit="s" min="0" start="{}")", plan_.exported.seconds));
    write_variable("first_step", fmu_first_step, "the step of the model's period at the start time",
                   fixed,
                   fmt::format(R"(Integer min="0" max="{}" start="0")",
                               std::max<Index>(plan_.exported.live.period - 1, 0)));
    write_variable(
        "doubts", fmu_doubts,
        "the sum of 1 for an alarm, 2 for a far reading, 4 for a far estimate, 8 for a "
        "forecast that reaches too far, 16 for no reading, and 32 for an hour that is not covered",
        R"(causality="local" variability="discrete")", "Integer");
  }

  void write_unknowns(std::string_view list, Range indices, std::string_view more) {
    text_.add(fmt::format("<{}>\n", list));
    for (Index i = indices.begin; i < indices.end; ++i)
      text_.add(fmt::format("<Unknown index=\"{}\"{}/>\n", i, more));
    text_.add(fmt::format("</{}>\n", list));
  }

  const ExportPlan& plan_;
  TextWriter text_;
  Index written_ = 0;  ///< of the inputs and outputs
  /// The hashes of the names that are taken.
  std::set<std::size_t> names_{
      std::hash<std::string>()("step"), std::hash<std::string>()("first_step"),
      std::hash<std::string>()("doubts"), std::hash<std::string>()("misfit")};
};

/// libzip replaces the file at `path` with one of its own.
void pack(const fs::path& path, const fs::path& shown, const fs::path& description,
          const fs::path& model) {
  std::unique_ptr<zip_t, decltype(&zip_discard)> archive(
      zip_open(path.c_str(), ZIP_CREATE | ZIP_TRUNCATE, nullptr), zip_discard);
  const auto check = [&](bool done) {
    if (done) return;
    throw Error(Error::Code::disk, shown.string(),
                fmt::format("it cannot be written ({})",
                            archive ? zip_strerror(archive.get()) : "no archive"),
                "check the file system, its free space and your quota");
  };
  check(archive != nullptr);
  const auto add = [&](const std::string& name, zip_source_t* source, zip_int32_t compression) {
    const zip_int64_t entry =
        source == nullptr ? -1 : zip_file_add(archive.get(), name.c_str(), source, 0);
    if (entry < 0) zip_source_free(source);
    check(entry >= 0 && zip_set_file_compression(archive.get(), entry, compression, 1) == 0);
  };
  add("modelDescription.xml", zip_source_file(archive.get(), description.c_str(), 0, 0),
      ZIP_CM_DEFLATE);
  add("resources/model.bin", zip_source_file(archive.get(), model.c_str(), 0, 0), ZIP_CM_STORE);
  for (const auto& [name, content] : carried_files()) {
    const std::string entry = name == fmu_binary  ? "binaries/linux64/tqdeim.so"
                              : name == "LICENSE" ? "documentation/licenses/license.txt"
                              : name.starts_with("source/")
                                  ? "sources" + std::string(name.substr(6))
                                  : "";
    if (!entry.empty())
      add(entry, zip_source_buffer(archive.get(), content.data(), content.size(), 0),
          ZIP_CM_DEFLATE);
  }
  check(zip_close(archive.get()) == 0);
  std::ignore = archive.release();
}

}  // namespace

void write_fmu(ExportPlan& plan, const Output& output) {
  const Communicator& comm = plan.model.data().comm();
  std::optional<PendingFile> model;
  comm.on_root([&] { model.emplace(output.path, output.inputs); });
  plan.write_model(model ? &*model : nullptr);
  comm.on_root([&] {
    const PendingFile description(output.path);
    FmuDescription(plan, description).write(output.path.stem().string());
    description.flush();
    model.value().flush();
    const fs::path packed = description.path().parent_path() / "packed";
    pack(packed, output.path, description.path(), model.value().path());
    // Only a PendingFile learns of every write that is lost.
    PendingFile file(output.path);
    InputFile source(packed);
    for_each_piece({0, source.size()}, mebibyte, [&](Range bytes) {
      file.write(source.peek(bytes.begin, bytes.size()), bytes.begin);
    });
    file.commit();
  });
}

}  // namespace tqdeim::io
