#include <CLI/CLI.hpp>
#include <algorithm>

#include "commands.hpp"
#include "tqdeim/problems/generate.hpp"
#include "tqdeim/study/study.hpp"

namespace tqdeim::drivers {
namespace {

std::string version_text() {
  std::string text = "tqdeim " TQDEIM_VERSION "\n";
  auto versions = library_versions();
#if TQDEIM_WITH_PETSC
  versions.emplace_back("PETSc", TQDEIM_PETSC_VERSION);
#endif
  for (const auto& [name, version] : versions) text += fmt::format("  {:7} {}\n", name, version);
  return text;
}

/// A word as a shell would need it.
std::string quoted(std::string_view word) {
  const auto plain = [](char letter) {
    return std::isalnum(static_cast<unsigned char>(letter)) != 0 ||
           std::string_view("-_./:=,").find(letter) != std::string_view::npos;
  };
  if (!word.empty() && std::ranges::all_of(word, plain)) return std::string(word);
  std::string text = "'";
  for (const char letter : word) text += letter == '\'' ? "'\\''" : std::string(1, letter);
  return text + "'";
}

class Parser {
 public:
  Parser() {
    app_.add_flag("--version", version_wanted_, "Print the version and the libraries in use");
    app_.footer(
        "Every command runs alone, or under mpirun or srun on any number of ranks.\n`tqdeim "
        "COMMAND --help` has its options and an example.");
    app_.require_subcommand(0, 1);
    app_.get_formatter()->column_width(26);

    begin("fit", fit_command, "Learn a basis and place the sensors",
          "mpirun -n 2 tqdeim fit data.h5:train --modes 8 --out model.h5");
    inputs("INPUT");
    out("MODEL")->required(false);
    table_options(fitting_options());
    current_
        ->add_option("--sensors-csv", arguments_.sensors_csv,
                     "Also write the sensors, with their coordinates")
        ->type_name("FILE");
    dry_run("Print the plan and the memory needed, and stop");

    begin("sample", sample_command, "What the sensors see of whole fields",
          "tqdeim sample model.h5 data.h5:test --out readings.h5");
    subject("MODEL", "What fit wrote");
    inputs("INPUT");
    out("READINGS")->description("Where to write: .h5, .nc, .npy or .csv");

    begin("reconstruct", reconstruct_command, "Whole fields from the readings",
          "tqdeim reconstruct model.h5 readings.h5 --out field.h5\n  logger | tqdeim reconstruct "
          "model.h5 - --out -    # answers each line at once");
    subject("MODEL", "What fit wrote");
    inputs("READINGS");
    out("FIELD")->description("Where to write: .h5, .nc, .npy, .csv, or .xdmf for ParaView");
    trust_options("Also give the ends of an interval that holds this share, as 0.9");
    live_options();

    begin("check", check_command, "Whether readings are like the training; status 3 if not",
          "tqdeim check model.h5 readings.csv");
    subject("MODEL", "What fit wrote, with --validate or --method best");
    inputs("READINGS");

    begin("evaluate", evaluate_command, "How far a model is off on whole fields",
          "tqdeim evaluate model.h5 data.h5:test");
    subject("MODEL", "What fit wrote");
    inputs("INPUT");
    trust_options("Also measure the coverage of an interval that is to hold this share, as 0.9");

    begin("export", export_command, "A model for a plant: sources that need no MPI, or an FMU",
          "tqdeim export model.h5 --out twin\n  tqdeim export model.h5 --places places.txt --out "
          "twin.fmu");
    subject("MODEL", "What fit wrote, with --live");
    out("NAME")->description("A folder for the sources, or a file that ends in .fmu");
    current_->add_option("--places", arguments_.places, "Give only the values of these places")
        ->type_name("FILE");
    trust_options("The share that intervals hold, as 0.9; an FMU then has their ends too");

    begin("fill", fill_command, "Fill the gaps of a record",
          "tqdeim fill stations.csv --out full.csv");
    inputs("INPUT");
    out("FILE")->description("Where to write: .h5, .nc, .npy or .csv");

    begin("generate", generate_command, "Solve a PDE for many parameters",
          "mpirun -n 2 tqdeim generate burgers --set nodes=200 --out data.h5" +
              problems::settings_text());
    subject("PROBLEM",
            "burgers, fitzhugh-nagumo, thermal-cookie, navier-stokes or kuramoto-sivashinsky");
    out("DATA");
    assignments("Change a setting");

    begin("run", run_command, "Run a parameter study",
          "mpirun -n 2 tqdeim run configs/burgers.toml --set sweep.modes=4,8 --out results");
    subject("STUDY", "A TOML file; configs/template.toml explains it");
    out("DIR")->required(false);
    assignments("Change a key of the study, as section.key=value");
    current_->add_option("--task", arguments_.task, "Do share i (from 0) of N")->type_name("i/N");
    dry_run("List the cases and the memory needed, and stop");

    begin("report", report_command, "Draw a study's report again", "tqdeim report results");
    subject("DIR", "The folder of a study");

    begin("info", info_command, "What a data file or a model holds", "tqdeim info model.h5");
    subject("FILE", "A model, or data in any format");
    current_
        ->add_option("--sensors-csv", arguments_.sensors_csv,
                     "Write a model's sensors, with their coordinates")
        ->type_name("FILE");
    common_options();
  }

