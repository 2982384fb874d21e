#include "arguments.hpp"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <array>
#include <cctype>

namespace ellix::program {
namespace {

constexpr const char* solving_footer = R"(Options with a single dash go to PETSc, and win over --method:
  -ksp_type gmres -pc_type hypre -ksp_monitor -log_view

Exit codes: 0 solved; 2 wrong input; 3 no trustworthy solution; 4 a file or memory failed.)";

bool starts_like_option(const std::string& word) {
  return word.size() > 1 && word[0] == '-' &&
         (word[1] == '-' || std::isalpha(static_cast<unsigned char>(word[1])) != 0);
}

/// Our options whose value may begin with a minus sign, as in `--probe -pi/2`.
bool takes_signed_value(const std::string& word) {
  constexpr std::array names{"--probe", "--from", "--to", "--tol", "--cells"};
  return std::find(names.begin(), names.end(), word) != names.end();
}

/// Gives the options that `solve`, `converge`, `sweep` and `scale` share.
CLI::App& add_solving_command(CLI::App& app, const std::string& name, const std::string& description,
                              Arguments& arguments, std::vector<std::string>& solver_keys) {
  CLI::App& command = *app.add_subcommand(name, description);
  const auto solver_key = [&](const std::string& key, const std::string& type, const std::string& help) {
    const auto keep = [&solver_keys, key](const std::string& value) {
      solver_keys.push_back("solver." + key + "=" + value);
    };
    command.add_option_function<std::string>("--" + key, keep, help)->type_name(type);
  };
  const auto repeatable = [&](const std::string& option, std::vector<std::string>& values,
                              const std::string& help) {
    // One value at a time, so that CLI11 does not split one that is in brackets.
    return command
        .add_option_function<std::string>(
            option, [&values](const std::string& value) { values.push_back(value); }, help)
        ->trigger_on_parse();
  };
  command.add_option("FILE", arguments.file, "The problem file")->required()->type_name("");
  const auto keep_cells = [&arguments](const std::string& list) {
    arguments.cells = CLI::detail::split(list, ',');
  };
  if (name == "solve" || name == "sweep") {
    command.add_option_function<std::string>("--cells", keep_cells, "Cells on every axis, or on each")
        ->type_name("N|NxM");
    solver_key("tol", "T", "Pick the mesh, for an error below T max|u|");
  } else {
    command.add_option_function<std::string>("--cells", keep_cells, "The meshes, as in 8,16,32 or 8x4,16x8")
        ->required()
        ->type_name("LIST");
  }
  solver_key("scheme", "NAME",
             "1D: central, compact4, bcd6, fve, collocation. 2D: five-point, order4, order6");
  solver_key("method", "NAME", "auto, transform, multigrid, direct or sweeps");
  repeatable("--set", arguments.overrides, "Set a [define] name or a dotted key; repeatable")
      ->type_name("KEY=VALUE");
  repeatable("--probe", arguments.probes, "Report u at a point; repeatable")->type_name("X[,Y]");
  command.add_option("-o,--output", arguments.output, "The result file; by default FILE's stem + .h5, here")
      ->type_name("FILE");
  command.add_flag_callback(
      "--no-estimate", [&solver_keys] { solver_keys.emplace_back("solver.estimate=false"); },
      "Do not estimate the error");
  command.add_flag("--no-output", arguments.no_output, "Write no result file");
  command.add_option("--plot", arguments.picture, "Draw a .png, .svg or .pdf picture")->type_name("FILE");
  command.add_flag("--json", arguments.json,
                   "Print the report as JSON, and nothing else, on standard output");
  command.footer(solving_footer);
  return command;
}

CLI::App& add_reading_command(CLI::App& app, const std::string& name, const std::string& description,
                              const std::string& output_help, Arguments& arguments) {
  CLI::App& command = *app.add_subcommand(name, description);
  command.add_option("RESULT", arguments.file, "A result file")->required()->type_name("");
  command.add_option("-o,--output", arguments.output, output_help)->type_name("FILE");
  return command;
}

}  // namespace

