#include "probe/host/doctor.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <fstream>

#include "probe/host/pci_address.hpp"
#include "probe/host/sizing.hpp"

namespace flowcensus::host {
namespace {

namespace fs = std::filesystem;
using testing::AllOf;
using testing::HasSubstr;
using testing::Not;

/// A two-node server that is ready for the port 0000:3b:00.0, until a test breaks something.
class doctor : public testing::Test {
protected:
    doctor() {
        std::string pattern = fs::temp_directory_path() / "flowcensus-host-XXXXXX";
        root = mkdtemp(pattern.data());
        set_hugepages("sys/kernel/mm", 512, 512);
        set_hugepages("sys/devices/system/node/node1", 256, 256);
        put("sys/class/iommu/dmar0/version", "1:0");
        put("sys/devices/system/cpu/online", "0-7");
        put("sys/devices/system/cpu/isolated", "4-6");
        put("proc/self/status", "Name:\tflowcensus\nCapEff:\t000001ffffffffff");
        put("proc/self/limits", "Max locked memory         8388608              8388608              bytes");
        put("dev/vfio/42", "");
        add_card("0000:3b:00.0", "vfio-pci");
        settings.input.ports = {"3B:00.0,rx_low_latency=1"};
        settings.runtime.cpus = {4, 5, 0};
    }
    ~doctor() override { fs::remove_all(root); }

    void put(const std::string& path, const std::string& line) const {
        fs::create_directories((root / path).parent_path());
        std::ofstream(root / path) << line << '\n';
    }

    void set_hugepages(const std::string& under, int reserved, int free, const std::string& size = "2048") const {
        put(under + "/hugepages/hugepages-" + size + "kB/nr_hugepages", std::to_string(reserved));
        put(under + "/hugepages/hugepages-" + size + "kB/free_hugepages", std::to_string(free));
    }

    void add_card(const std::string& address, const std::string& driver) const {
        const std::string folder = "sys/bus/pci/devices/" + address;
        fs::remove_all(root / folder);
        put(folder + "/class", "0x020000");
        put(folder + "/numa_node", "1");
        put("sys/kernel/iommu_groups/42/devices/" + address, "");
        fs::create_symlink(root / "sys/kernel/iommu_groups/42", root / folder / "iommu_group");
        if (!driver.empty()) {
            fs::create_symlink("../../drivers/" + driver, root / folder / "driver");
        }
    }

    void set_ids(const std::string& vendor, const std::string& device) const {
        put("sys/bus/pci/devices/0000:3b:00.0/vendor", vendor);
        put("sys/bus/pci/devices/0000:3b:00.0/device", device);
    }

    [[nodiscard]] std::string report() const { return render_findings(examine(machine_info(root), settings)); }
    [[nodiscard]] bool blocked() const { return has_problem(examine(machine_info(root), settings)); }