  Request parse(std::span<const char* const> words) {
    for (const char* word : words.subspan(1)) arguments_.command_line += " " + quoted(word);
    arguments_.command_line.insert(0, "tqdeim");
    try {
      app_.parse(static_cast<int>(words.size()), words.data());
    } catch (const CLI::CallForHelp&) {
      return {nullptr, {}, app_.help()};
    } catch (const CLI::ParseError& error) {
      explain(error.what(), words);
    }
    if (version_wanted_) return {nullptr, {}, version_text()};
    for (const auto& [app, command] : commands_) {
      if (!app->parsed()) continue;
      arguments_.inputs = parse_inputs(arguments_.choices);
      arguments_.inputs.names = input_names_;
      arguments_.trust.strict = arguments_.inputs.strict;
      return {command, arguments_, "", command == run_command ? study::as_key : as_flag};
    }
    explain("no command is given", words);
  }

 private:
  /// An unknown word explains most other complaints, so it comes first.
  [[noreturn]] void explain(const std::string& complaint, std::span<const char* const> words) {
    const auto chosen = app_.get_subcommands();
    std::vector<std::string> known;
    if (chosen.empty()) {
      for (const auto& command : commands_) known.push_back(command.first->get_name());
      if (words.size() > 1) refuse(words[1], "unknown command", suggest(words[1], known));
      refuse("command", complaint, "see tqdeim --help");
    }
    for (const CLI::Option* option : chosen[0]->get_options()) {
      for (const std::string& name : option->get_lnames()) known.push_back("--" + name);
    }
    for (const std::string& word : chosen[0]->remaining()) {
      if (word.starts_with("--"))
        refuse(word, "unknown option", suggest(word.substr(0, word.find('=')), known));
    }
    refuse(chosen[0]->get_name(), complaint,
           fmt::format("see tqdeim {} --help", chosen[0]->get_name()));
  }

  void begin(const std::string& name, Command command, const std::string& description,
             const std::string& example) {
    current_ = app_.add_subcommand(name, description);
    current_->footer("Example:\n  " + example);
    commands_.emplace_back(current_, command);
  }

  void subject(const std::string& name, const std::string& help) {
    current_->add_option(name, arguments_.subject, help)->required()->type_name("");
  }

  CLI::Option* out(const std::string& what) {
    return current_->add_option("--out", arguments_.out, "Where to write")
        ->required()
        ->type_name(what);
  }

  template <class T>
  void count(const std::string& name, T& target, const std::string& help, Index least = 1) {
    const auto store = [name, &target, least](const std::string& text) {
      const auto value = parse_whole(text);
      if (!value || *value < least || !std::in_range<int>(*value))
        refuse(name, fmt::format("'{}' is no count", text),
               fmt::format("give a whole number from {} on", least));
      target = static_cast<int>(*value);
    };
    current_->add_option_function<std::string>(name, store, help)->type_name("N");
  }

