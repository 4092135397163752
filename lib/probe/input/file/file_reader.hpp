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

/// A file is not a capture, or is one of a kind that is not read.
class foreign_file : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// The packets of one capture. Whatever it throws is a std::runtime_error that names the file and the cause.
class file_reader {
public:
    file_reader(const file_part& part, resources allowed);

    /// Reads towards the end of the file's header, and returns whether it has got there. Throws if this is not a
    /// capture that can be read.
    bool read_header();

    /// As source::receive(), but it throws at damage, once every packet before that has been delivered.
    bool receive(packet::burst& frames);

    /// What is known so far.
    [[nodiscard]] capture_info info() const;
    [[nodiscard]] std::uint64_t stored_bytes_read() const { return bytes_->stored_offset() - file_.begin(); }
    [[nodiscard]] std::uint64_t lost() const { return parser_ ? parser_->lost() : 0; }

private:
    bool recognise(bool ended);
    bool recognise_erf(bool ended);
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
