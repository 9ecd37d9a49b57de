// One anchor on a 32-bit Arduino board. No board has run this sketch.
// Fill in the three functions that are marked "radio", and give each anchor its address and place.
#include <wsn_mote.h>

const uint64_t ADDRESS = 1;
const double PLACE[2] = {0, 0}; // in metres, as all lengths here
const double PLACE_ERROR = 0.05;
const double RANGE_ERROR = 0.2;
const uint32_t PERIOD_MS = 100;

wsn_mote node;
bool knowsTheTime = false;
double timeAtMillis = 0;
uint32_t millisAtTime = 0;
uint32_t lastStep = 0;

// The network's time in seconds. It goes on when millis() wraps after 49 days.
double networkTime() {
    const uint32_t elapsed = millis() - millisAtTime;
    if (elapsed >= 3600000UL) {
        timeAtMillis += 3600;
        millisAtTime += 3600000UL;
        return networkTime();
    }
    return timeAtMillis + elapsed / 1000.0;
}

// Call this with each time from a beacon, NTP or GPS: often enough to stay within clock_error.
void onTime(double seconds) {
    timeAtMillis = seconds;
    millisAtTime = millis();
    knowsTheTime = true;
}

// Call this when the radio has a range to a tag.
void onRange(const char *tag, double metres) {
    if (knowsTheTime) {
        wsn_mote_observe_range(&node, tag, networkTime(), metres, RANGE_ERROR);
    }
}

// Call this when the radio has a frame from another anchor.
void onFrame(const uint8_t *frame, size_t size) { wsn_mote_receive(&node, frame, size); }

// radio: start it.
void startRadio() {}

// radio: let its driver work, and call the three functions above from here, not from an interrupt.
void pollRadio() {}

// radio: broadcast a frame.
void sendFrame(const uint8_t * /* frame */, size_t /* size */) {}

void setup() {
    wsn_settings settings = {};
    settings.area[2] = 50;
    settings.area[3] = 50;
    settings.max_speed = 1.5;
    settings.clock_error = 0.01;
    settings.period = PERIOD_MS / 1000.0;
    settings.max_frame = 100;
    Serial.begin(115200);
    if (wsn_mote_init(&node, &settings, ADDRESS, PLACE[0], PLACE[1], PLACE_ERROR) != WSN_OK) {
        Serial.println("the settings are wrong");
    }
    startRadio();
}

void loop() {
    pollRadio();
    if (!knowsTheTime || millis() - lastStep < PERIOD_MS) {
        return;
    }
    lastStep = millis();
    const double now = networkTime();
    uint8_t frame[100];
    while (const size_t size = wsn_mote_broadcast(&node, now, frame, sizeof frame)) {
        sendFrame(frame, size);
    }
    double box[4];
    if (wsn_mote_box(&node, "cart", now, box)) {
        for (const double side : box) {
            Serial.print(side);
            Serial.print(" ");
        }
        Serial.println("");
    }
}
