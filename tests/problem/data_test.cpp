// Fields that are arrays or C++ functions, and the files that arrays come from.
#include <gmock/gmock.h>
#include <hdf5.h>
#include <unistd.h>

#include <array>
#include <cmath>
#include <fstream>

#include "ellix/error.hpp"
#include "ellix/problem_file.hpp"
#include "problem/data/csv.hpp"
#include "problem/field_source.hpp"
#include "problem/resampler.hpp"

namespace ellix::detail {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

TEST(Resampler, IsEachBlendOnItsOwn) {
  std::vector<double> row(400);
  for (std::size_t i = 0; i < row.size(); ++i) row[i] = std::sin(static_cast<double>(i));
  // One, two and three positions in each cell, with and without a second weight.
  std::vector<Blend> blends;
  for (const Index period : {1, 2, 3}) {
    for (const double second : {0.0, 0.25}) {
      const Index start = blends.empty() ? 5 : blends.back().index + 2;
      for (Index i = 0; i < 41; ++i)
        blends.push_back({start + i / period, 0.5 + 0.01 * static_cast<double>(i), second});
    }
  }
  const Resampler resampler(blends);
  EXPECT_EQ(resampler.columns().end, blends.back().index + 2);
  std::vector<double> storage;
  const std::span<const double> found = resampler(std::span(row).subspan(5), storage);
  ASSERT_EQ(found.size(), blends.size());
  for (std::size_t i = 0; i < found.size(); ++i)
    EXPECT_NEAR(found[i], blends[i].of(row.data() + blends[i].index), 1e-15) << i;
}

std::vector<double> csv(const std::string& text, std::optional<bool> header = std::nullopt) {
  const auto array =
      parse_csv(std::make_shared<formula::Document>(formula::Document{"k.csv", text}), header).values;
  std::vector<double> buffer;
  const std::span<const double> all = array->read({0, array->rows()}, {0, array->columns()}, buffer);
  std::vector<double> shape_and_values{static_cast<double>(array->rows())};
  shape_and_values.insert(shape_and_values.end(), all.begin(), all.end());
  return shape_and_values;
}

TEST(Csv, ReadsWhatSpreadsheetsAndScriptsWrite) {
  for (const char* text : {"1.5,2\n-3,4e1", "1,5;2\n-3;40\n", "1,5\t2\t\n\n-3\t40\t\n;;\n",
                           "Load in 2024\na,b\n\"1.5\", 2\n−3,+4D1\n", "# made by savetxt\n 1.5   2\n-3 40\n",
                           "sep=;\nx1;x2\n1,5;2\n-3;40,0", "\"1,5\",\"2\"\n\"-3\",\"40\"", "1,5 2\n-3 40,0",
                           "Table 1,,\n1.5,2,\n-3,40,"}) {
    EXPECT_THAT(csv(text), ElementsAre(2, 1.5, 2, -3, 40)) << text;
  }
  EXPECT_THAT(csv("k\n1\n2,5\n3\n4"), ElementsAre(4, 1, 2.5, 3, 4));
  EXPECT_THAT(csv("0,1,2\n4,5,6", true), ElementsAre(1, 4, 5, 6));
  EXPECT_THAT(csv("0,1,2\n4,5,6", false), ElementsAre(2, 0, 1, 2, 4, 5, 6));
}

TEST(Csv, RefusesWhatItWouldHaveToGuess) {
  const std::vector<std::pair<const char*, const char*>> cases{
      {"1,2,3\n4,x,6\n7,8,9", "k.csv:2:3: 'x' is not a number"},
      {"1,x,3\n4,5,6", "not a number"},
      {"1,,3\n4,5,6", "empty"},
      {"1,2\n4,5,6", "has 2 numbers"},
      {"1,2,3\n4,5,6\n7", "has 3 numbers"},
      {"1,nan\n3,4", "NaN"},
      {"1,234;2.5\n3;4", "thousands"},
      {"0,1,2\n4,5,6", "header = "},
      {",0,1\n0,5,6", "labels"},
      {"\n\n", "no numbers"},
      {"#N/A,2\n3,4", "not a number"},
      {"1.2.3\n4\n5", "not a number"}};
  for (const auto& refused : cases) {
    EXPECT_THAT([&] { csv(refused.first); }, testing::ThrowsMessage<InputError>(HasSubstr(refused.second)))
        << refused.first;
  }
}

class DataFiles : public testing::Test {
protected:
  void SetUp() override {
    std::filesystem::create_directories(folder_);
    std::ofstream(folder_ / "p.toml")
        << "equation = '-div(k*grad(u)) = 2*k'\ndomain = {x = [0, 4], y = [1, 2]}\nboundary.all = 'u = 0'\n";
    std::ofstream(folder_ / "k.csv") << "1,2,4\n11,12,14\n";
    const hid_t file = H5Fcreate((folder_ / "k.h5").c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT);
    const std::array<hsize_t, 2> shape{2, 3};
    const std::array<int, 6> values{1, 2, 4, 11, 12, 14};
    for (const auto& [name, type] :
         {std::pair{"single", H5T_IEEE_F32BE}, {"whole", H5T_STD_I16LE}, {"x", H5T_IEEE_F64LE}}) {
      const hid_t space = name[0] == 'x' ? H5Screate_simple(1, &shape[1], nullptr)
                                         : H5Screate_simple(2, shape.data(), nullptr);
      const hid_t data = H5Dcreate2(file, name, type, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
      ASSERT_GE(H5Dwrite(data, H5T_NATIVE_INT, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()), 0);
      ASSERT_GE(std::min(H5Dclose(data), H5Sclose(space)), 0);
    }
    ASSERT_GE(H5Fclose(file), 0);
  }
  void TearDown() override { std::filesystem::remove_all(folder_); }

  [[nodiscard]] ProblemFile with(const std::vector<std::string>& overrides) const {
    return read_problem(MPI_COMM_SELF, folder_ / "p.toml", overrides);
  }

private:
  std::filesystem::path folder_ =
      std::filesystem::temp_directory_path() / ("ellix_data_" + std::to_string(getpid()));
};

TEST_F(DataFiles, NodesAreInterpolatedAndCellsAreConstant) {
  for (const char* file :
       {"file = 'k.csv'", "file = 'k.h5', dataset = '/single'", "file = 'k.h5', dataset = 'whole'"}) {
    const std::string entry = std::string("data.k={") + file;
    const ProblemFile nodes = with({entry + "}"});
    EXPECT_THAT(sample(nodes.problem.equation.source, std::vector<double>{0, 3, 4}, 1.25),
                ElementsAre(7, 11, 13))
        << file;
    EXPECT_EQ(nodes.problem.equation.source(3, 2), 26);
    EXPECT_EQ(nodes.problem.equation.source.source().derivative(Direction::x, {0, 4})(3, 1.5), 2);
    EXPECT_EQ(nodes.origin.inputs.size(), 2);

    const Field cells = with({entry + ", at = 'Cells'}"}).problem.equation.x.conductivity;
    EXPECT_THAT(sample(cells, std::vector<double>{0, 2, 4}, 1.6), ElementsAre(11, 12, 14));
    EXPECT_THAT(cells.source().breaks(Direction::y, {1, 2}, 0), ElementsAre(1.5));
    EXPECT_TRUE(cells.source().may_jump());
  }
}

TEST_F(DataFiles, AMeshTakesItsNodesFromAFile) {
  EXPECT_THAT(with({"define.k=1", "mesh.x.kind=nodes", "mesh.x.file=k.h5"}).options.x.nodes,
              ElementsAre(1, 2, 4));
}

TEST_F(DataFiles, WhatIsMissingIsNamed) {
  EXPECT_THROW(static_cast<void>(with({"data.k.file=none.csv"})), FileError);
  EXPECT_THAT([&] { static_cast<void>(with({"data.k.file=k.h5"})); },
              testing::ThrowsMessage<InputError>(HasSubstr("/single, /whole")));
}

TEST(Field, TheCallersArrayIsLentAndReadAnew) {
  const std::vector<double> x{0, 0.1, 1};
  const std::vector<double> y{2, 3};
  std::vector<double> values{1, 2, 3, 4, 5, 6};
  const Field field = Field::at_nodes(x, y, values);
  EXPECT_EQ(field.source().along(x)->row(3).data(), values.data() + 3);
  const Field doubled = product(2.0, field);
  const auto rows = doubled.source().along(x);
  EXPECT_EQ(rows->row(2)[1], 4);
  values[1] = 7;
  EXPECT_EQ(rows->row(2)[1], 14);
  EXPECT_TRUE(std::isnan(field(0.5, 4)));
  EXPECT_THROW(static_cast<void>(Field::on_cells(x, y, values)), InputError);
}

TEST(Field, FunctionsCancelDifferentiateAndShowTheirJumps) {
  const Field k = [](double x) { return std::exp(3 * x); };
  EXPECT_EQ(constant_value(quotient(product(2.0, k), k)), 2);
  for (const double x : {0.0, 0.4, 1.0})
    EXPECT_NEAR(k.source().derivative(Direction::x, {0, 1})(x), 3 * k(x), 1e-9);

  const Field layers = Field::piecewise([](double x, double /*y*/) { return x < 0.3 ? x : 5 + 2 * x; });
  EXPECT_THAT(layers.source().breaks(Direction::x, {0, 1}, 0), ElementsAre(0.3));
  EXPECT_NEAR(layers.source().derivative(Direction::x, {0, 1})(0.2999), 1, 1e-9);
}

}  // namespace
}  // namespace ellix::detail
