#include "probe/config/load.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "probe/config/keys.hpp"
#include "support/refusal.hpp"

namespace flowcensus::config {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::StartsWith;

settings loaded(std::string_view yaml, const std::vector<std::string>& sets = {}, const command_line& flags = {}) {
    return load_text(yaml, "edge.yaml", sets, flags);
}

std::string error_of(std::string_view yaml, const std::vector<std::string>& sets = {}, const command_line& flags = {}) {
    return tests::refusal([&] { loaded(yaml, sets, flags); });
}

std::string repeated(std::string_view piece, std::size_t times) {
    std::string all;
    while (times-- > 0) {
        all += piece;
    }
    return all;
}

constexpr std::string_view nothing_default = R"(
name: "edge \"1\": é"
input:
  ports: ["0000:3b:00.0", "net_af_packet0,iface=tap0"]
  rx_queues: 4
  reader: pmd
  rx_descriptors: 512
  mbufs: 9000
  mtu: 1500
  promiscuous: no
  tunnels: off
  vlan_in_key: yes
  tunnel_in_key: true
  remove_duplicates: true
  duplicate_window: 150us
  order: given
  tunnel_ports: vxlan:10800
sampling: {method: ps-syn-seq, p_f: 1/3, p_p: 0.001%, prefilter: false, inference: unit, model: m.json, audit: 0.1,
           seed: 18446744073709551615, hold: 4096, udp: true, udp_timeout: 2m}
table:
  size: 2M
  lcores: 2
  budget: {link_rate: 2.5G, active_flows: 1e7, sram_size: 1MB, sram_access: 1.125ns, dram_access: 0.2us, enforce: on}
bins: {seconds: 5m, follow: 0, carry: 1h, max_jump: 1d}
export: {directory: /srv/a b, zstd: true, addresses: false, flow_file_mode: 0600, queue_size: 1GiB, keep_age: 7 days,
         keep_size: 50GB, ipfix: "UDP://[::1]:4739", ipfix_rate: 5k}
metrics: {listen: "localhost:9464"}
runtime: {cpus: [2-4, 2], ring_size: 1024, user: nobody}
)";

