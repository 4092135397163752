#pragma once

#include <memory>
#include <span>

#include "bins/flow_record.hpp"
#include "bins/held.hpp"
#include "bins/revision.hpp"
#include "bins/storage/bin_name.hpp"
#include "bins/storage/storage_options.hpp"

namespace flowcensus::bins {

struct bin;
struct bin_summary;

/// Writes one bin's files. None is visible before commit(), and a writer that is destroyed without one leaves
/// nothing behind. Every I/O failure throws std::system_error, naming the file and the cause.
class bin_writer {
public:
    bin_writer(const storage_options& options, const bin_identity& identity);
    bin_writer(const bin_writer&) = delete;
    bin_writer& operator=(const bin_writer&) = delete;
    ~bin_writer();

    /// Each goes to the file of its protocol.
    void add(std::span<const flow_record> flows);
    void revise(std::span<const revised_flow> flows);
    void hold(std::span<const held_record> flows);

    /// Renames the files into place, the summary last, and never over another. They are synced first, except for
    /// the small bins of a long replay.
    stored_bin commit(const bin_summary& summary);

private:
    struct state;
    std::unique_ptr<state> state_;
};

/// Writes a bin that is whole in memory.
stored_bin write_bin(const storage_options& options, const bin& whole);

}  // namespace flowcensus::bins
