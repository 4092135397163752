#include "bins/storage/bin_writer.hpp"

#include <zstd.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <stdexcept>
#include <vector>

#include "bins/flow_csv.hpp"
#include "bins/json/bin_json.hpp"
#include "bins/storage/staged_file.hpp"

namespace flowcensus::bins {
namespace {

/// Whole pages, and few enough to be still in the cache when the kernel copies them.
constexpr std::size_t text_block = 256U << 10U;
constexpr std::size_t rows_at_once = 128;

class zstd_stream {
public:
    zstd_stream() : context_(ZSTD_createCCtx(), ZSTD_freeCCtx), packed_(ZSTD_CStreamOutSize()) {
        if (!context_) {
            throw std::bad_alloc();
        }
        // Rows are mostly random digits, on which higher levels gain little.
        ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_compressionLevel, 1);
        ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_checksumFlag, 1);
    }

    void compress(std::string_view plain, bool last, staged_file& file) {
        ZSTD_inBuffer in{plain.data(), plain.size(), 0};
        std::size_t unflushed = 0;
        do {
            ZSTD_outBuffer out{packed_.data(), packed_.size(), 0};
            unflushed = ZSTD_compressStream2(context_.get(), &out, &in, last ? ZSTD_e_end : ZSTD_e_continue);
            if (ZSTD_isError(unflushed) != 0) {
                throw std::runtime_error(std::string("cannot compress a flow file: ") + ZSTD_getErrorName(unflushed));
            }
            file.write({packed_.data(), out.pos});
        } while (last ? unflushed != 0 : in.pos < in.size);
    }

private:
    std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context_;
    std::vector<char> packed_;
};

/// One of a bin's files of rows.
class row_stream {
public:
    row_stream(const storage_options& options, const std::string& stem, const row_file_traits& kind)
        : addresses_(options.addresses),
          file_(options.directory, stem + std::string(kind.suffix) + std::string(options.zstd ? zstd_suffix : ""),
                options.flow_file_mode),
          zstd_(options.zstd ? std::make_unique<zstd_stream>() : nullptr),
          filled_(kind.header.copy(text_->data(), kind.header.size())) {}

    template <typename Row>
    void add(std::span<const Row> rows) {
        while (!rows.empty()) {
            const auto some = rows.first(std::min(rows.size(), rows_at_once));
            filled_ = format_rows(some, addresses_, text_->data() + filled_) - text_->data();
            if (filled_ >= text_block) {
                send(text_block, false);
            }
            rows = rows.subspan(some.size());
        }
    }

    staged_file& finish() {
        send(filled_, true);
        return file_;
    }

private:
    using text_buffer = std::array<char, text_block + rows_at_once * csv_row_room>;

    void send(std::size_t bytes, bool last) {
        const std::string_view block(text_->data(), bytes);
        zstd_ ? zstd_->compress(block, last, file_) : file_.write(block);
        filled_ -= bytes;
        std::memmove(text_->data(), text_->data() + bytes, filled_);
    }

    bool addresses_;
    staged_file file_;
    std::unique_ptr<zstd_stream> zstd_;
    std::unique_ptr<text_buffer> text_ = std::make_unique_for_overwrite<text_buffer>();
    std::size_t filled_;
};

/// Syncing takes milliseconds however small the bin, which is minutes over a replay of thousands. Such a replay can be
/// run again after a loss of power, so its later small bins are left to the kernel. Live traffic cannot.
bool worth_waiting_for_disk(const bin_header& header, std::uint64_t bytes) {
    constexpr std::uint64_t bins_of_a_short_replay = 32;
    constexpr std::uint64_t large_bin = 1U << 20U;
    return header.live || header.sequence < bins_of_a_short_replay || bytes >= large_bin;
}

}  // namespace

struct bin_writer::state {
    /// A file exists from when it is first asked for.
    row_stream& stream(row_file kind) {
        return streams.try_emplace(kind, options, stem, traits_of(kind)).first->second;
    }

    storage_options options;
    std::string stem;
    std::map<row_file, row_stream> streams;
};

bin_writer::bin_writer(const storage_options& options, const bin_identity& identity)
    : state_(std::make_unique<state>(state{options, stem_of(identity)})) {
    state_->stream(row_file::flows);
}

bin_writer::~bin_writer() = default;

void bin_writer::add(std::span<const flow_record> flows) {
    while (!flows.empty()) {
        const protocol next = flows.front().protocol;
        const auto some = flows.first(std::min(flows.size(), rows_at_once));
        const std::span alike(
            some.begin(), std::ranges::find_if(some, [&](const flow_record& flow) { return flow.protocol != next; }));
        state_->stream(next == protocol::udp ? row_file::udp : row_file::flows).add(alike);
        flows = flows.subspan(alike.size());
    }
}

void bin_writer::revise(std::span<const revised_flow> flows) {
    if (!flows.empty()) {
        state_->stream(row_file::revised).add(flows);
    }
}

void bin_writer::hold(std::span<const held_record> flows) {
    if (!flows.empty()) {
        state_->stream(row_file::held).add(flows);
    }
}

stored_bin bin_writer::commit(const bin_summary& summary) {
    if (summary.header.udp) {
        state_->stream(row_file::udp);
    }
    std::vector<staged_file*> files;
    for (auto& [kind, rows] : state_->streams) {
        files.push_back(&rows.finish());
    }
    staged_file json(state_->options.directory, state_->stem + std::string(summary_suffix), std::nullopt);
    json.write(to_json(summary));
    files.push_back(&json);

    stored_bin stored{state_->stem};
    for (const staged_file* file : files) {
        stored.bytes += file->size();
    }
    const bool durable = worth_waiting_for_disk(summary.header, stored.bytes);
    if (durable) {
        std::ranges::for_each(files, &staged_file::start_sync);
        std::ranges::for_each(files, &staged_file::sync);
    }
    std::ranges::for_each(files, &staged_file::publish);
    if (durable) {
        sync_directory(state_->options.directory);
    }
    std::ranges::for_each(files, &staged_file::keep);
    return stored;
}

stored_bin write_bin(const storage_options& options, const bin& whole) {
    const bin_header& header = whole.summary.header;
    bin_writer writer(options, {header.probe, header.run, header.sequence, header.start});
    writer.add(whole.flows);
    writer.revise(whole.revised);
    writer.hold(whole.held);
    return writer.commit(whole.summary);
}

}  // namespace flowcensus::bins