TEST(load, every_key_reaches_its_own_field) {
    const settings s = loaded(nothing_default);
    EXPECT_EQ(s.name, "edge \"1\": é");
    EXPECT_THAT(s.input.ports, ElementsAre("0000:3b:00.0", "net_af_packet0,iface=tap0"));
    EXPECT_EQ(std::tuple(s.input.rx_queues, s.input.rx_descriptors, s.input.mbufs, s.input.mtu),
              std::tuple(4U, 512U, 9000U, 1500U));
    EXPECT_EQ(s.input.reader, reader_kind::pmd);
    EXPECT_EQ(s.input.duplicate_window, 150us);
    EXPECT_EQ(s.sampling.method, bins::method::ps_syn_seq);
    EXPECT_EQ(s.sampling.rates, (bins::rates{1.0 / 3, 1e-5, 0.1}));
    EXPECT_EQ(s.sampling.inference, inference::kind::unit);
    EXPECT_EQ(s.sampling.seed, UINT64_MAX);
    EXPECT_EQ(std::tuple(s.sampling.hold, s.sampling.udp, s.sampling.udp_timeout), std::tuple(4096U, true, 120s));
    EXPECT_EQ(s.bins.carry_in_force(), 1h);
    EXPECT_EQ(std::tuple(s.table.size, s.table.lcores), std::tuple(2'000'000U, 2U));
    const budget_settings& budget = s.table.budget;
    EXPECT_EQ(std::tuple(budget.link_rate, budget.active_flows, budget.sram_size), std::tuple(2.5e9, 1e7, 1'000'000U));
    EXPECT_EQ(std::tuple(budget.sram_access.count(), budget.dram_access.count()), std::tuple(1.125e-9, 200e-9));
    EXPECT_EQ(std::tuple(s.bins.seconds, s.bins.follow, s.bins.max_jump), std::tuple(300s, 0U, 24h));
    const bins::storage_options& storage = s.output.storage;
    EXPECT_EQ(std::tuple(storage.flow_file_mode, storage.queue_bytes, storage.keep_age, storage.keep_bytes),
              std::tuple(0600U, 1U << 30U, 168h, 50'000'000'000U));
    EXPECT_EQ(std::tuple(s.output.ipfix, s.output.ipfix_rate), std::tuple("udp://[::1]:4739", 5000U));
    EXPECT_EQ(s.metrics_listen, "localhost:9464");
    EXPECT_THAT(s.runtime.cpus, ElementsAre(2, 3, 4, 2));
    EXPECT_EQ(changed_keys(loaded(""), s).size(), all_keys().size() - 2);  // All but the other two inputs.
}

TEST(load, carry_is_half_an_hour_unless_bins_are_flushed) {
    EXPECT_EQ(loaded("").bins.carry_in_force(), 30min);
    EXPECT_EQ(loaded("bins: {follow: 0, carry: auto}").bins.carry_in_force(), 0s);
    EXPECT_EQ(loaded("bins: {carry: 0}").bins.carry_in_force(), 0s);
}

TEST(load, no_two_switches_share_a_field) {
    for (const key& known : all_keys()) {
        const auto value = known.show(settings{});
        if (value == std::vector<std::string>{"true"} || value == std::vector<std::string>{"false"}) {
            const std::string flipped = std::string(known.name) + (value.front() == "true" ? "=false" : "=true");
            EXPECT_THAT(changed_keys(loaded(""), loaded("", {flipped})), ElementsAre(known.name));
        }
    }
}

TEST(load, what_is_printed_loads_back) {
    const command_line odd_names{{"null", "a,b=[c].pcap", "line\nbreak #\t", "caf\xe9.pcap", "-", " \\\ufeff", "12"}};
    for (const settings& s : {loaded(""), loaded(nothing_default), loaded("", {}, odd_names)}) {
        const settings again = loaded(to_yaml(s));
        EXPECT_THAT(changed_keys(s, again), IsEmpty());
        EXPECT_EQ(again.input.pcap, s.input.pcap);
        EXPECT_EQ(again.sampling.rates, s.sampling.rates);
    }
}

TEST(load, empty_values_are_the_defaults) {
    EXPECT_THAT(changed_keys(loaded(""), loaded("---\ninput:\n  pcap: []\n  interface:   # none\nsampling:\n  seed: ~\n"
                                                "table:\n  budget: {link_rate: , active_flows: , sram_size: 2MiB, "
                                                "sram_access: 5ns, dram_access: 100ns}\nmetrics:\n...\n")),
                IsEmpty());
    EXPECT_FALSE(loaded("").name.empty());
}

TEST(load, files_read_as_people_type_them) {
    for (const char* yaml :
         {"\ufeffsampling:\r\n\r\n  p_f: 0,01\r\n", "Sampling:\n\tP-F:\t1%\t\n", "sampling.p_f: 1/100",
          "sampling:\n\u00a0\u00a0p_f:\u00a0'1e-2'\n", "name: &a 0.01\nsampling: {p_f: *a}"}) {
        EXPECT_EQ(loaded(yaml).sampling.rates.p_f, 0.01) << yaml;
    }
}

TEST(load, errors_name_the_place_the_cause_and_the_cure) {
    EXPECT_EQ(error_of("\nsampling:\n  p_f: 1.5\n"),
              "edge.yaml:3: sampling.p_f is 1.5; give a probability in (0, 1], such as 0.01 or 1/100");
    EXPECT_EQ(error_of("name: a\ntabel:\n  size: 99\n"), "edge.yaml:2: unknown key \"tabel\"; did you mean \"table\"?");
    const std::initializer_list<std::pair<const char*, const char*>> cases{
        {"sampling:\np_f: 1", ":2: unknown key \"p_f\"; did you mean \"sampling.p_f\"?"},
        {"bins: {colour: red}",
         ":1: unknown key \"colour\" in bins; the keys there are seconds, follow, carry, max_jump"},
        {"sampling: {p_f: 0,01}", "a comma ends a value"},
        {"sampling:\n  p_f: 1\n  P_F: 1", ":3: sampling.p_f is given twice, first at edge.yaml:2"},
        {"bins: {follow: 1}\nbins: {seconds: 1}", ":2: bins is given twice"},
        {"sampling:\n  p_f:0.01", ":1: sampling is \"p_f:0.01\"; it is a section"},
        {"My probe\n\nname: a", ":1: \"My probe\" is not KEY: VALUE"},
        {"name: a\nbins = 5\ntable:", ":2: \"bins = 5\" is not KEY: VALUE"},
        {"name: [a, b]", "name has a list where one value belongs"},
        {"name: “a”", "curly quotes"},
        {"name: \"a\nbins: {follow: 1}\n", "not valid YAML"},
        {"- a\n- b", "the file holds a list"},
        {"name: a\n---\nname: b", ":3: a second YAML document"},
        {"bins:\n  seconds: 1\n\tfollow: 1", "both tabs and spaces"},
        {",", "not valid YAML"},
        {"name: a\nmetrics:\n  listen: [::1]:9464", ":3: "},
        {"metrics: {listen: 9464}", "has no host"},
        {"export: {ipfix: 'collector:4739'}", "neither udp:// nor tcp://"},
        {"export: {keep_age: 7}", "give the unit"},
        {"export: {flow_file_mode: 0755}", "octal mode"},
        {"export: {flow_file_mode: 0648}", "octal mode"},
        {"sampling: {method: dss}", "did you mean \"ds\"?"},
        {"sampling: {p_p: 1e-300}", "at least 1e-9"},
        {"bins: {seconds: 0.5}", "whole seconds"},
        {"table: {size: 1e12}", "from 16 to 268435456"},
        {"table: {size: 16, lcores: 2}", "16 for each of the 2"},
        {"table: {budget: {dram_access: 100}}", "with its unit"},
        {"runtime: {ring_size: 1000}", "512 or 1024"},
        {"runtime: {cpus: 5-2}", "from 5 to 1023"},
        {"input: {ports: [net_pcap0,rx_iface_in=a]}", "quote a device"},
        {"input: {ports: [a, a]}", "listed twice"},
        {"input: {pcap: ['-', '-']}", "standard input twice"},
    };
    for (const auto& [yaml, message] : cases) {
        EXPECT_THAT(error_of(yaml), testing::AllOf(StartsWith("edge.yaml:"), HasSubstr(message))) << yaml;
    }
}

TEST(load, later_sources_win) {
    const settings s = loaded("sampling: {p_f: 0.5, p_p: 0.5, seed: 1}\nexport: {directory: file}",
                              {"sampling.p_f=0.2", "sampling.p_f=0,1", "sampling.seed=", "export.directory=set",
                               "metrics.listen=[::1]:80", "runtime.cpus=1,3-4", "bins={follow: 9}", "name=a: #b"},
                              {.out = "flag"});
    EXPECT_EQ(s.sampling.rates, (bins::rates{0.1, 0.5, 0}));
    EXPECT_EQ(s.sampling.seed, std::nullopt);
    EXPECT_EQ(s.output.storage.directory, "flag");
    EXPECT_EQ(s.metrics_listen, "[::1]:80");
    EXPECT_THAT(s.runtime.cpus, ElementsAre(1, 3, 4));
    EXPECT_EQ(s.bins.follow, 9U);
    EXPECT_EQ(s.name, "a: #b");
}

TEST(load, wrong_assignments_are_named) {
    EXPECT_THAT(error_of("", {"sampling.p_f"}), HasSubstr("give KEY=VALUE"));
    EXPECT_THAT(error_of("", {"sampling.pf=1"}), HasSubstr("did you mean \"sampling.p_f\"?"));
    EXPECT_THAT(error_of("", {"table.size=1,000"}), StartsWith("--set: table.size is \"1,000\", which could mean"));
    EXPECT_THAT(error_of("", {}, {.out = ""}), StartsWith("--out: export.directory"));
    EXPECT_THAT(error_of("", {}, {.interface = ""}), StartsWith("--interface: input.interface"));
}

TEST(load, there_is_at_most_one_input_and_the_command_line_replaces_the_files) {
    EXPECT_THAT(loaded("input: {interface: eth0}", {}, {{"a.pcap"}}).input.interface, IsEmpty());
    EXPECT_THAT(loaded("input: {pcap: a}", {"input.ports=net_null0,size=64"}).input.pcap, IsEmpty());
    EXPECT_THAT(loaded("input: {pcap: a}", {"input.pcap=[b, c]"}).input.pcap, ElementsAre("b", "c"));
    EXPECT_EQ(error_of("input:\n  pcap: a\n  interface: b"),
              "edge.yaml:3: input.interface is a second input, beside input.pcap at edge.yaml:2; keep one of them");
    EXPECT_THAT(error_of("", {}, {{"a"}, "eth0"}), HasSubstr("second input"));
    EXPECT_THAT(tests::refusal([] { require_input(loaded("")); }), HasSubstr("there is no input"));
    EXPECT_NO_THROW(require_input(loaded("input: {interface: eth0}")));
}

TEST(load, auto_rates_come_from_the_budget) {
    // A 40-byte packet lasts 32 ns at 10 Gbit/s, and a sampled one costs two accesses of 200 ns.
    const std::string router = "table: {size: 1e5, budget: {link_rate: 10G, active_flows: 1e6, dram_access: 200ns}}";
    const bins::rates both = loaded(router, {"sampling={p_f: auto, p_p: AUTO}"}).sampling.rates;
    EXPECT_DOUBLE_EQ(both.p_f, 0.1);
    EXPECT_DOUBLE_EQ(both.p_p, 0.08);
    EXPECT_EQ(loaded(router, {"sampling.p_f=auto"}).sampling.rates.p_p, 1);
    EXPECT_DOUBLE_EQ(loaded(router, {"sampling={method: fs, p_f: auto}"}).sampling.rates.p_f, 0.08);
    const bins::rates audited = loaded(router, {"sampling={p_f: 0.15, p_p: auto, audit: 0.1}"}).sampling.rates;
    EXPECT_DOUBLE_EQ(0.015 + (1 - 0.015) * audited.p_p, 0.08);

    EXPECT_THAT(error_of("sampling: {p_p: auto}"), HasSubstr("set table.budget.link_rate"));
    EXPECT_THAT(error_of(router, {"sampling.p_f=auto", "table.budget.active_flows="}), HasSubstr("active_flows"));
    EXPECT_THAT(error_of(router, {"sampling={method: sh, p_p: auto}"}), HasSubstr("give a probability"));
    EXPECT_THAT(error_of(router, {"sampling={p_p: auto, audit: 1}"}), HasSubstr("audit flows"));
}

TEST(load, nesting_aliases_and_size_are_limited) {
    EXPECT_THAT(error_of(repeated("[", 500'000)), HasSubstr("nesting"));
    EXPECT_THAT(error_of(repeated("- ", 500)), HasSubstr("nesting"));
    EXPECT_THAT(error_of("a: &a [x]\nb: [" + repeated("*a,", 33) + "]"), HasSubstr("limit of 32 aliases"));
    EXPECT_THAT(error_of("input: &a {pcap: *a}"), HasSubstr("inside the value"));
    EXPECT_THAT(error_of("[" + repeated("a,", 400'000) + "]"), HasSubstr("limit of 50000 values"));
    EXPECT_THAT(error_of(repeated("- a\n", 50'001)), HasSubstr("limit of 50000 values"));
}

}  // namespace
}  // namespace flowcensus::config
