#include "io/xdmf.hpp"

#include <fmt/format.h>

#include <fstream>

namespace ellix::detail {
namespace {

std::string escaped(const std::string& text) {
  std::string xml;
  for (const char c : text)
    xml += c == '&' ? "&amp;" : c == '<' ? "&lt;" : c == '>' ? "&gt;" : std::string(1, c);
  return xml;
}

}  // namespace

std::filesystem::path xdmf_beside(const std::filesystem::path& result) {
  return std::filesystem::path(result).replace_extension(".xdmf");
}

std::string xdmf_text(const std::filesystem::path& result, const Grid& grid) {
  return fmt::format(R"(<?xml version="1.0" encoding="UTF-8"?>
<Xdmf Version="2.0">
  <Domain>
    <Grid Name="ellix" GridType="Uniform">
      <Topology TopologyType="2DRectMesh" Dimensions="{ny} {nx}"/>
      <Geometry GeometryType="VXVY">
        <DataItem Dimensions="{nx}" {format}>{file}:/x</DataItem>
        <DataItem Dimensions="{ny}" {format}>{file}:/y</DataItem>
      </Geometry>
      <Attribute Name="u" AttributeType="Scalar" Center="Node">
        <DataItem Dimensions="{ny} {nx}" {format}>{file}:/u</DataItem>
      </Attribute>
    </Grid>
  </Domain>
</Xdmf>
)",
                     fmt::arg("nx", grid.x.nodes.size()), fmt::arg("ny", grid.y->nodes.size()),
                     fmt::arg("format", R"(NumberType="Float" Precision="8" Format="HDF")"),
                     fmt::arg("file", escaped(result.filename())));
}

void remove_stale_xdmf(const std::filesystem::path& result) {
  const std::filesystem::path path = xdmf_beside(result);
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return;
  std::string start(2048, '\0');
  std::ifstream(path).read(start.data(), std::ssize(start));
  const bool ours = start.find(R"(<Grid Name="ellix")") != std::string::npos &&
                    start.find(fmt::format(">{}:/u<", escaped(result.filename()))) != std::string::npos;
  if (ours) std::filesystem::remove(path, ignored);
}

}  // namespace ellix::detail
