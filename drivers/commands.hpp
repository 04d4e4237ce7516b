#pragma once

#include <optional>
#include <string>
#include <vector>

#include "method/option_table.hpp"
#include "tqdeim/io/dataset.hpp"

namespace tqdeim::drivers {

class Console;

/// The command line. Each command uses some of it.
struct Arguments {
  std::string subject;  ///< the model, problem, study, folder or file that comes first
  Inputs inputs;
  std::string out;
  std::string sensors_csv;
  Choices choices;  ///< the options of the table, as typed
  std::vector<std::string> assignments;
  std::string task;
  Index ranks = 0;
  std::optional<Index> first_step;
  bool dry_run = false;
  bool json = false;
  bool quiet = false;
  Resources resources;
  std::string command_line;
};

/// All are collective.
using Command = void (*)(const Communicator&, const Arguments&, Console&);
void fit_command(const Communicator& comm, const Arguments& arguments, Console& console);
void sample_command(const Communicator& comm, const Arguments& arguments, Console& console);
void reconstruct_command(const Communicator& comm, const Arguments& arguments, Console& console);
/// `reconstruct MODEL - --out -`.
void reconstruct_live(const Communicator& comm, const Arguments& arguments, Console& console);
void evaluate_command(const Communicator& comm, const Arguments& arguments, Console& console);
void generate_command(const Communicator& comm, const Arguments& arguments, Console& console);
void run_command(const Communicator& comm, const Arguments& arguments, Console& console);
void report_command(const Communicator& comm, const Arguments& arguments, Console& console);
void info_command(const Communicator& comm, const Arguments& arguments, Console& console);

struct Request {
  Command command = nullptr;  ///< none for --help and --version
  Arguments arguments;
  std::string text;             ///< what those print
  Spelling spelling = as_flag;  ///< of options in the command's messages
};

/// Refuses bad usage.
Request parse_command_line(std::span<const char* const> words);

}  // namespace tqdeim::drivers