CommandLine split_command_line(const std::vector<std::string>& words) {
  CommandLine line;
  for (auto word = words.begin(); word != words.end(); ++word) {
    const auto next = word + 1;
    if (*word == "--") {
      line.ours.insert(line.ours.end(), word, words.end());
      break;
    }
    if (takes_signed_value(*word) && next != words.end() && !next->starts_with("--")) {
      line.ours.push_back(*word + "=" + *next);
      ++word;
    } else if (starts_like_option(*word) && (*word)[1] != '-' && word->size() > 2) {
      line.petsc.push_back(*word);
      const bool has_value = next != words.end() && !starts_like_option(*next) && !next->ends_with(".toml");
      if (has_value) line.petsc.push_back(*++word);
    } else {
      line.ours.push_back(*word);
    }
  }
  return line;
}

Arguments parse_arguments(const CommandLine& line) {
  Arguments arguments;
  std::vector<std::string> solver_keys;
  CLI::App app("Solves boundary value problems, linear or not, in 1D and 2D, alone or under mpirun.",
               "ellix");
  app.option_defaults()->take_last();
  app.set_version_flag("--version", "ellix " + std::string(version()));
  app.require_subcommand(0, 1);
  app.footer("Run 'ellix SUBCOMMAND --help' for its options.");

  const CLI::App& solve =
      add_solving_command(app, "solve", "Solve a problem and write its result", arguments, solver_keys);
  const CLI::App& converge = add_solving_command(
      app, "converge", "Measure the error and its order on several meshes", arguments, solver_keys);
  CLI::App& sweep = add_solving_command(app, "sweep", "Follow the solution as a [define] name changes",
                                        arguments, solver_keys);
  sweep.add_option("--over", arguments.over, "The name and its values, as in k=1,2,5 or k=FROM:TO:COUNT")
      ->required()
      ->type_name("NAME=LIST");
  CLI::App& scale = add_solving_command(app, "scale", "Measure the speed on several numbers of ranks",
                                        arguments, solver_keys);
  scale.add_option("--ranks", arguments.ranks, "The numbers of ranks, as in 1,2,4")
      ->required()
      ->delimiter(',')
      ->allow_extra_args(false)
      ->take_all()
      ->type_name("LIST");
  scale.add_flag("--weak", arguments.weak, "Grow the mesh with the ranks");
  scale.add_option("--repeat", arguments.repeat, "Keep the fastest of N runs (default 3)")->type_name("N");
  scale.add_option("--launcher", arguments.launcher, "The command that starts ranks (default mpirun)")
      ->type_name("WORDS");
  const CLI::App& plot =
      add_reading_command(app, "plot", "Draw a result",
                          "A .png, .svg or .pdf file; by default RESULT's stem + .png, here", arguments);
  CLI::App& table = add_reading_command(app, "export", "Write a result as CSV",
                                        "The table; by default RESULT's stem + .csv, here", arguments);
  CLI::Option* from =
      table.add_option("--from", arguments.from, "Only the line from here")->type_name("X[,Y]");
  from->needs(table.add_option("--to", arguments.to, "to here")->type_name("X[,Y]")->needs(from));
  table.add_option("--points", arguments.points, "At N even steps, not where it crosses the mesh")
      ->type_name("N")
      ->needs(from);

  try {
    app.parse(std::vector(line.ours.rbegin(), line.ours.rend()));
  } catch (const CLI::CallForHelp&) {
    return {.text = app.help()};
  } catch (const CLI::CallForVersion& call) {
    return {.text = call.what() + std::string("\n")};
  } catch (const CLI::ParseError& error) {
    const auto given = app.get_subcommands();
    const std::string hint = given.empty()
                                 ? "The subcommands are solve, converge, sweep, scale, plot and export."
                                 : "See 'ellix " + given.front()->get_name() + " --help'.";
    throw InputError(error.what() + std::string("\n") + hint);
  }
  if (app.get_subcommands().empty()) {
    if (line.petsc == std::vector<std::string>{"-help"}) return {.text = app.help()};
    throw InputError("a subcommand is needed\n\n" + app.help());
  }
  arguments.command = solve.parsed()      ? Command::solve
                      : converge.parsed() ? Command::converge
                      : sweep.parsed()    ? Command::sweep
                      : scale.parsed()    ? Command::scale
                      : plot.parsed()     ? Command::plot
                                          : Command::export_table;
  if ((plot.parsed() || table.parsed()) && !line.petsc.empty())
    throw InputError("unknown option " + line.petsc.front());
  arguments.overrides.insert(arguments.overrides.end(), solver_keys.begin(), solver_keys.end());
  return arguments;
}

}  // namespace ellix::program