    fs::path root;
    config::settings settings;
};

TEST_F(doctor, a_ready_server_needs_no_command) {
    EXPECT_THAT(report(), AllOf(HasSubstr("hugepages"), HasSubstr("IOMMU"), HasSubstr("driver binding"),
                                HasSubstr("CPU isolation"), HasSubstr("permissions"), Not(HasSubstr("$ "))));
    EXPECT_FALSE(blocked());
}

TEST_F(doctor, hugepages_count_on_the_node_of_the_port_and_add_to_those_in_use) {
    set_hugepages("sys/devices/system/node/node1", 100, 2);
    EXPECT_TRUE(blocked());
    EXPECT_THAT(report(), HasSubstr("echo 228 | sudo tee /sys/devices/system/node/node1/hugepages/hugepages-2048kB/"));
    set_hugepages("sys/devices/system/node/node1", 1, 1, "1048576");
    EXPECT_FALSE(blocked());
}

TEST_F(doctor, a_port_of_the_kernel_or_of_no_driver_must_be_bound) {
    for (const char* driver : {"i40e", ""}) {
        add_card("0000:3b:00.0", driver);
        EXPECT_TRUE(blocked());
        EXPECT_THAT(report(), HasSubstr("dpdk-devbind.py --bind=vfio-pci 0000:3b:00.0"));
    }
    add_card("0000:3b:00.0", "mlx5_core");
    EXPECT_FALSE(blocked());
}

TEST_F(doctor, the_port_that_the_machine_is_reached_by_is_not_offered) {
    add_card("0000:3b:00.0", "virtio-pci");
    put("sys/bus/pci/devices/0000:3b:00.0/virtio2/net/eth0/mtu", "1500");
    put("proc/net/route", "Iface\tDestination\neth0\t00000000");
    EXPECT_THAT(report(), HasSubstr("cuts this machine's own routes"));
    settings.input.ports = {};
    EXPECT_THAT(report(), AllOf(HasSubstr("(eth0)"), Not(HasSubstr("--bind"))));
}

TEST_F(doctor, the_whole_iommu_group_must_leave_the_kernel) {
    add_card("0000:3b:00.1", "i40e");
    EXPECT_TRUE(blocked());
    EXPECT_THAT(report(), HasSubstr("--bind=vfio-pci 0000:3b:00.1"));
}

TEST_F(doctor, without_an_iommu_the_cure_is_uio_and_a_boot_option) {
    fs::remove_all(root / "sys/class/iommu");
    add_card("0000:3b:00.0", "i40e");
    EXPECT_THAT(report(), AllOf(HasSubstr("--bind=uio_pci_generic"), HasSubstr("intel_iommu=on")));
    put("proc/cpuinfo", "processor\t: 0\nvendor_id\t: AuthenticAMD");
    EXPECT_THAT(report(), AllOf(HasSubstr("AMD-Vi"), Not(HasSubstr("intel_iommu"))));
}

TEST_F(doctor, a_wrong_address_gets_the_list_of_right_ones) {
    settings.input.ports = {"0000:3c:00.0"};
    EXPECT_THAT(report(), HasSubstr("no PCI device 0000:3c:00.0; input.ports can have 0000:3b:00.0"));
}

TEST_F(doctor, a_plain_user_is_told_of_each_permission) {
    put("proc/self/status", "CapEff:\t0000000000000000");
    fs::remove(root / "dev/vfio/42");
    EXPECT_THAT(report(), AllOf(HasSubstr("chown \"$USER\" /dev/vfio/42"), HasSubstr("--memlock=unlimited"),
                                HasSubstr("setcap cap_net_raw+ep")));
}

TEST_F(doctor, only_polling_cpus_need_isolation) {
    settings.runtime.cpus = {2, 5, 0};
    EXPECT_THAT(report(), HasSubstr("isolcpus=2,5 "));
    EXPECT_FALSE(blocked());
    settings.runtime.cpus = {4, 8};
    EXPECT_TRUE(blocked());
}

TEST_F(doctor, a_bare_machine_has_no_problem_with_files) {
    fs::remove_all(root);
    settings = {};
    settings.input.pcap = {"link.pcap"};
    EXPECT_FALSE(blocked());
    EXPECT_THAT(report(), HasSubstr("nr_hugepages"));
}

TEST_F(doctor, a_failed_start_gives_every_problem_with_its_command) {
    add_card("0000:3b:00.0", "i40e");
    set_hugepages("sys/devices/system/node/node1", 0, 0);
    EXPECT_THAT([&] { require(check_ports(machine_info(root), settings.input, true)); },
                testing::ThrowsMessage<std::runtime_error>(AllOf(HasSubstr("dpdk-devbind"), HasSubstr("sudo tee"))));
}

TEST_F(doctor, a_card_is_offered_only_if_the_machine_is_seen_to_do_without_it) {
    settings.input.ports = {};
    add_card("0000:3b:00.0", "i40e");
    put("sys/bus/pci/devices/0000:3b:00.0/net/eth1/mtu", "1500");
    put("proc/net/dev", "    lo: 0 0\n  eth1: 0 0");
    EXPECT_THAT(report(), AllOf(HasSubstr("only network card"), Not(HasSubstr("--bind"))));
    add_card("0000:5e:00.0", "i40e");
    EXPECT_THAT(report(), HasSubstr("--bind=vfio-pci 0000:3b:00.0"));
    put("proc/net/dev", "    lo: 0 0");
    EXPECT_THAT(report(), AllOf(HasSubstr("outside this network namespace"), Not(HasSubstr("--bind"))));
}

TEST_F(doctor, an_e810_needs_its_firmware_and_its_virtual_function_does_not) {
    settings.input.ports = {"3b:00.0"};
    set_ids("0x8086", "0x1889");
    EXPECT_FALSE(blocked());
    set_ids("0x8086", "0x1592");
    EXPECT_TRUE(blocked());
    EXPECT_THAT(report(), AllOf(HasSubstr("intel/ice/ddp/ice.pkg"), HasSubstr("apt install firmware-")));
    put("lib/firmware/intel/ice/ddp/ice.pkg", "");
    EXPECT_FALSE(blocked());
}

TEST_F(doctor, hugepages_follow_what_the_cards_driver_needs) {
    EXPECT_THAT(report(), HasSubstr("need about 39 MiB"));
    set_ids("0x14e4", "0x16d7");
    EXPECT_THAT(report(), HasSubstr("need about 69 MiB"));
    set_ids("0x15b3", "0x1017");
    EXPECT_THAT(report(), HasSubstr("need about 102 MiB"));
}

TEST_F(doctor, a_card_with_two_ports_on_one_address_gets_queues_for_both) {
    add_card("0000:3b:00.0", "mlx4_core");
    set_ids("0x15b3", "0x1003");
    put("sys/bus/pci/devices/0000:3b:00.0/net/eth1/mtu", "1500");
    put("sys/bus/pci/devices/0000:3b:00.0/net/eth2/mtu", "1500");
    settings.input.rx_queues = 3;
    EXPECT_EQ(most_rx_queues(machine_info(root), settings.input), 6U);
    EXPECT_THAT(report(), HasSubstr("2 ports on its one address"));
    EXPECT_FALSE(blocked());
}

TEST_F(doctor, pools_larger_than_the_memory_name_their_setting) {
    put("proc/meminfo", "MemAvailable:    8000000 kB");
    settings.input.ports = {"net_null0"};
    settings.input.mbufs = 1'000'000;
    EXPECT_FALSE(blocked());
    put("proc/self/cgroup", "0::/probe");
    put("sys/fs/cgroup/probe/memory.max", "1073741824");
    EXPECT_TRUE(blocked());
    EXPECT_THAT(report(), HasSubstr("1024 MiB is free; lower input.mbufs"));
}

TEST(pci_address, is_written_as_linux_writes_it) {
    EXPECT_EQ(pci_address("3B:0.1,key=a:b"), "0000:3b:00.1");
    EXPECT_EQ(pci_address("10000:3b:00.0"), "10000:3b:00.0");
    for (const char* other : {"net_pcap0,iface=a:b.1", "3b:00", "3b:00.1x", "100:00.0", "0:0:0:0.0", ""}) {
        EXPECT_EQ(pci_address(other), std::nullopt) << other;
    }
}

}  // namespace
}  // namespace flowcensus::host
