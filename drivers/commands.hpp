#pragma once

#include "console.hpp"
#include "tqdeim/tqdeim.hpp"

namespace tqdeim::drivers {

/// What only live readings take.
struct LiveArguments {
  std::optional<Index> first_step;
  std::optional<std::string> state;
  bool keep_going = false;
  bool header = false;
  bool times = false;
  bool misfit = false;

  /// The flag of one that is given, or none.
  [[nodiscard]] const char* any() const {
    return first_step   ? "--first-step"
           : state      ? "--state"
           : keep_going ? "--keep-going"
           : header     ? "--header"
           : times      ? "--times"
           : misfit     ? "--misfit"
                        : nullptr;
  }
};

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
  std::optional<std::string> places;
  LiveArguments live;
  TrustOptions trust;
  bool dry_run = false;
  bool json = false;
  bool quiet = false;
  Resources resources;
  std::string command_line;
};

/// All are collective.
using Command = void (*)(MPI_Comm, const Arguments&, Console&);
void fit_command(MPI_Comm comm, const Arguments& arguments, Console& console);
void sample_command(MPI_Comm comm, const Arguments& arguments, Console& console);
void reconstruct_command(MPI_Comm comm, const Arguments& arguments, Console& console);
/// `reconstruct MODEL - --out -`.
void reconstruct_live(MPI_Comm comm, const Arguments& arguments, Console& console);
void evaluate_command(MPI_Comm comm, const Arguments& arguments, Console& console);
void check_command(MPI_Comm comm, const Arguments& arguments, Console& console);
void export_command(MPI_Comm comm, const Arguments& arguments, Console& console);
void fill_command(MPI_Comm comm, const Arguments& arguments, Console& console);
void generate_command(MPI_Comm comm, const Arguments& arguments, Console& console);
void run_command(MPI_Comm comm, const Arguments& arguments, Console& console);
void report_command(MPI_Comm comm, const Arguments& arguments, Console& console);
void info_command(MPI_Comm comm, const Arguments& arguments, Console& console);

struct Request {
  Command command = nullptr;  ///< none for --help and --version
  Arguments arguments;
  std::string text;             ///< what those print
  Spelling spelling = as_flag;  ///< of options in the command's messages
};

/// Refuses bad usage.
Request parse_command_line(std::span<const char* const> words);

[[noreturn]] inline void refuse(const Message& subject, const Message& cause,
                                const Message& remedy) {
  throw Error(Error::Code::bad_input, subject, cause, remedy);
}

/// Refuses a command that lacks its --out, or has --ranks, unless it is a dry run.
void check_dry_run(const Arguments& arguments, const std::string& advice);

/// The command's --out, with the files that it reads; complete on rank 0. The inputs are opened
/// unless `data` has them. Collective.
Output output_of(MPI_Comm comm, const Arguments& arguments, const Dataset* data = nullptr);

/// Runs `work`, and names the input in an error about the readings, whose file the library does not
/// know.
void naming_readings(const Arguments& arguments, const std::function<void()>& work);
/// The same for an error about the model. `work` is collective.
void naming_model(const Arguments& arguments, const std::function<void()>& work);

}  // namespace tqdeim::drivers