  void inputs(const std::string& name) {
    current_
        ->add_option(name, input_names_,
                     "FILE, FILE:VARIABLE or FILE:U,V,P; several, or a pattern, are joined")
        ->required()
        ->type_name("");
    table_options(reading_options());
  }

  void trust_options(const std::string& help) {
    const auto store = [this](const std::string& text) {
      const double share = parse_number(text).value_or(0);
      if (!(share > 0 && share < 1))
        refuse("--interval", fmt::format("'{}' is no share between 0 and 1", text),
               "write 90 % as 0.9");
      arguments_.trust.interval = share;
    };
    current_->add_option_function<std::string>("--interval", store, help)->type_name("P");
    current_->add_flag("--reject", arguments_.trust.reject,
                       "Take the readings of a sensor that an alarm names as gaps");
  }

  void live_options() {
    LiveArguments& live = arguments_.live;
    count("--first-step", live.first_step,
          "For live readings: the step of the model's period at which they start", 0);
    current_
        ->add_option("--state", live.state,
                     "For live readings: carry on from this file, and keep it up to date")
        ->type_name("FILE");
    current_->add_flag("--keep-going", live.keep_going,
                       "For live readings: an unreadable cell or line is a gap");
    current_->add_flag("--header", live.header,
                       "For live readings: first name the columns of the answers");
    current_->add_flag("--times", live.times, "For live readings: start each answer with its time");
    current_->add_flag("--misfit", live.misfit,
                       "For live readings: end each answer with the misfit");
  }

  void assignments(const std::string& help) {
    current_->add_option("--set", arguments_.assignments, help)
        ->allow_extra_args(false)
        ->type_name("KEY=VALUE");
  }

  void dry_run(const std::string& help) {
    current_->add_flag("--dry-run", arguments_.dry_run, help);
    count("--ranks", arguments_.ranks, "With --dry-run: plan for this many ranks");
  }

  void table_options(const std::vector<OptionHelp>& rows) {
    for (const OptionHelp& row : rows) {
      const auto store = [this, name = row.name](const std::string& text) {
        arguments_.choices.emplace_back(name, text);
      };
      const std::string flag = as_flag(row.name, "");
      if (current_->get_option_no_throw(flag) != nullptr) continue;
      const bool toggle = row.kind == "toggle";
      if (toggle || row.kind == "flag") {
        current_->add_flag_function(
            toggle ? flag + ",!--no-" + row.name : flag,
            [store](std::int64_t sum) { store(sum > 0 ? "true" : "false"); }, row.help);
      } else if (row.name == "quota") {
        current_->add_option_function<std::string>(flag, store, row.help)
            ->type_name(row.placeholder)
            ->trigger_on_parse();
      } else {
        current_->add_option_function<std::string>(flag, store, row.help)
            ->type_name(row.placeholder);
      }
    }
  }

  void common_options() {
    const auto store_memory = [this](const std::string& text) {
      const auto bytes = parse_bytes(text);
      if (!bytes)
        refuse("--memory", fmt::format("'{}' is no size", text), "write it as 128MiB or 4G");
      arguments_.resources.memory = *bytes;
    };
    std::vector<OptionHelp> strict = reading_options();
    std::erase_if(strict, [](const OptionHelp& row) { return row.name != "strict"; });
    for (const auto& command : commands_) {
      current_ = command.first;
      current_
          ->add_option_function<std::string>("--memory", store_memory,
                                             "Most working memory for one rank, as 128MiB or 4G")
          ->type_name("SIZE");
      count("--threads", arguments_.resources.threads,
            "For each rank; by default the cores that it has to itself");
      table_options(strict);
      current_->add_flag("--json", arguments_.json, "Print the result as one JSON object");
      current_->add_flag("--quiet", arguments_.quiet, "Show no progress");
    }
  }

  CLI::App app_{"Places a few sensors in a field, and gets the whole field back from them.",
                "tqdeim"};
  CLI::App* current_ = nullptr;
  std::vector<std::pair<CLI::App*, Command>> commands_;
  Arguments arguments_;
  std::vector<std::string> input_names_;
  bool version_wanted_ = false;
};

}  // namespace

Request parse_command_line(std::span<const char* const> words) { return Parser().parse(words); }

}  // namespace tqdeim::drivers
