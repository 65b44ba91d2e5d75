/* Cassie's UDP protocol: `cassie_out_t` in and `cassie_user_in_t` out, packed and little-endian.
 *
 * Slots 0 to 9 are the drives, and 10 to 15 the encoders of the shins, tarsi and feet. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "kf_link.h"

#define PERIOD 0.0005 /* s */

enum { HEADER = 2, STATE_BYTES = 699, COMMAND_BYTES = 60, DRIVES = 10, TELEMETRY = 9 };

/* Offsets into a state's payload. */
enum {
  RADIO_GOOD = 193, /* and the next */
  RADIO_CHANNELS = 195,
  IMU_GOOD = 259,
  GYRO = 282,
  ACCELEROMETER = 294,
  ORIENTATION = 306,
  LEFT_LEG = 332,
  CALIBRATED = 688
};
enum { LEG_BYTES = 178, DRIVE_BYTES = 30, JOINT_BYTES = 8, FIRST_JOINT = 150 };
enum { CHANNELS = 16, SAFE_TORQUE_OFF = 8 };

static int connection;
static uint8_t next_count, last_heard;

static void read_floats(const uint8_t *bytes, int count, double *numbers) {
  for (int i = 0; i < count; i++, bytes += 4) {
    const uint32_t bits = bytes[0] | bytes[1] << 8 | bytes[2] << 16 | (uint32_t)bytes[3] << 24;
    float number;
    memcpy(&number, &bits, 4);
    numbers[i] = number;
  }
}

void kf_cassie_decode(const uint8_t datagram[STATE_BYTES], kf_state *state) {
  const uint8_t *payload = datagram + HEADER;
  *state = (kf_state){.count = datagram[0]};
  for (int side = 0; side < 2; side++) {
    const uint8_t *leg = payload + LEFT_LEG + side * LEG_BYTES;
    for (int i = 0; i < 5; i++) {
      const uint8_t *drive = leg + i * DRIVE_BYTES + 2; /* after its status word */
      read_floats(drive, 1, state->position + 5 * side + i);
      read_floats(drive + 4, 1, state->velocity + 5 * side + i);
      read_floats(drive + 8, 1, state->torque + 5 * side + i);
    }
    for (int i = 0; i < 3; i++) {
      const uint8_t *joint = leg + FIRST_JOINT + i * JOINT_BYTES;
      read_floats(joint, 1, state->position + DRIVES + 3 * side + i);
      read_floats(joint + 4, 1, state->velocity + DRIVES + 3 * side + i);
    }
  }
  read_floats(payload + GYRO, 3, state->gyro);
  read_floats(payload + ACCELEROMETER, 3, state->accelerometer);
  read_floats(payload + ORIENTATION, 4, state->orientation);
  read_floats(payload + RADIO_CHANNELS, CHANNELS, state->channel);
  if (!payload[IMU_GOOD]) state->fault = "the IMU has no good data";
  if (!payload[CALIBRATED]) state->fault = "the robot is not calibrated";
  if (state->channel[SAFE_TORQUE_OFF] < 1) state->stop = "the radio's switch SA has the torque off";
  if (!payload[RADIO_GOOD] || !payload[RADIO_GOOD + 1]) state->stop = "the radio has no signal";
}

void kf_cassie_encode(uint8_t count, uint8_t echo, const float torque[DRIVES],
                      const int16_t telemetry[TELEMETRY], uint8_t datagram[COMMAND_BYTES]) {
  *datagram++ = count;
  *datagram++ = echo;
  for (int i = 0; i < DRIVES; i++) {
    uint32_t bits;
    memcpy(&bits, torque + i, 4);
    for (int shift = 0; shift < 32; shift += 8) *datagram++ = (uint8_t)(bits >> shift);
  }
  for (int i = 0; i < TELEMETRY; i++) {
    *datagram++ = (uint8_t)telemetry[i];
    *datagram++ = (uint8_t)((uint16_t)telemetry[i] >> 8);
  }
}

/* It listens only at the address that leads to the robot, and only to the robot. */
static const char *open_link(const kf_route *route) {
  static char message[160];
  struct sockaddr_in robot = {.sin_family = AF_INET, .sin_port = htons(route->port)}, own;
  socklen_t size = sizeof own;
  if (inet_pton(AF_INET, route->address, &robot.sin_addr) != 1) return "the address is not IPv4";
  const int probe = socket(AF_INET, SOCK_DGRAM, 0);
  if (connect(probe, (void *)&robot, sizeof robot) || getsockname(probe, (void *)&own, &size)) {
    snprintf(message, sizeof message, "cannot reach %s: %s", route->address, strerror(errno));
    return message;
  }
  close(probe);
  own.sin_port = htons(route->listen);
  connection = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0);
  if (bind(connection, (void *)&own, sizeof own) ||
      connect(connection, (void *)&robot, sizeof robot)) {
    snprintf(message, sizeof message, "cannot listen on port %d: %s", route->listen,
             strerror(errno));
    return message;
  }
  return NULL;
}

static kf_receipt receive(kf_state *state, double patience) {
  uint8_t datagram[STATE_BYTES + 1];
  struct pollfd waiting = {.fd = connection, .events = POLLIN};
  if (patience > 0) poll(&waiting, 1, (int)ceil(1000 * patience));
  const ssize_t size = recv(connection, datagram, sizeof datagram, 0);
  if (size < 0) {
    /* A closed port refuses at once, and must not make the loop spin. */
    if (errno != EAGAIN && patience > 0) poll(NULL, 0, 1);
    return KF_NOTHING;
  }
  if (size != STATE_BYTES) return KF_GARBLED;
  kf_cassie_decode(datagram, state);
  last_heard = datagram[0];
  state->round_trip = PERIOD * (uint8_t)(next_count - datagram[1]);
  return KF_RECEIVED;
}

/* The drives have no gains, and feedback on a stale state would be a steady push. */
static int send_drives(const kf_drive drives[KF_SLOTS], const kf_state *state) {
  const int16_t telemetry[TELEMETRY] = {0};
  float torque[DRIVES] = {0};
  uint8_t datagram[COMMAND_BYTES];
  for (int i = 0; state && i < DRIVES; i++) {
    const kf_drive *drive = drives + i;
    const double spring = drive->stiffness * (drive->position - state->position[i]);
    const double sum = drive->torque + spring - drive->damping * state->velocity[i];
    if (drive->is_on && isfinite(sum))
      torque[i] = (float)fmin(fmax(sum, drive->lower), drive->upper);
  }
  kf_cassie_encode(next_count++, last_heard, torque, telemetry, datagram);
  return send(connection, datagram, sizeof datagram, 0) == sizeof datagram;
}

const struct kf_link kf_link = {PERIOD, UINT8_MAX, open_link, receive, send_drives};
