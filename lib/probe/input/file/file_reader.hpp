#pragma once

#include <memory>
#include <stdexcept>
#include <string>

#include "probe/input/file/bytes/byte_input.hpp"
#include "probe/input/file/format/parser.hpp"
#include "probe/input/file/inspect.hpp"

namespace flowcensus::input {

/// A capture ends before its header does, as the newest file of a rotation may.
class headless_capture : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// The packets of one capture. Whatever it throws is a std::runtime_error that names the file and the cause.
class file_reader {
public:
    /// Mapping is quicker, unless only the start of the file is wanted.
    enum class extent : std::uint8_t { whole, start };

    explicit file_reader(const std::string& path, extent wanted = extent::whole);

    /// Reads towards the end of the file's header, and returns whether it has got there. Throws if this is not a
    /// capture that can be read.
    bool read_header();

    /// As source::receive(), but it throws at damage, once every packet before that has been delivered.
    bool receive(packet::burst& frames);

    /// What is known so far. The header must have been read.
    [[nodiscard]] capture_info info() const;
    [[nodiscard]] std::uint64_t stored_offset() const { return bytes_->stored_offset(); }

private:
    bool recognise(bool ended);
    bool next_burst(packet::burst& frames);
    [[nodiscard]] std::string cause_of(const damaged_input& damage) const;

    std::string path_;
    input_file file_;
    std::unique_ptr<byte_input> bytes_;
    std::unique_ptr<parser> parser_;
    container format_ = container::pcap;
    std::uint64_t packets_ = 0;
};

}  // namespace flowcensus::input
