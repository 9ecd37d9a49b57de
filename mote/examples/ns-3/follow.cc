// 36 anchors follow a cart on the IEEE 802.15.4 model of ns-3, with CSMA and collisions.
// It prints how many boxes held the cart, and their median diagonal.
#include <algorithm>
#include <iostream>
#include <vector>

#include "ns3/core-module.h"
#include "ns3/lr-wpan-module.h"
#include "ns3/mobility-module.h"
#include "wsn_mote.h"

// Later versions of ns-3 have the 802.15.4 classes in a namespace of their own.
namespace ns3::lrwpan {}
using namespace ns3;
using namespace ns3::lrwpan;

constexpr int SIDE = 6;
constexpr double SPACING = 50, REACH = 90, RANGE_ERROR = 0.5, PERIOD = 0.1, SECONDS = 30;
constexpr size_t MAX_FRAME = 114;

static Vector CartAt(double time) { // at 2 m/s
    return {125 + 60 * std::cos(time / 30), 125 + 60 * std::sin(time / 30), 0};
}

class Anchor {
  public:
    void Start(uint16_t address, Ptr<NetDevice> device, const wsn_settings &settings) {
        m_device = DynamicCast<LrWpanNetDevice>(device);
        m_place = device->GetNode()->GetObject<MobilityModel>()->GetPosition();
        wsn_mote_init(&m_mote, &settings, address, m_place.x, m_place.y, 0);

        const uint8_t bytes[2] = {uint8_t(address >> 8), uint8_t(address)};
        Mac16Address shortAddress;
        shortAddress.CopyFrom(bytes);
        m_device->GetMac()->SetPanId(1);
        m_device->GetMac()->SetShortAddress(shortAddress);
        m_device->SetReceiveCallback(MakeCallback(&Anchor::Receive, this));

        const uint32_t node = device->GetNode()->GetId();
        Simulator::ScheduleWithContext(node, Seconds(m_random->GetValue()), &Anchor::Measure, this);
        Simulator::ScheduleWithContext(node, Seconds(m_random->GetValue()), &Anchor::Step, this);
    }

    std::vector<double> diagonals;
    int misses = 0;

  private:
    void Measure() {
        const double now = Simulator::Now().GetSeconds();
        const double distance = CalculateDistance(m_place, CartAt(now));
        if (distance < REACH) {
            const double range = distance + m_random->GetValue(-RANGE_ERROR, RANGE_ERROR);
            wsn_mote_observe_range(&m_mote, "cart", now, range, RANGE_ERROR);
        }
        Simulator::Schedule(Seconds(1), &Anchor::Measure, this);
    }

    void Step() {
        const double now = Simulator::Now().GetSeconds();
        uint8_t frame[MAX_FRAME];
        while (const size_t size = wsn_mote_broadcast(&m_mote, now, frame, sizeof frame)) {
            m_device->Send(Create<Packet>(frame, size), m_device->GetBroadcast(), 0);
        }
        double box[4];
        if (wsn_mote_box(&m_mote, "cart", now, box)) {
            const Vector cart = CartAt(now);
            misses += cart.x < box[0] || cart.y < box[1] || cart.x > box[2] || cart.y > box[3];
            diagonals.push_back(std::hypot(box[2] - box[0], box[3] - box[1]));
        }
        // The jitter keeps two anchors from colliding again and again.
        Simulator::Schedule(Seconds(PERIOD * m_random->GetValue(0.5, 1.5)), &Anchor::Step, this);
    }

    bool Receive(Ptr<NetDevice>, Ptr<const Packet> packet, uint16_t, const Address &) {
        std::vector<uint8_t> frame(packet->GetSize());
        packet->CopyData(frame.data(), frame.size());
        return wsn_mote_receive(&m_mote, frame.data(), frame.size()) == WSN_OK;
    }

    wsn_mote m_mote{};
    Vector m_place;
    Ptr<LrWpanNetDevice> m_device;
    Ptr<UniformRandomVariable> m_random = CreateObject<UniformRandomVariable>();
};

int main() {
    wsn_settings settings{};
    settings.area[2] = settings.area[3] = SPACING * (SIDE - 1);
    settings.max_speed = 2;
    settings.period = PERIOD;
    settings.max_frame = MAX_FRAME;

    NodeContainer nodes(SIDE * SIDE);
    MobilityHelper mobility;
    mobility.SetPositionAllocator("ns3::GridPositionAllocator", "DeltaX", DoubleValue(SPACING),
                                  "DeltaY", DoubleValue(SPACING), "GridWidth", UintegerValue(SIDE));
    mobility.Install(nodes);
    LrWpanHelper radio;
    NetDeviceContainer devices = radio.Install(nodes);
    std::vector<Anchor> anchors(nodes.GetN());
    for (uint16_t place = 0; place < anchors.size(); place++) {
        anchors[place].Start(place + 1, devices.Get(place), settings);
    }
    Simulator::Stop(Seconds(SECONDS));
    Simulator::Run();

    std::vector<double> diagonals;
    int misses = 0;
    for (const Anchor &anchor : anchors) {
        diagonals.insert(diagonals.end(), anchor.diagonals.begin(), anchor.diagonals.end());
        misses += anchor.misses;
    }
    std::sort(diagonals.begin(), diagonals.end());
    std::cout << "boxes " << diagonals.size() << " missed " << misses << " median diagonal "
              << diagonals.at(diagonals.size() / 2) << "\n";
    Simulator::Destroy();
    return misses > 0;
}
