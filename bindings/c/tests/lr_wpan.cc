// Runs slices on ns-3's IEEE 802.15.4 radios, with unslotted CSMA-CA.
//
// Standard input has the settings, each node's slice and readings, and the links. Standard output gets a line
// for each output, and last the bytes on the air since the first readings.

#include <ns3/core-module.h>
#include <ns3/lr-wpan-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/propagation-module.h>
#include <ns3/spectrum-module.h>

#include <algorithm>
#include <fstream>
#include <iostream>
#include <iterator>
#include <vector>

#include "graphquant.h"

using namespace ns3;

namespace {

// The preamble, the delimiter and the length.
constexpr uint64_t PHY_BYTES = 6;
constexpr uint16_t PAN = 7;
constexpr double LINKED_DB = 80, APART_DB = 300;

// Times are in microseconds. Epoch `e` has its readings at `opening + e·period`.
struct Settings {
    bool is_stream;
    uint64_t opening, period, epochs;
    double loss;
} settings;

uint64_t bytes_on_air = 0;

uint64_t now() { return static_cast<uint64_t>(Simulator::Now().GetMicroSeconds()); }

class Mote {
  public:
    Ptr<MobilityModel> place = CreateObject<ConstantPositionMobilityModel>();

    void boot(size_t own_index, std::istream &input, Ptr<SpectrumChannel> channel) {
        index = own_index;
        std::string path;
        input >> path;
        std::ifstream file(path, std::ios::binary);
        std::vector<uint8_t> slice(std::istreambuf_iterator<char>(file), {});
        size_t size = 0;
        NS_ABORT_UNLESS(gq_memory_size(slice.data(), slice.size(), &size) == GQ_OK);
        memory.resize(size);
        auto open = settings.is_stream ? gq_open_stream : gq_open_plan;
        NS_ABORT_UNLESS(open(slice.data(), slice.size(), memory.data(), size, &node) == GQ_OK);
        readings.resize(settings.epochs * state().reading_count);
        for (float &reading : readings) {
            input >> reading;
        }

        uint64_t address = state().address;
        const uint8_t address_bytes[] = {static_cast<uint8_t>(address >> 8), static_cast<uint8_t>(address)};
        Mac16Address short_address;
        short_address.CopyFrom(address_bytes);
        radio->SetChannel(channel);
        CreateObject<Node>()->AddDevice(radio);
        radio->GetPhy()->SetMobility(place);
        radio->GetPhy()->TraceConnectWithoutContext("PhyTxBegin", MakeCallback(&Mote::count));
        radio->GetMac()->SetPanId(PAN);
        radio->GetMac()->SetShortAddress(short_address);
        radio->GetMac()->SetMcpsDataIndicationCallback(MakeCallback(&Mote::hear, this));
        alarm = Simulator::Schedule(MilliSeconds(1), &Mote::serve, this);
    }

  private:
    size_t index = 0;
    std::vector<uint8_t> memory;
    std::vector<float> readings;
    gq_node *node = nullptr;
    Ptr<LrWpanNetDevice> radio = CreateObject<LrWpanNetDevice>();
    Ptr<UniformRandomVariable> draws = CreateObject<UniformRandomVariable>();
    EventId alarm;

    gq_state state() const {
        gq_state own;
        NS_ABORT_UNLESS(gq_get_state(node, &own) == GQ_OK);
        return own;
    }

    static void count(Ptr<const Packet> packet) {
        bytes_on_air += now() >= settings.opening ? PHY_BYTES + packet->GetSize() : 0;
    }

    void hear(McpsDataIndicationParams about, Ptr<Packet> packet) {
        if (state().is_listening && draws->GetValue() >= settings.loss) {
            std::vector<uint8_t> bytes(packet->GetSize());
            packet->CopyData(bytes.data(), packet->GetSize());
            uint8_t sender[2];
            about.m_srcAddr.CopyTo(sender);
            gq_receive(node, static_cast<uint64_t>(sender[0] << 8 | sender[1]), bytes.data(), bytes.size());
            alarm.Cancel();
            alarm = Simulator::ScheduleNow(&Mote::serve, this);
        }
    }

    void broadcast(const uint8_t *bytes, size_t size) {
        McpsDataRequestParams request;
        request.m_srcAddrMode = request.m_dstAddrMode = SHORT_ADDR;
        request.m_dstPanId = PAN;
        request.m_dstAddr = Mac16Address("ff:ff");
        request.m_txOptions = TX_OPTION_NONE;
        radio->GetMac()->McpsDataRequest(request, Create<Packet>(bytes, static_cast<uint32_t>(size)));
    }

    void serve() {
        const uint8_t *packet;
        size_t size;
        while (gq_poll_packet(node, now(), &packet, &size) == GQ_OK) {
            broadcast(packet, size);
        }
        for (gq_output output; gq_poll_output(node, &output) == GQ_OK;) {
            std::cout << index << ' ' << output.epoch << ' ' << output.degraded << std::hexfloat;
            std::for_each(output.values, output.values + output.count, [](float own) { std::cout << ' ' << own; });
            std::cout << '\n';
        }
        gq_state own = state();
        uint64_t next = own.deadline;
        if (own.wants_readings && own.next_epoch < settings.epochs) {
            next = std::min(next, settings.opening + own.next_epoch * settings.period);
            if (settings.opening + own.next_epoch * settings.period <= now()) {
                const float *taken = &readings[own.next_epoch * own.reading_count];
                NS_ABORT_UNLESS(gq_start(node, own.next_epoch, taken, own.reading_count) == GQ_OK);
            }
        }
        if (next != GQ_NEVER) {
            alarm = Simulator::Schedule(MicroSeconds(std::max(next, now()) - now()), &Mote::serve, this);
        }
    }
};

}  // namespace

int main() {
    uint32_t seed;
    size_t nodes;
    std::cin >> seed >> settings.is_stream >> settings.opening >> settings.period >> settings.epochs;
    std::cin >> settings.loss >> nodes;
    RngSeedManager::SetRun(seed);

    auto paths = CreateObject<MatrixPropagationLossModel>();
    paths->SetDefaultLoss(APART_DB);
    auto channel = CreateObject<SingleModelSpectrumChannel>();
    channel->AddPropagationLossModel(paths);
    channel->SetAttribute("MaxLossDb", DoubleValue(APART_DB - 1));
    std::vector<Mote> motes(nodes);
    for (size_t index = 0; index < nodes; index++) {
        motes[index].boot(index, std::cin, channel);
    }
    for (size_t one, other; std::cin >> one >> other;) {
        paths->SetLoss(motes.at(one).place, motes.at(other).place, LINKED_DB);
    }
    NS_ABORT_UNLESS(std::cin.eof());

    Simulator::Stop(MicroSeconds(settings.opening + settings.epochs * settings.period));
    Simulator::Run();
    std::cout << bytes_on_air << '\n';
    Simulator::Destroy();
}
