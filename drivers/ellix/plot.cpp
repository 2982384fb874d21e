#include "commands.hpp"
#include "inputs.hpp"

namespace ellix::program {

void run_plot(const Arguments& arguments, const Console& console) {
  const std::filesystem::path picture = output_path(arguments, ".png");
  {
    const Progress progress(console, "drawing");
    plot_result(arguments.file, picture);
  }
  console.print("wrote " + picture.string() + "\n");
}

}  // namespace ellix::program
