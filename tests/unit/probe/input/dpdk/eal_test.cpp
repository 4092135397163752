#include "probe/input/dpdk/eal.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <rte_eal.h>
#include <rte_lcore.h>
#include <sched.h>

#include <filesystem>
#include <fstream>

#include "base/text/usage_error.hpp"
#include "probe/input/dpdk/live_port.hpp"
#include "probe/input/dpdk/replay.hpp"
#include "probe/input/file/open.hpp"
#include "probe/input/kernel/kernel_interface.hpp"

namespace flowcensus::dpdk {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

struct seen_frame {
    microtime time;
    packet::link_type link;
    std::uint32_t length;
    std::string start;

    friend bool operator==(const seen_frame&, const seen_frame&) = default;
};

std::vector<seen_frame> read_all(input::source& source) {
    std::vector<seen_frame> seen;
    for (packet::burst frames; source.receive(frames);) {
        for (std::size_t i = 0; i < frames.size; ++i) {
            const auto* bytes = reinterpret_cast<const char*>(frames.data[i]);
            seen.push_back({frames.time[i], frames.link, frames.length[i], {bytes, std::min(frames.length[i], 9000U)}});
        }
    }
    return seen;
}

std::string words32(std::initializer_list<std::uint32_t> words) {
    return {reinterpret_cast<const char*>(std::data(words)), words.size() * 4};
}

std::string pcap_of(const std::vector<std::uint32_t>& lengths, std::uint32_t link = 1, std::uint32_t second = 1000) {
    std::string file = words32({0xa1b2c3d4, 0x00040002, 0, 0, 262144, link});
    std::uint32_t micros = 0;
    for (const std::uint32_t length : lengths) {
        ++micros;
        file += words32({second, micros, length, length}) + std::string(length, static_cast<char>(micros));
    }
    return file;
}

const std::string pcapng_section = words32({0x0a0d0d0a, 28, 0x1a2b3c4d, 1, ~0U, ~0U, 28});

std::string pcapng_interface(std::uint32_t link) {
    return words32({1, 20, link, 65535, 20});
}

std::string pcapng_packet(std::uint32_t interface) {
    return words32({6, 36, interface, 0, 5, 4, 4, 0, 36});
}

/// EAL starts once in a process, so these tests share it.
class with_eal : public testing::Test {
protected:
    static void SetUpTestSuite() {
        sched_getaffinity(0, sizeof affinity_before, &affinity_before);
        cpu = static_cast<unsigned>(sched_getcpu());
        config::settings settings;
        settings.input.ports = {"net_null0"};
        environment = std::make_unique<eal>(settings, std::vector{cpu, cpu}, std::vector<std::string>{"--no-pci"});
        std::string pattern = std::filesystem::temp_directory_path() / "flowcensus-pmd-XXXXXX";
        folder = mkdtemp(pattern.data());
    }

    static void TearDownTestSuite() {
        environment.reset();
        std::filesystem::remove_all(folder);
    }

    static std::string save(const std::string& name, const std::string& bytes) {
        std::ofstream(folder / name, std::ios::binary) << bytes;
        return folder / name;
    }

    static std::unique_ptr<input::source> through_pmd(const std::vector<std::string>& paths) {
        return open_pmd_replay(*environment, input::list_captures(paths), std::chrono::hours(1));
    }

