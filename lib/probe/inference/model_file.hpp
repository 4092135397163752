#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "probe/inference/gap_model.hpp"

/// A model file is the line "flowcensus model", then little-endian: the format (32 bits), the rows and the
/// outputs (16 bits each), and the CRC-32 of all before it.
namespace flowcensus::inference {

inline constexpr std::uint32_t model_format = 1;

std::string encode_model(const gap_model& model);

/// Throws text::usage_error, naming `name`, unless `bytes` are a whole model of this format.
void decode_model(std::string_view bytes, std::string_view name, gap_model& model);

/// Throws text::usage_error if save_model() could not write `path`, or would replace something that is not a file.
void check_model_destination(const std::string& path);

/// Replaces `path` in one step, so that a probe never loads half a model. Throws std::system_error.
void save_model(const gap_model& model, const std::string& path);

}  // namespace flowcensus::inference
