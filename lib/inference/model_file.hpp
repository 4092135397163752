#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "inference/gap_model.hpp"

/// A model file is the line "flowcensus model", then little-endian: the format (32 bits), the rows and the
/// outputs (16 bits each), and the CRC-32 of all before it.
namespace flowcensus::inference {

inline constexpr std::uint32_t model_format = 1;

std::string encode_model(const gap_model& model);

/// Throws text::usage_error, naming `name`, unless `bytes` are a whole model of this format.
void decode_model(std::string_view bytes, std::string_view name, gap_model& model);

}  // namespace flowcensus::inference