    static inline cpu_set_t affinity_before;
    static inline unsigned cpu = 0;
    static inline std::unique_ptr<eal> environment;
    static inline std::filesystem::path folder;
};

TEST_F(with_eal, jobs_run_on_their_lcores_and_the_main_thread_stays_free) {
    ASSERT_EQ(environment->workers(), 2U);
    std::array<std::pair<unsigned, int>, 2> places{};
    for (std::size_t worker = 0; worker < 2; ++worker) {
        environment->launch(worker, [&places, worker] { places[worker] = {rte_lcore_id(), sched_getcpu()}; });
    }
    environment->wait();
    EXPECT_THAT(places, ElementsAre(testing::Pair(1U, cpu), testing::Pair(2U, cpu)));
    cpu_set_t affinity;
    sched_getaffinity(0, sizeof affinity, &affinity);
    EXPECT_TRUE(CPU_EQUAL(&affinity, &affinity_before));
}

TEST_F(with_eal, an_exception_on_an_lcore_comes_out_of_wait) {
    environment->launch(1, [] { throw std::runtime_error("from the job"); });
    EXPECT_THAT([] { environment->wait(); }, ThrowsMessage<std::runtime_error>("from the job"));
}

TEST_F(with_eal, replay_gives_what_the_direct_reader_gives) {
    const std::vector<std::string> paths{
        save("a,b=[c].pcap", pcap_of(std::vector<std::uint32_t>(128, 60))),
        save("no packets", pcap_of({})),
        save("long", pcap_of({0, 1, 2048, 2049, 9000, 65280, 65281, 65535, 65536, 70000, 262144}, 101)),
        save("all long", pcap_of(std::vector<std::uint32_t>(130, 130700))),
        save("after 2038", pcap_of({60}, 113, 0x9000'0000)),
        save("next generation", pcapng_section + pcapng_interface(101) + pcapng_packet(0))};
    const auto replay = through_pmd(paths);
    const auto seen = read_all(*replay);
    EXPECT_EQ(seen.size(), 271U);
    EXPECT_TRUE(seen == read_all(*input::open_captures(paths)));
    EXPECT_THAT(replay->damage(), testing::IsEmpty());
    EXPECT_EQ(replay->progress(), 1.0);
}

TEST_F(with_eal, two_lcores_replay_more_files_than_there_are_ports_or_descriptors) {
    const std::vector<std::string> paths(1100, save("small", pcap_of({60, 60, 60})));
    const std::array sources{through_pmd(paths), through_pmd(paths)};
    std::array<std::size_t, 2> counts{};
    for (std::size_t i = 0; i < 2; ++i) {
        environment->launch(i, [&, i] { counts[i] = read_all(*sources[i]).size(); });
    }
    environment->wait();
    EXPECT_THAT(counts, ElementsAre(3300U, 3300U));
}

TEST_F(with_eal, damage_ends_one_file_and_is_named) {
    const std::string whole = pcap_of(std::vector<std::uint32_t>(65, 60));
    const std::string garbled = pcap_of({60}) + words32({1, 1, 1U << 30U, 60}) + whole.substr(24);
    const auto replay =
        through_pmd({save("cut", whole.substr(0, whole.size() - 1)), save("garbled", garbled), save("whole", whole)});
    EXPECT_EQ(read_all(*replay).size(), 64U + 1 + 65);
    EXPECT_THAT(replay->damage(), ElementsAre(HasSubstr("/cut"), HasSubstr("/garbled")));
}

TEST_F(with_eal, what_the_pmd_cannot_read_names_the_direct_reader) {
    const std::string start = pcapng_section + pcapng_interface(1);
    const std::string mixed = save("mixed", start + pcapng_interface(101) + pcapng_packet(1));
    EXPECT_THAT([&] { through_pmd({mixed}); },
                ThrowsMessage<std::runtime_error>(AllOf(HasSubstr(mixed), HasSubstr("input.reader: direct"))));

    std::string packets;
    for (int i = 0; i < 200; ++i) {
        packets += pcapng_packet(0);
    }
    const auto late = through_pmd({save("late", start + packets + pcapng_interface(101) + pcapng_packet(1))});
    EXPECT_EQ(read_all(*late).size(), 200U);
    EXPECT_THAT(late->damage(), ElementsAre(HasSubstr("input.reader: direct")));
}

TEST_F(with_eal, every_queue_of_every_port_recycles_its_mbufs_and_ends_after_stop) {
    const config::input_settings input{
        .ports = {"net_null0,size=80", "net_null1,size=80"}, .rx_queues = 2, .rx_descriptors = 64, .mbufs = 320};
    const auto ports = open_ports(*environment, input, {&cpu, 1});
    ASSERT_EQ(ports.size(), 2U);
    packet::burst frames;
    for (input::source* queue : {ports[0]->sources().at(0), ports[0]->sources().at(1), ports[1]->sources().at(1)}) {
        for (int i = 0; i < 20; ++i) {
            ASSERT_TRUE(queue->receive(frames));
            ASSERT_EQ(frames.size, packet::burst::capacity);
        }
        EXPECT_EQ(frames.length[63], 80U);
    }
    ports[1]->stop();
    while (ports[1]->sources().back()->receive(frames)) {
    }
    EXPECT_EQ(frames.size, 0U);
}

TEST_F(with_eal, a_port_that_cannot_open_says_why) {
    const auto opening = [](const config::input_settings& input) {
        return [input] { open_ports(*environment, input, {}); };
    };
    EXPECT_THAT(opening({.ports = {"net_null0"}, .mbufs = 1024}),
                ThrowsMessage<text::usage_error>(AllOf(HasSubstr("4096 descriptors"), HasSubstr("at least 4352"))));
    EXPECT_THAT(opening({.ports = {"net_null0", "net_null0,size=64"}}),
                ThrowsMessage<text::usage_error>(HasSubstr("net_null0 twice")));
    EXPECT_THAT(opening({.ports = {"no_such_driver0"}}), ThrowsMessage<std::runtime_error>(HasSubstr("--interface")));
    EXPECT_THAT([] { kernel::open_interface({.interface = "no-such-link"}); },
                ThrowsMessage<std::runtime_error>(AllOf(HasSubstr("no-such-link"), HasSubstr(" lo"))));
}

}  // namespace
}  // namespace flowcensus::dpdk
